"""The two kinds of plot of a test, over time and against each other, with their marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np
from matplotlib.axes import Axes

from vo2mask.analysis import Result
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.maths.series import ratio, resample
from vo2mask.recording import Array
from vo2mask.report import figures
from vo2mask.report.figures import BLUE, GREY, PALE, RED, SMALL, Plot

_MOST_POINTS = 500
_LEAST_SHOWN = 1 / 3  # of the test; a curve with less says nothing


@dataclass(frozen=True)
class Line:
    label: str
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
    means: Means, title: str, unit: str, lines: Sequence[Line], size: tuple[float, float] = SMALL
) -> Plot | None:
    shown, minutes = [line for line in lines if enough(line.values)], means.minutes
    if not shown:
        return None
    loaded = bool((means.load > 0).any())
    with figures.panel("Time (min)", unit, size, right_axis=loaded) as axes:
        for line in shown:
            known = np.isfinite(line.values)
            axes.plot(minutes, line.values, color=line.colour, label=line.label)
            if not known.all():
                alone = known & ~np.roll(known, 1) & ~np.roll(known, -1)
                axes.plot(minutes[alone], line.values[alone], ".", color=line.colour, ms=2)
        axes.set_xlim(minutes[0], max(minutes[-1], minutes[0] + 0.1))
        axes.locator_params(axis="x", steps=[1, 2, 5, 10])
        axes.set_ylim(_not_magnified(*axes.get_ylim()))
        if loaded:
            _shade_load(axes, means)
        _mark_times(axes, means.result)
        if len(lines) > 1:
            figures.legend(axes)
        return Plot(title, figures.inline(axes))


def _not_magnified(low: float, high: float) -> tuple[float, float]:
    """Limits a fifth of the value apart or more, so that a level curve looks level."""
    middle = (low + high) / 2
    return min(low, middle - abs(middle) / 10), max(high, middle + abs(middle) / 10)


def _shade_load(axes: Axes, means: Means) -> None:
    behind = axes.twinx()
    behind.fill_between(means.minutes, means.load, color=PALE, alpha=0.3, linewidth=0)
    behind.set(ylabel=means.load_label, ylim=(0, 1.05 * np.nanmax(means.load)))
    behind.locator_params(nbins=4, axis="y")
    behind.grid(visible=False)
    axes.set_zorder(1)
    axes.patch.set_visible(False)


def _mark_times(axes: Axes, result: Result) -> None:
    peak = result.peak
    if isfinite(peak.end_s):
        window = (peak.end_s - peak.window_s) / 60, peak.end_s / 60
        axes.axvspan(*window, color=BLUE, alpha=0.12, linewidth=0)
    if isfinite(result.leak_from_s):
        axes.axvline(result.leak_from_s / 60, color=RED, linewidth=1)
        _label(axes, result.leak_from_s / 60, "Leak", "right", "top", RED)
    mark_thresholds(axes, [t.time_s / 60 if t else np.nan for t in (result.vt1, result.vt2)])


def mark_thresholds(axes: Axes, places: Sequence[float]) -> None:
    """The labels face away from each other, so they never collide."""
    for name, x, side in zip(("VT1", "VT2"), places, ("right", "left"), strict=True):
        if isfinite(x):
            axes.axvline(x, color=GREY, linewidth=0.8, linestyle="--")
            _label(axes, x, name, side, "bottom", GREY)


def _label(axes: Axes, x: float, text: str, side: str, end: str, colour: str) -> None:
    axes.annotate(
        text,
        (x, float(end == "top")),
        xycoords=axes.get_xaxis_transform(),
        xytext=(3 if side == "left" else -2, -3 if end == "top" else 3),
        textcoords="offset points",
        ha=side,
        va=end,
        rotation=90,
        size=8,
        color=colour,
        bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
    )


def against(means: Means, title: str, x: Line, y: Line) -> Plot | None:
    """Rest, warm-up and recovery are pale, since they loop around the ramp's own curve."""
    if not enough(x.values + y.values):
        return None
    result, time_s, on_ramp = means.result, 60 * means.minutes, means.on_ramp
    with figures.panel(x.label, y.label, SMALL) as axes:
        for rows, colour in ((~on_ramp, PALE), (on_ramp, y.colour)):
            axes.plot(x.values[rows], y.values[rows], ".", color=colour, ms=4, alpha=0.6, mew=0)
        axes.set(xlim=_not_magnified(*axes.get_xlim()), ylim=_not_magnified(*axes.get_ylim()))
        found = (result.vt1, result.vt2)
        if x.values is means.vo2:
            mark_thresholds(axes, [t.vo2_ml_min if t else np.nan for t in found])
        else:
            at_s = np.array([t.time_s if t else np.nan for t in found])
            mark_thresholds(axes, resample(at_s, time_s, x.values, 30).tolist())
        return Plot(title, figures.inline(axes))
