"""The two kinds of plot of a test, over time and against each other, with their marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np

from vo2mask.analysis import Result
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.maths.series import ratio, resample
from vo2mask.recording import Array
from vo2mask.report.figures import BLUE, GREY, ORANGE, PALE, RED, SMALL, Chart, Plot

_MOST_POINTS = 500
_LEAST_SHOWN = 1 / 3  # of the test; a curve with less says nothing
_LEAST_SPAN = 0.2  # of an axis, as a share of its values


@dataclass(frozen=True)
class Line:
    label: str  # for the legend over time, and for the axis in `against`
    values: Array
    colour: str


class Means:
    """30 s means of a test's columns, thinned to what a small plot can show."""

    def __init__(self, result: Result) -> None:
        table, timeline = result.breaths, Timeline(result.breaths)
        rows = slice(None, None, table.time_s.size // _MOST_POINTS + 1)

        def mean(values: Array, window_s: float = 30.0) -> Array:
            return np.where(np.isfinite(values), timeline.smooth(values, window_s), np.nan)[rows]

        self.result, self.minutes = result, table.time_s[rows] / 60
        self.vo2, self.vco2 = mean(table.vo2_ml_min), mean(table.vco2_ml_min)
        self.ve, self.vt, self.rf = mean(table.ve_l_min), mean(table.vt_l), mean(table.rf_per_min)
        self.feo2, self.feco2 = mean(table.feo2_pct), mean(table.feco2_pct)
        self.hr = mean(table.hr_bpm)
        self.ve_vo2, self.ve_vco2 = (ratio(1000 * self.ve, gas) for gas in (self.vo2, self.vco2))
        start_s, end_s = result.ramp_s or (-np.inf, np.inf)
        self.on_ramp = (table.time_s[rows] >= start_s) & (table.time_s[rows] <= end_s)
        self.vo2_on_ramp = np.where(self.on_ramp, self.vo2, np.nan)
        on_bike = (table.power_w > 0).any()
        self.load = mean(table.power_w if on_bike else table.load, 15.0)
        self.load_label = load_label(result, "W" if on_bike else "km/h")


def load_label(result: Result, unit: str) -> str:
    name = "power" if unit == "W" else "speed"
    return f"{f'Planned {name}' if result.load_source == 'planned' else name.title()} ({unit})"


def enough(values: Array) -> bool:
    return bool(np.isfinite(values).sum() >= max(_LEAST_SHOWN * values.size, 1))


def over_time(
    means: Means, unit: str, lines: Sequence[Line], size: tuple[int, int] = SMALL
) -> Chart | None:
    shown, minutes = [line for line in lines if enough(line.values)], means.minutes
    if not shown:
        return None
    chart = Chart("Time (min)", unit, size)
    chart.x.low, chart.x.high = minutes[0], max(minutes[-1], minutes[0] + 0.1)
    chart.y.least_span = _LEAST_SPAN
    for line in shown:
        chart.line(minutes, line.values, line.colour, line.label)
    if (means.load > 0).any():
        chart.behind(minutes, means.load, means.load_label)
    _mark_times(chart, means.result)
    return chart


def _mark_times(chart: Chart, result: Result) -> None:
    peak = result.peak
    if isfinite(peak.end_s) and not result.resting:
        chart.span((peak.end_s - peak.window_s) / 60, peak.end_s / 60, BLUE)
    if isfinite(result.leak_from_s):
        chart.vertical(result.leak_from_s / 60, RED)
        chart.tag("Leak", result.leak_from_s / 60, RED, at_top=True)
    mark_thresholds(chart, [t.time_s / 60 if t else np.nan for t in (result.vt1, result.vt2)])


def mark_thresholds(chart: Chart, places: Sequence[float]) -> None:
    """The labels face away from each other, so they never collide."""
    for name, x in zip(("VT1", "VT2"), places, strict=True):
        if isfinite(x):
            chart.vertical(x, GREY, dashed=True)
            chart.tag(name, x, GREY, on_left=name == "VT1")


def shade_ranges(chart: Chart, means: Means) -> bool:
    """Tints the time that VO2 took to climb through each threshold's range, if there is one."""
    climbed, shaded = np.fmax.accumulate(means.vo2_on_ramp), False
    for threshold in filter(None, (means.result.vt1, means.result.vt2)):
        low, high = threshold.range_ml_min
        within = means.minutes[means.on_ramp & (climbed >= low) & (climbed <= high)]
        if within.size:
            at = threshold.time_s / 60
            chart.span(np.fmin(within[0], at), np.fmax(within[-1], at), ORANGE)
            shaded = True
    return shaded


def against(means: Means, title: str, x: Line, y: Line) -> Plot | None:
    """Rest, warm-up and recovery are pale, since they loop around the ramp's own curve."""
    if not enough(x.values + y.values):
        return None
    result, time_s, on_ramp = means.result, 60 * means.minutes, means.on_ramp
    chart = Chart(x.label, y.label, SMALL)
    chart.x.least_span = chart.y.least_span = _LEAST_SPAN
    for rows, colour in ((~on_ramp, PALE), (on_ramp, y.colour)):
        chart.dots(x.values[rows], y.values[rows], colour, width=2.8, opacity=0.85)
    found = (result.vt1, result.vt2)
    if x.values is means.vo2:
        mark_thresholds(chart, [t.vo2_ml_min if t else np.nan for t in found])
    else:
        at_s = np.array([t.time_s if t else np.nan for t in found])
        mark_thresholds(chart, resample(at_s, time_s, x.values, 30).tolist())
    return chart.plot(title)
