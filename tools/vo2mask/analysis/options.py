"""What the user may say about a test, checked once for the library and the command."""

from dataclasses import dataclass

from vo2mask.errors import InputError

SEXES = ("male", "female")
MODES = ("bike", "treadmill")
_LONGEST_NAME, _LONGEST_NOTE = 80, 600
_RANGES = {
    "mass_kg": ("Body mass", 5, 400, "kg"),
    "pressure_hpa": ("Barometric pressure", 300, 1100, "hPa"),
    "altitude_m": ("Altitude", -500, 9000, "m"),
    "window_s": ("The averaging window", 5, 600, "s"),
    "age_years": ("Age", 5, 110, "years"),
    "vt1_ml_min": ("VT1", 200, 7500, "mL/min"),
    "vt2_ml_min": ("VT2", 200, 7500, "mL/min"),
    "start_s": ("The start time", -86400, 864000, "s"),
    "end_s": ("The end time", -86400, 864000, "s"),
    "syringe_l": ("The syringe's volume", 1, 10, "L"),
    "mixture_o2_pct": ("The mixture's O2", 8, 18.5, "%"),
    "mixture_co2_pct": ("The mixture's CO2", 1, 10, "%"),
    "air_l": ("The air in the mixture", 0.1, 100, "L"),
    "inert_l": ("The nitrogen or argon in the mixture", 0.05, 100, "L"),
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


@dataclass(frozen=True)
class Choices:
    """Raises InputError for a value that cannot be. Times are on the breath table's clock."""

    window_s: float = 30.0  # over which VO2max is averaged
    age_years: float | None = None
    sex: str | None = None
    mode: str | None = None  # of exercise, for a test whose load does not tell
    vt1_ml_min: float | None = None
    vt2_ml_min: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    ramp: str | None = None  # such as "20W+25@4:00"
    athlete: str | None = None
    note: str | None = None

    def __post_init__(self) -> None:
        numbers = ("window_s", "age_years", "vt1_ml_min", "vt2_ml_min", "start_s", "end_s")
        check(**{name: getattr(self, name) for name in numbers})
        for label, word, known in (("Sex", self.sex, SEXES), ("The mode", self.mode, MODES)):
            if word not in (None, *known):
                raise InputError(f"{label} cannot be {word!r}. Choose {' or '.join(known)}.")
        for low, high, message in (
            (self.vt1_ml_min, self.vt2_ml_min, "VT1 must lie below VT2."),
            (self.start_s, self.end_s, "The start time must come before the end time."),
        ):
            if low is not None and high is not None and low >= high:
                raise InputError(message)
        for label, text, most in (
            ("name", self.athlete, _LONGEST_NAME),
            ("note", self.note, _LONGEST_NOTE),
        ):
            if len(text or "") > most:
                raise InputError(f"The {label} is too long. Keep it to {most} characters.")

    @property
    def edits_the_test(self) -> bool:
        edits = (self.vt1_ml_min, self.vt2_ml_min, self.start_s, self.end_s, self.ramp)
        return any(edit is not None for edit in edits)
