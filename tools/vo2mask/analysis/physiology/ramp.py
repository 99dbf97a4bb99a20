"""Finds the ramp: the last stretch of rising load, without rest, warm-up and recovery.

VO2 also climbs for minutes at a hard, constant load. What sets a ramp apart is that the climb goes
on undiminished, long after the body has answered the last step in load.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.result import Peak
from vo2mask.recording import Array, BreathTable

_SHORTEST_S = 170.0  # of climbing VO2, which a ramp of four minutes gives
_RESPONSE_S = 30.0  # the time constant with which VO2 follows a step in load
_SETTLED_S = 100.0  # after a step
_WARM_UP_S = 120.0  # a level stage this long is no delayed drift
_STEP = 0.2  # of the peak; a smaller one is not told from the ramp's own start
# The least rise, as a share of the final value. At a constant load, drift reaches about a quarter
# in VO2 and in VCO2, and a half in ventilation.
_RISE_VO2, _RISE_VCO2, _RISE_VE = 0.3, 0.4, 0.55
_RISE_AT_ALL = 0.15
_AFTER_WARM_UP = 0.75  # of those rises: a climb that follows a level stage needs less proof
# A recorded load shows a ramp if it rose for this long, each minute by this share of its top.
_SHORTEST_LOAD_S, _LEAST_LOAD_RISE = 230.0, 0.02
_LEVEL_S = 150.0  # power that rises by under that share in this time is a constant load
_MOST_MISSED = 0.4  # of a recorded ramp, which a late start of VO2's climb may leave out

_NO_RISE = "Thresholds need a load that keeps rising, and {}."
_TOO_BRIEF = _NO_RISE.format("no rise in this test lasted the four minutes that it takes")


@dataclass(frozen=True)
class Ramp:
    start_s: float
    end_s: float


@dataclass(frozen=True)
class _Onset:
    """VO2 as a level start, one step in load, and then a straight climb."""

    step_s: float
    step: float  # as a share of the peak
    climb_s: float


def find(table: BreathTable, timeline: Timeline, peak: Peak) -> Ramp | str:
    """The ramp that leads to the peak, or the reason why there is none.

    VO2 places it best, since it trails the load. A recorded load steps in where scattered breaths
    hide much of the climb.
    """
    end_s = end_of_effort(table, timeline, peak)
    by_vo2, by_load = _of_vo2(table, timeline, peak, end_s), _of_load(table, timeline, end_s)
    if not by_load or _why_not_rising(table, timeline, by_load, warmed_up=False):
        return by_vo2
    latest_s = by_load.start_s + _MOST_MISSED * (end_s - by_load.start_s)
    return by_load if isinstance(by_vo2, str) or by_vo2.start_s > latest_s else by_vo2


def _of_load(table: BreathTable, timeline: Timeline, end_s: float) -> Ramp | None:
    """The stretch before the end in which power or speed rose at an even rate."""
    ends = np.arange(end_s - _RESPONSE_S, max(timeline.start_s[0], end_s - 7200), -10.0)
    measured = table.power_w if (table.power_w > 0).any() else table.load
    load = series.resample(-ends, -ends, timeline.mean(measured, ends - 30, ends), 30)
    rises = load[:-6] - load[6:]  # in each minute, going back from the end
    usual = series.median(rises[: int(_SHORTEST_LOAD_S - 60) // 10])
    if not usual > _LEAST_LOAD_RISE * series.highest(load):
        return None
    uneven = ~((rises > usual / 4) & (rises < 3 * usual))
    start_s = ends[np.argmax(np.append(uneven, True))] - 60
    return Ramp(start_s + _RESPONSE_S, end_s) if end_s - start_s >= _SHORTEST_LOAD_S else None


def _of_vo2(table: BreathTable, timeline: Timeline, peak: Peak, end_s: float) -> Ramp | str:
    time_s, level = _last_climb(table, timeline, peak)
    if time_s.size < 10 or np.ptp(time_s) < _SHORTEST_S:
        return _TOO_BRIEF
    onset = _last_onset(time_s, level)
    stepped = onset.step >= _STEP
    start_s = max(onset.climb_s, onset.step_s + stepped * 2 * _RESPONSE_S)
    if end_s - onset.climb_s < _SHORTEST_S:
        return _TOO_BRIEF
    settled = Ramp(max(start_s, onset.step_s + stepped * _SETTLED_S), end_s)
    warmed_up = stepped and onset.climb_s - onset.step_s >= _WARM_UP_S
    return _why_not_rising(table, timeline, settled, warmed_up) or Ramp(start_s, end_s)


def _why_not_rising(table: BreathTable, timeline: Timeline, ramp: Ramp, warmed_up: bool) -> str:
    ends = np.arange(ramp.end_s, ramp.start_s, -10.0)[::-1]
    vo2, vco2, ve, power, speed = (
        timeline.mean(values, ends - 10, ends)
        for values in (
            table.vo2_ml_min,
            table.vco2_ml_min,
            table.ve_l_min,
            table.power_w,
            table.load,
        )
    )
    if (power > 0).mean() > 0.5 and (not _keeps_rising(power) or _ends_level(power)):
        return _NO_RISE.format("the power was level before the peak")
    least = _AFTER_WARM_UP if warmed_up else 1.0
    if _mostly(np.isfinite(vco2)):
        climbs = _rise(vco2) >= least * _RISE_VCO2
    else:
        climbs = _rise(vo2) >= least * _RISE_VO2 or _rise(ve) >= least * _RISE_VE
    # A level speed proves nothing, since the grade may have risen.
    if _rise(vo2) >= _RISE_AT_ALL and (climbs or _keeps_rising(power) or _keeps_rising(speed)):
        return ""
    return _NO_RISE.format("here VO2 levelled off as it does at a constant load")


def _mostly(rows: series.Mask) -> bool:
    return bool(rows.sum() >= 0.8 * rows.size)


def _keeps_rising(load: Array) -> bool:
    first, middle, last = (series.median(third) for third in np.array_split(load, 3))
    even = min(middle - first, last - middle) > (last - first) / 5
    return even and 0 < 1.03 * first < middle < last / 1.03


def _ends_level(power: Array) -> bool:
    """As in a ride at constant power after a rising warm-up. `power` has a value each 10 s."""
    first, _, last = map(series.median, np.array_split(power[-int(_LEVEL_S / 10) :], 3))
    return last < (1 + _LEAST_LOAD_RISE) * first


def _rise(values: Array) -> float:
    """From the first value of a fitted line to its last, as a share of the last."""
    known = np.isfinite(values)
    if known.sum() < 5:
        return np.nan
    rise, last = np.polyfit(np.linspace(-1, 0, values.size)[known], values[known], 1)
    return rise / last if last > 0 else np.nan


def _last_climb(table: BreathTable, timeline: Timeline, peak: Peak) -> tuple[Array, Array]:
    """Times from the trough after any earlier bout, and VO2 at each as a share of the peak."""
    back_s = np.arange(peak.end_s, max(timeline.start_s[0], peak.end_s - 7200), -5.0)
    level = timeline.mean(table.vo2_ml_min, back_s - 30, back_s) / peak.vo2_ml_min
    back_s, level = back_s[np.isfinite(level)] - 15, level[np.isfinite(level)]
    if not level.size:
        return back_s, level
    filled = _without_pauses(level)
    lowest = np.minimum.accumulate(filled)
    earlier_bout = np.flatnonzero((filled - lowest > 0.15) & (lowest < 0.6))
    trough = np.argmin(filled[: earlier_bout[0]]) if earlier_bout.size else level.size
    level = np.where(level < 0.85 * filled, filled, level)
    return back_s[: trough + 1][::-1], level[: trough + 1][::-1]


def _without_pauses(level: Array) -> Array:
    """Fills dips shorter than two minutes, such as the stops between the steps of a test."""
    for extreme in (np.max, np.min):
        level = extreme(sliding_window_view(np.pad(level, 12, mode="edge"), 25), axis=1)
    return level


def _last_onset(time_s: Array, level: Array) -> _Onset:
    """The step from rest to a warm-up can hide a later one, which a second fit then finds."""
    onset = _fit(time_s, level)
    later = time_s >= onset.step_s + 2 * _RESPONSE_S
    if later.sum() < 20:
        return onset
    second = _fit(time_s[later], level[later])
    before, after = np.interp(second.step_s + _RESPONSE_S * np.array([-0.5, 2]), time_s, level)
    # A climb that falters, as at a leak, also fits a step, but it has no such leap.
    return second if min(second.step, after - before) >= _STEP else onset


def _fit(time_s: Array, level: Array) -> _Onset:
    """Least squares, for every pair of times at which the step and the climb could begin."""
    begins_s = np.linspace(time_s[0], time_s[-10], 80)
    since_s = (time_s - begins_s[:, None]).clip(0)
    steps, climbs, y = (
        v - v.mean(axis=-1, keepdims=True)
        for v in (1 - np.exp(-since_s / _RESPONSE_S), since_s, level)
    )
    ss, cc, sc = (steps**2).sum(axis=1)[:, None], (climbs**2).sum(axis=1), steps @ climbs.T
    sy, cy = (steps @ y)[:, None], climbs @ y
    step = np.nan_to_num(series.ratio(sy * cc - cy * sc, ss * cc - sc**2)).clip(0)
    explained = step * sy + (cy - step * sc) / cc * cy
    best = np.argmax(np.where(begins_s[:, None] <= begins_s, explained, -1))
    row, column = np.unravel_index(best, explained.shape)
    return _Onset(float(begins_s[row]), float(step[row, column]), float(begins_s[column]))


def end_of_effort(table: BreathTable, timeline: Timeline, peak: Peak) -> float:
    """On a plateau the effort goes on past the highest VO2, for as long as ventilation climbs."""
    later_s = np.arange(peak.end_s, min(peak.end_s + 180, timeline.end_s[-1]) + 1)
    ve = np.nan_to_num(timeline.mean(table.ve_l_min, later_s - 30, later_s))
    ve *= timeline.mean(table.vo2_ml_min, later_s - 20, later_s) >= 0.93 * peak.vo2_ml_min
    return float(later_s[np.argmax(ve)])
