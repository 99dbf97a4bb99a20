"""The range of each numeric option, checked once for the library and the command."""

from vo2mask.errors import InputError

_RANGES = {
    "mass_kg": ("Body mass", 10, 400, "kg"),
    "pressure_hpa": ("Barometric pressure", 300, 1100, "hPa"),
    "altitude_m": ("Altitude", -500, 9000, "m"),
    "window_s": ("The averaging window", 5, 600, "s"),
    "age_years": ("Age", 5, 110, "years"),
}


def check(**options: float | None) -> None:
    """Raise InputError for a value that is not a number within its range."""
    for name, value in options.items():
        label, low, high, unit = _RANGES[name]
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{label} cannot be {value:g}. Give a number from {low} to {high} {unit}."
            )
