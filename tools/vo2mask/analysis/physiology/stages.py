"""A test as a table of stages or minutes, and the curve of fat use that its rows trace."""

from collections.abc import Sequence
from math import ceil, isfinite, nan

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology import energy
from vo2mask.analysis.physiology.findings import FatMax, Stage
from vo2mask.analysis.physiology.ramp import Ramp, end_of_effort
from vo2mask.analysis.result import Peak
from vo2mask.recording import Array, BreathTable

_GRID_S = 10.0
_SHORTEST_STAGE_S = 100.0
_STEADY_S = 120.0  # the end of a stage, over which it is averaged
_SETTLING_S = 60.0
_LONGEST_LAST = 1.5  # times the longest step before it
_MOST_ROWS = 45
_FEWEST_FOR_FAT = 4


def find(
    table: BreathTable, timeline: Timeline, peak: Peak
) -> tuple[tuple[Stage, ...], Ramp | None]:
    """Stages if the load rose in steps. Otherwise minutes, or several at a time in a long test.

    Steps that rise to the peak also show where the test was graded, more surely than VO2 does.
    """
    if steps := _steps(table, timeline, peak):
        rows = [(start, max((start + end) / 2, end - _STEADY_S), end) for start, end in steps]
    else:
        first_s, last_s = timeline.start_s[0], timeline.end_s[-1]
        width_s = 60 * ceil((last_s - first_s) / 60 / _MOST_ROWS)
        edges = np.arange(first_s // width_s, last_s / width_s + 1) * width_s
        edges = edges.clip(first_s, last_s).tolist()
        rows = [(a, a, b) for a, b in zip(edges, edges[1:], strict=False) if b - a >= 20]
    stages = tuple(s for row in rows if isfinite((s := _stage(table, timeline, *row)).vo2_ml_min))
    rising = _last_rise([s for s in stages if s.start_s < peak.end_s]) if steps else []
    if len(rising) < 3 or rising[-1].end_s < peak.end_s - _STEADY_S:
        return stages, None
    *earlier_s, last_s = (stage.end_s - stage.start_s for stage in rising)
    if last_s > _LONGEST_LAST * max(
        earlier_s
    ):  # a ride at constant load, after a warm-up in steps
        return stages, None
    return stages, Ramp(rising[0].start_s + _SETTLING_S, end_of_effort(table, timeline, peak))


def _last_rise(stages: Sequence[Stage]) -> Sequence[Stage]:
    """The last run of rising, like-sized steps. A leap from a warm-up is not one of them."""
    on_bike = any(stage.power_w > 0 for stage in stages)
    loads = np.array([stage.power_w if on_bike else stage.speed_km_h for stage in stages])
    rises = np.diff(loads)
    odd = (rises <= 0.03 * loads[1:]) | (rises < np.append(rises[1:], 0) / 2.5)
    return stages[np.flatnonzero(odd).max(initial=-1) + 1 :]


def _steps(table: BreathTable, timeline: Timeline, peak: Peak) -> list[tuple[float, float]]:
    """Stretches of level load, if at least three fill most of the work up to the peak."""
    on_bike = (table.power_w > 0).any()
    measured = table.power_w if on_bike else table.load
    last_s = min(table.time_s[measured > 0].max(initial=timeline.start_s[0]), peak.end_s + 600)
    ends = np.arange(max(timeline.start_s[0], last_s - 14_400) + _GRID_S, last_s, _GRID_S)

    def level(values: Array) -> Array:
        means = timeline.mean(values, ends - _GRID_S, ends)
        return series.rolling_median(np.nan_to_num(means), 5)

    load, grade = level(measured), level(table.grade_pct)
    least = 6.0 if on_bike else 0.2
    steps, first = [], 0
    for n in range(1, ends.size + 1):
        usual = np.median(load[first:n])
        if (
            n < ends.size
            and abs(load[n] - usual) <= max(least, 0.04 * usual * on_bike)
            and abs(grade[n] - grade[n - 1]) < 0.4
        ):
            continue
        if usual > 0 and (n - first) * _GRID_S >= _SHORTEST_STAGE_S:
            steps.append((float(ends[first] - _GRID_S), float(ends[n - 1])))
        first = n
    before = [(start, min(end, peak.end_s)) for start, end in steps if start < peak.end_s]
    working_s = _GRID_S * ((load > 0) & (ends <= peak.end_s)).sum()
    stepwise = len(before) >= 3 and sum(end - start for start, end in before) >= 0.8 * working_s
    return steps if stepwise else []


def _stage(
    table: BreathTable, timeline: Timeline, start_s: float, from_s: float, end_s: float
) -> Stage:
    def mean(values: Array) -> float:
        return timeline.between(values, from_s, end_s)

    vo2, vco2, hr = mean(table.vo2_ml_min), mean(table.vco2_ml_min), mean(table.hr_bpm)
    paired_vo2 = mean(np.where(np.isfinite(table.vco2_ml_min), table.vo2_ml_min, nan))
    rer = vco2 / paired_vo2 if paired_vo2 > 0 else nan
    return Stage(
        start_s=start_s,
        end_s=end_s,
        power_w=mean(table.power_w),
        speed_km_h=mean(table.load),
        grade_pct=mean(table.grade_pct),
        vo2_ml_min=vo2,
        vco2_ml_min=vco2,
        ve_l_min=mean(table.ve_l_min),
        rer=rer,
        hr_bpm=hr,
        o2_pulse_ml=vo2 / hr if hr > 0 else nan,
        fat_g_min=energy.fat_g(vo2 / 1000, rer * vo2 / 1000) if rer >= 0.7 else nan,
    )


def fatmax(stages: Sequence[Stage], ramp: Ramp) -> FatMax | None:
    """None unless CO2 was measured all the way up to an RER of 1, in enough rows for a curve."""
    rows = []
    for stage in stages:
        half_s = (stage.end_s - stage.start_s) / 2
        if ramp.start_s - half_s < stage.end_s < ramp.end_s + half_s:
            if not isfinite(stage.rer):
                return None
            if isfinite(stage.fat_g_min):
                rows.append(stage)
            if stage.rer >= 1:
                break
    if len(rows) < _FEWEST_FOR_FAT:
        return None
    best = max(rows, key=lambda stage: stage.fat_g_min)
    return FatMax(
        best.fat_g_min,
        best.vo2_ml_min,
        best.hr_bpm,
        best.power_w,
        best.speed_km_h,
        at_lowest_load=best is rows[0],
        curve=tuple((stage.vo2_ml_min, stage.fat_g_min) for stage in rows),
    )
