"""Works out a guided test's result, and keeps it with the test and in the list of results."""

from math import isnan

from ..common import framing, wire
from ..storage import results
from .plan import HIGH_PCT, LOW_PCT, STAGE_S, USUAL_KG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Guide = Any  # of steps.py, which imports this module

_SHORTEST_RAMP_S = 300


def _against_load(guide: Guide, vo2: float) -> int:
    """At a ramp's measured peak, where a leak that grows with effort shows."""
    if guide.protocol > wire.RUN_RAMP or not guide.peak_effort:
        return 0
    kg, load = guide.settings["mass_kg"] or USUAL_KG, guide.peak_effort
    pct = 100 * vo2 / (10.65 * load + 3.5 * kg if guide.bike else 0.869 * kg * (3.48 * load + 3.5))
    return wire.LOW_FOR_LOAD if pct < LOW_PCT else wire.HIGH_FOR_LOAD * (pct > HIGH_PCT)


def conclude(guide: Guide) -> bytes:
    """Returns the RESULT packet."""
    live, logbook, doubts = guide.live, guide.logbook, guide.doubts
    resting = guide.protocol == wire.REST
    vo2 = live.corrected_mean() if resting else live.corrected_vo2max()
    if isnan(vo2):
        doubts |= wire.NO_CLOSING_AIR
        vo2 = wire.NAN if resting else live.vo2max
    if isnan(live.vo2max):
        doubts |= wire.NO_BREATH
    doubts |= _against_load(guide, vo2)
    if guide.work_s < (2 * STAGE_S if resting else _SHORTEST_RAMP_S):
        doubts |= wire.TOO_SHORT
    if not (guide.settings["bag_ratio"] and guide.settings["o2_mixture_pct"]):
        doubts |= wire.UNCALIBRATED
    if guide.shared.flags & wire.DEMO:
        doubts |= wire.MADE_UP
    if not (resting or guide.peak_effort):
        doubts |= wire.LOAD_PLANNED
    load = guide.peak_effort or guide.peak_load / 10
    known = [value or wire.NAN for value in (guide.settings["mass_kg"], guide.peak_heart, load)]
    values = [logbook.number, guide.protocol, vo2] + known + [guide.work_s, doubts]
    packet = guide.stream.pack(*map(wire.to_int16, values, wire.RESULT_SCALES))
    logbook.add_chunk(framing.RESULT, packet)
    results.add(packet)
    return packet
