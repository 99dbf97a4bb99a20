"""Asks for evidence that VO2 was measured through the hardest work.

The highest VO2 on record is the test's peak only if no gap could hide a higher one, and if the
witnesses of effort agree on when the work was hardest. Load, heart rate and breathing rate are
such witnesses, since none of them depends on how much flow or O2 the sensors report.
Ventilation is one too, since it does not depend on the O2.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline, clock
from vo2mask.analysis.maths.formulas import physics, wire
from vo2mask.analysis.result import Result
from vo2mask.analysis.trust.classes import UNBOUNDED, Finding
from vo2mask.recording import Array, Recording

_STEP_S = 5.0
_REACH_S = 3600.0  # the checks look this far to either side of the peak
_MEAN_S = 30.0
# How far a witness climbs past its level at the peak when the work grows harder, and further than
# it does in any plateau of VO2
_HARDER = {
    "power": (1.06, 1.25),
    "speed": (1.05, 1.2),
    "heart rate": (1.03, 1.1),
    "breathing rate": (1.15, 1.5),
    "ventilation": (1.12, 1.6),
}
_SOON_S = 240.0  # a climb that takes longer may be drift
_ANY_CLIMB, _COLLAPSED = 1.02, 0.75  # VO2 never falls to this share while a witness climbs at all
_UNBROKEN = 0.88  # a witness that sinks below this share of its level marks the end of the effort
_EASED = 0.97  # of a witness's level, once it has had `_RESPONSE_S` to answer
_RESPONSE_S = 45.0
_PLATEAU = 0.9  # VO2 keeps this share of its peak for as long as the work grows harder
_SHORTEST_GAP_S = 25.0
_CLIMB_A_MIN = 0.12  # of the peak: the most that VO2 gains on a ramp
_NEGLIGIBLE = 1.03  # of the peak: the interval covers this much
_RECOVERED = 0.7  # of the peak
_CLEARING_S = (35.0, 60.0)  # after the mask comes off, by when its gas is mostly room air
_BREATH_LEFT = 0.55  # of the O2 deficit; a mask that was taken off keeps a third at most
_LOWEST_AIR_PCT = 90 * physics.FIO2  # what an old cell reads
_REMEDY = "Check the hoses, the sensors' cables and the battery, and test again."


@dataclass(frozen=True)
class _Witness:
    name: str
    values: Array
    at_peak: float


def check(result: Result, timeline: Timeline) -> Finding | None:
    """A finding if the peak may have been missed."""
    time_s = _grid(result)
    witnesses = list(_witnesses(result, timeline, time_s))
    causes = (
        *_hidden_by_gaps(result, timeline, time_s, witnesses),
        *(_denial(result, timeline, time_s, witness) for witness in witnesses),
        _cut_off(result),
    )
    if cause := next(filter(None, causes), None):
        cause += " The true peak may have been missed."
        return Finding("peak_missed", cause, _REMEDY, may_lose=UNBOUNDED)
    return None


def _grid(result: Result) -> Array:
    """A mask's other sensors may go on after its last breath. The user's limits hold."""
    source, choices, end_s = result.source, result.choices, result.peak.end_s
    clocks = [result.breaths.time_s]
    if isinstance(source, Recording):
        clocks += [source.gas.time_s, source.extras.time_s]
    last_s = np.concatenate(clocks).max() if choices.end_s is None else clocks[0][-1]
    first_s = max(clocks[0][0], end_s - _REACH_S)
    return np.arange(first_s, min(last_s, end_s + _REACH_S) + _STEP_S / 2, _STEP_S)


def _witnesses(result: Result, timeline: Timeline, time_s: Array) -> Iterator[_Witness]:
    source, table = result.source, result.breaths
    if isinstance(source, Recording):
        rows_s, gear = source.extras.time_s, source.extras
        columns = {"power": gear.power_w, "speed": gear.speed_km_h, "heart rate": gear.hr_bpm}
    else:
        rows_s = source.time_s
        columns = {"power": source.power_w, "speed": source.load, "heart rate": source.hr_bpm}
    if (columns["power"] > 0).any():
        del columns["speed"]  # a bike's speed says nothing of the work
    if any(notice.code == "hr_implausible" for notice in result.warnings):
        del columns["heart rate"]
    reach_s = max(2 * _STEP_S, series.median(np.diff(rows_s)))
    gridded = {name: series.resample(time_s, rows_s, v, reach_s) for name, v in columns.items()}
    for name, values in (("breathing rate", table.rf_per_min), ("ventilation", table.ve_l_min)):
        gridded[name] = timeline.mean(values, time_s - _MEAN_S / 2, time_s)
    since_s = time_s - result.peak.end_s
    near = (since_s >= -result.peak.window_s - _MEAN_S) & (since_s <= 0)
    for name, values in gridded.items():
        known = np.isfinite(values)
        values[known] = series.rolling_median(values[known], 7)
        if (at_peak := series.highest(values[near])) > 0:
            yield _Witness(name, values, at_peak)


def _denial(result: Result, timeline: Timeline, time_s: Array, witness: _Witness) -> str | None:
    """Why this witness puts the hardest work at another time than VO2 does, if it does so."""
    peak, share = result.peak, witness.values / witness.at_peak
    vo2 = timeline.mean(result.breaths.vo2_ml_min, time_s - _MEAN_S, time_s) / peak.vo2_ml_min
    later = time_s > peak.end_s
    same_effort = later & (np.cumsum(later & (share < _UNBROKEN)) == 0)
    if not (same_effort & (share > _ANY_CLIMB)).any():
        return None
    top = np.argmax(np.where(same_effort & np.isfinite(share), share, 0))
    top_s, (harder, far_harder) = time_s[top], _HARDER[witness.name]
    there = series.highest(vo2[np.abs(time_s - top_s) <= _MEAN_S / 2])
    outran = (share[same_effort & (time_s < peak.end_s + _SOON_S)] > far_harder).any()
    fell = not there >= _PLATEAU if share[top] > harder else there < _COLLAPSED
    if not (fell or outran):
        return None
    seen = f"was {100 * (1 - there):.0f} % lower" if there > 0 else "was not measured"
    return (
        f"VO2 was highest at {clock(peak.end_s)}, but the {witness.name} went on rising until "
        f"{clock(top_s)}, when VO2 {seen}."
    )


def _hidden_by_gaps(
    result: Result, timeline: Timeline, time_s: Array, witnesses: list[_Witness]
) -> Iterator[str]:
    peak, vo2 = result.peak, result.breaths.vo2_ml_min
    unmeasured = np.isnan(timeline.mean(vo2, time_s - 2 * _STEP_S, time_s))
    for first, stop in zip(*series.runs(unmeasured), strict=True):
        from_s, to_s = time_s[first] - _STEP_S, time_s[stop - 1]
        climbed_on = to_s < peak.end_s - peak.window_s - _MEAN_S / 2
        if to_s - from_s < _SHORTEST_GAP_S or climbed_on or _taken_off(result, from_s, to_s):
            continue
        ends_s = np.array([from_s, to_s + _MEAN_S])
        edge = series.highest(timeline.mean(vo2, ends_s - _MEAN_S, ends_s)) / peak.vo2_ml_min
        out_of_reach = edge + _CLIMB_A_MIN * (to_s - from_s) / 60 < _NEGLIGIBLE
        over = edge < _RECOVERED and result.effort == "max"
        rows = slice(min(first + int(_RESPONSE_S / _STEP_S), stop - 1), stop)
        eased = any(
            (each.values[rows] < _EASED * each.at_peak).mean() > 2 / 3
            and not (each.values[first:stop] > each.at_peak / _EASED).any()
            for each in witnesses
            if each.name != "ventilation"  # which a failing hose lowers too
        )
        if not (out_of_reach or over or (eased and from_s > peak.end_s - _MEAN_S)):
            yield f"VO2 was not measured from {clock(from_s)} to {clock(to_s)}, in hard work."


def _taken_off(result: Result, from_s: float, to_s: float) -> bool:
    """Whether breathing stopped here because the mask came off, which lets room air back in."""
    source, breaths_s = result.source, result.breaths.time_s
    if not isinstance(source, Recording):
        return False
    if ((breaths_s > from_s + _MEAN_S / 2) & (breaths_s < to_s - _MEAN_S / 2)).any():
        return False
    since_s = source.gas.time_s - from_s
    if not series.highest(since_s) >= _CLEARING_S[0]:
        return True  # the recording ends with the test
    o2 = np.where(source.gas.o2_percent > 0, source.gas.o2_percent, np.nan)
    if not np.isfinite(o2).any():
        return False
    deficit = max(np.nanpercentile(o2, 98), _LOWEST_AIR_PCT) - o2
    before = series.median(deficit[(since_s > -_MEAN_S) & (since_s < 0)])
    after = deficit[(since_s >= _CLEARING_S[0]) & (since_s <= _CLEARING_S[1])]
    return series.median(after) < _BREATH_LEFT * before


def _cut_off(result: Result) -> str | None:
    """A guided test goes on to its cool-down, however the work ends."""
    source = result.source
    if not isinstance(source, Recording) or result.choices.end_s is not None:
        return None
    if source.guide.step.size and source.guide.step[-1] in (wire.STEP_WARM_UP, wire.STEP_WORK):
        return "The recording ends before the work of this guided test did."
    return None
