"""The order in which a test is analysed."""

from math import nan

from vo2mask.analysis import options, uncorrected
from vo2mask.analysis.averaging import Timeline
from vo2mask.analysis.result import Result
from vo2mask.errors import InputError
from vo2mask.recording import BreathTable, Recording

METHODS = ("corrected", "uncorrected")


def analyze(
    source: Recording | BreathTable,
    *,
    method: str = "corrected",
    mass_kg: float | None = None,
    pressure_hpa: float | None = None,
    altitude_m: float | None = None,
    window_s: float = 30.0,
    age_years: float | None = None,
) -> Result:
    options.check(mass_kg=mass_kg, pressure_hpa=pressure_hpa)
    if method != "uncorrected" or not isinstance(source, Recording):
        raise InputError("Only --method uncorrected on a mask recording is available.")
    measurement, peak, o2_litres = uncorrected.measure(source)
    duration_s = Timeline(measurement.breaths).duration_s
    return Result(
        source,
        method,
        measurement,
        peak,
        o2_litres,
        duration_s,
        mass_kg=mass_kg or source.meta.mass_kg or nan,
        warnings=source.warnings + measurement.warnings,
    )
