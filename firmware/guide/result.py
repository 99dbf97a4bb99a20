"""Works out a guided test's result, and keeps it with the test and in the list of results."""

from math import isnan

from ..common import framing, physics, wire
from ..storage import results
from .plan import HIGH_PCT, LOW_PCT, STAGE_S, USUAL_KG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Guide = Any  # of steps.py, which imports this module

_SHORTEST_S = 300
_MOST_CLIPPED = 0.125  # of the peak's time, which is a quarter of each exhalation


def _against_load(guide: Guide, vo2: float) -> int:
    """At a ramp's measured peak, where a leak that grows with effort shows."""
    if not (guide.plan.ramp and guide.work.measured()):
        return 0
    kg, load = guide.settings["mass_kg"] or USUAL_KG, guide.work.peak_load
    cost = (
        physics.cycling_ml_min(load, kg) if guide.plan.bike else 0.869 * kg * (3.48 * load + 3.5)
    )
    if 100 * vo2 < LOW_PCT * cost:
        return wire.LOW_FOR_LOAD
    return wire.HIGH_FOR_LOAD if 100 * vo2 > HIGH_PCT * cost else 0


def _calibrations(settings: dict) -> int:
    mixture, bag = settings["o2_mixture_pct"] or settings["o2_offset_pct"], settings["bag_ratio"]
    if mixture and bag:
        return 0
    return wire.UNCALIBRATED | (wire.HAS_MIXTURE if mixture else wire.HAS_BAG if bag else 0)


def _advice(guide: Guide, vo2: float) -> int:
    live, work, resting = guide.live, guide.work, guide.plan.resting
    advice = guide.doubts | _against_load(guide, vo2) | _calibrations(guide.settings)
    for bit, holds in (
        (wire.NO_BREATH, isnan(live.vo2max) and not advice & wire.FLOW_LOST),
        (wire.TOO_SHORT, work.seconds < (2 * STAGE_S if resting else _SHORTEST_S)),
        (wire.SENSOR_TROUBLE, work.troubled() or live.peak_clipped > _MOST_CLIPPED),
        (wire.MADE_UP, guide.shared.flags & wire.DEMO),
        (wire.LOAD_PLANNED, not (resting or work.measured())),
    ):
        advice |= bit if holds else 0
    return advice


def conclude(guide: Guide) -> tuple[bytes, float]:
    """Returns the RESULT packet, and the likely VO2."""
    live, work, plan = guide.live, guide.work, guide.plan
    vo2 = live.corrected_mean() if plan.resting else live.corrected_vo2max()
    if isnan(vo2):
        guide.doubts |= wire.NO_CLOSING_AIR
        vo2 = wire.NAN if plan.resting else live.vo2max
    advice = guide.doubts = _advice(guide, vo2)
    load = work.peak_load if work.measured() else work.planned / 10
    known = [value or wire.NAN for value in (guide.settings["mass_kg"], work.peak_heart, load)]
    values = [guide.logbook.number, plan.protocol, vo2] + known + [work.seconds, advice]
    packet = guide.stream.pack(*map(wire.to_int16, values, wire.RESULT_SCALES))
    guide.logbook.add_chunk(framing.RESULT, packet)
    results.add(packet, guide.settings)
    return packet, results.likely(vo2, advice)
