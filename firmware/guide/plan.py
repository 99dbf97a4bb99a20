"""Sizes a test for its wearer. Loads are in tenths of a W on a bike, or else of a km/h."""

from ..common import wire
from ..common.wire import Refusal

USUAL_KG = 72
STAGE_S = 300
# VO2 as a share of the load's cost. People differ by a tenth, and uncalibrated masks read high.
LOW_PCT = 80
HIGH_PCT = 145
# FRIEND's median VO2max in mL/kg/min, by decade from the twenties: men, then women
_CYCLING = (42, 30, 27, 25, 22, 20), (31, 22, 19, 17, 16, 15)
_RUNNING = (46, 40, 35, 29, 25, 21), (37, 28, 26, 23, 20, 17)
_SAME_WEARER_KG = 3
_RAMP_MINUTES = 10
_STEPS_TO_PEAK = 7


def _last_result(results: list, protocol: int, kg: float) -> float | None:
    """In mL/min, of the newest ramp with no doubts whose wearer weighed about the same."""
    for _, its_protocol, vo2, centi_kg, _, _, _, advice in reversed(results):
        mass = USUAL_KG if centi_kg == wire.MISSING else centi_kg / 100
        sound = vo2 > 0 and not advice & ~(wire.LOAD_PLANNED | wire.UNCALIBRATED)
        if its_protocol == protocol and sound and abs(mass - kg) <= _SAME_WEARER_KG:
            return vo2
    return None


def _expected_ml_min(bike: bool, settings: dict, results: list, kg: float) -> float:
    last = _last_result(results, wire.BIKE_RAMP if bike else wire.RUN_RAMP, kg)
    decade = max(0, min(5, int(settings["age"] or 20) // 10 - 2))
    men, women = (row[decade] for row in (_CYCLING if bike else _RUNNING))
    return last or kg * {"male": men, "female": women}.get(settings["sex"], (men + women) / 2)


def loads(
    protocol: int, first: int, increment: int, settings: dict, results: list
) -> tuple[int, int, int]:
    """The easy load, the first one of the work, and the increment. A 0 is left to this."""
    if protocol == wire.REST:
        return 0, 0, 0
    bike = protocol in (wire.BIKE_RAMP, wire.BIKE_STEPS)
    if first > (4000 if bike else 200) or increment > (1000 if bike else 30):
        raise Refusal(wire.MALFORMED)
    kg = settings["mass_kg"] or USUAL_KG
    vo2max = _expected_ml_min(bike, settings, results, kg)
    if bike:  # FRIEND's equation for peak power
        peak = max(800, 10 * (vo2max - 3.5 * kg) / 10.65)
        easy = max(200, min(750, 50 * round(peak / 250)))
    else:  # ACSM's for running at 1 %, of which a last stage reaches 87 %
        peak = max(80, 0.6 * (vo2max / kg / 0.869 - 3.5) / 0.209)
        # A clear walk or a clear run: in between, the cost depends on the gait.
        easy = 80 if peak > 160 else min(55, 5 * round(0.09 * peak))
    first = first or easy
    parts = _RAMP_MINUTES if protocol <= wire.RUN_RAMP else _STEPS_TO_PEAK
    unit = 1 if not bike else 10 if protocol == wire.BIKE_RAMP else 50
    sized = max(50 if bike else 3, unit * round((peak - first) / parts / unit))
    return min(easy, first), first, increment or sized
