"""The range of each numeric option, checked once for the library and the command."""

from vo2mask.errors import InputError

_RANGES = {
    "mass_kg": ("Body mass", 10, 400, "kg"),
    "pressure_hpa": ("Barometric pressure", 300, 1100, "hPa"),
    "altitude_m": ("Altitude", -500, 9000, "m"),
    "window_s": ("The averaging window", 5, 600, "s"),
    "age_years": ("Age", 5, 110, "years"),
    "syringe_l": ("The syringe's volume", 1, 10, "L"),
    "mixture_o2_pct": ("The mixture's O2", 8, 18.5, "%"),
    "mixture_co2_pct": ("The mixture's CO2", 1, 10, "%"),
    "inlet_mm": ("The inlet's diameter", 3, 200, "mm"),
    "throat_mm": ("The throat's diameter", 2, 200, "mm"),
    "cd": ("The discharge coefficient", 0.3, 1.5, ""),
    "cd_reverse": ("The reverse discharge coefficient", 0.3, 1.5, ""),
    "volume_m3": ("The room's volume", 0.1, 2000, "m3"),
    "air_exchange_per_h": ("Air exchange", 0, 100, "per hour"),
    "outdoor_ppm": ("Outdoor CO2", 0, 5000, "ppm"),
    "vco2_ml_min": ("VCO2", 50, 10000, "mL/min"),
    "alpha": ("Alpha", 0.0001, 1, "per hour per mL/min"),
    "mixing": ("The mixing factor", 0.3, 2, ""),
    "rq": ("RQ", 0.65, 1.3, ""),
    "temperature_c": ("Air temperature", -10, 45, "C"),
    "close_ppm": ("The level for closing up", 400, 4000, "ppm"),
    "open_ppm": ("The level for ventilating", 500, 5000, "ppm"),
    "minutes": ("The length of the run", 0.1, 10080, "min"),
}


def check(**options: float | None) -> None:
    """Raise InputError for a value that is not a number within its range."""
    for name, value in options.items():
        label, low, high, unit = _RANGES[name]
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{label} cannot be {value:g}. Give a number from {low} to {high} {unit}".strip()
                + "."
            )
