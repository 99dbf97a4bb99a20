"""Doubts an air pressure that may be in another unit, or that another source denies."""

from collections.abc import Iterator

from vo2mask.analysis.gases import climate
from vo2mask.analysis.maths.formulas import pressure_at_altitude
from vo2mask.analysis.trust.classes import Finding
from vo2mask.recording import Recording
from vo2mask.units import Stated

_WEATHER = 0.045  # how far weather moves the pressure from that of the standard atmosphere
_MMHG = (735, 775)  # where most barometers in mmHg stand; in hPa that is above 2,200 m
_HIGHEST_HPA = 1070
_SOURCES = {
    "given": "The air pressure given",
    "barometer": "The mask's barometer",
    "recording": "The air pressure set on the mask",
    "altitude": "The altitude given",
}


def doubts(
    recording: Recording, pressure_hpa: float | None, altitude_m: float | None
) -> Iterator[Finding]:
    known = climate.pressures(recording, pressure_hpa, altitude_m)
    if not known:
        return
    (source, hpa), *others = known.items()
    denials = [(name, other) for name, other in others if abs(other / hpa - 1) > _WEATHER]
    stated = isinstance({"given": pressure_hpa, "altitude": altitude_m}.get(source), Stated)
    if stated:  # with its unit, it is a deliberate correction of the mask's setting
        denials = [(name, other) for name, other in denials if name != "recording"]
    used = f"{_SOURCES[source]} makes it {hpa:.0f} hPa, which was used"
    if denials and len(denials) == len(others):
        name, other = denials[0]
        cause = f"{used}, but {_SOURCES[name].lower()} makes it {other:.0f} hPa."
        remedy = "Give the pressure on site with its unit, such as 1013hPa, 760mmHg or 29.9inHg."
        yield Finding("pressure_implausible", cause, remedy)
    elif not (stated or others) and (slip := _slip(source, hpa, altitude_m)):
        yield Finding("pressure_implausible", f"{used}. {slip[0]}", slip[1])
    if altitude_m is not None and source != "altitude":
        cause = f"The altitude was not used, since {_SOURCES[source].lower()} is more exact."
        yield Finding("altitude_ignored", cause, "Only --pressure-hpa overrides that.", "good")


def _slip(source: str, hpa: float, altitude_m: float | None) -> tuple[str, str] | None:
    """What may have been meant, and how to settle it."""
    if hpa > _HIGHEST_HPA and source != "altitude":
        return "That is higher than weather ever makes it.", "Check the pressure on site."
    if source == "altitude" and altitude_m and hpa < _MMHG[1]:
        feet = pressure_at_altitude(0.3048 * altitude_m)
        return (
            f"If that was in feet, it is {feet:.0f} hPa, and VO2 is far too low.",
            f"Give the altitude with its unit: {altitude_m:g}ft or {altitude_m:g}m.",
        )
    if hpa < _MMHG[1] and (source == "given" or (source == "recording" and hpa > _MMHG[0])):
        return (
            "That is the air above 2,200 m. If it was in mmHg, VO2 is a fifth too low.",
            f"Give the pressure with its unit: {hpa:g}mmHg or {hpa:g}hPa.",
        )
    return None
