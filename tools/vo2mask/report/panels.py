"""The nine-panel plot of a test, after Wasserman, and overlays of several tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from vo2mask.analysis import Result
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.maths.series import ratio
from vo2mask.recording import Array
from vo2mask.report import figures
from vo2mask.report.figures import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, SMALL, Plot

_MOST_POINTS = 500
_TIME = "Time (min)"
_NO_CO2 = "Needs CO₂, which was not measured here."


@dataclass(frozen=True)
class _Line:
    label: str
    values: Array
    colour: str


class _Means:
    """30 s means of a test's columns, thinned to what a small plot can show."""

    def __init__(self, result: Result) -> None:
        table, timeline = result.breaths, Timeline(result.breaths)
        rows = slice(None, None, table.time_s.size // _MOST_POINTS + 1)

        def mean(values: Array) -> Array:
            return np.where(np.isfinite(values), timeline.smooth(values), np.nan)[rows]

        self.minutes = table.time_s[rows] / 60
        self.vo2, self.vco2 = mean(table.vo2_ml_min), mean(table.vco2_ml_min)
        self.ve, self.vt, self.rf = mean(table.ve_l_min), mean(table.vt_l), mean(table.rf_per_min)
        self.feo2, self.feco2 = mean(table.feo2_pct), mean(table.feco2_pct)
        self.hr = mean(table.hr_bpm)


def nine(result: Result) -> list[Plot]:
    m = _Means(result)

    def over_time(title: str, unit: str, *lines: _Line, absent: str = "Not measured.") -> Plot:
        return _over_time(result, m.minutes, title, unit, lines, absent)

    ve_vo2, ve_vco2 = ratio(1000 * m.ve, m.vo2), ratio(1000 * m.ve, m.vco2)
    return [
        over_time("Ventilation", "VE (L/min)", _Line("VE", m.ve, GREEN)),
        over_time("Heart rate", "beats/min", _Line("HR", m.hr, PALETTE[4]))
        if np.isfinite(m.hr).any()
        else over_time("Breathing rate", "breaths/min", _Line("Rate", m.rf, GREY)),
        over_time(
            "Gas exchange", "mL/min", _Line("VO₂", m.vo2, BLUE), _Line("VCO₂", m.vco2, ORANGE)
        ),
        _against("Ventilation against CO₂ output", "VCO₂ (mL/min)", "VE (L/min)", m.vco2, m.ve)
        if _mostly(m.vco2)
        else _against("Ventilation against O₂ uptake", "VO₂ (mL/min)", "VE (L/min)", m.vo2, m.ve),
        _against("V-slope", "VO₂ (mL/min)", "VCO₂ (mL/min)", m.vo2, m.vco2, _NO_CO2),
        over_time(
            "Ventilatory equivalents",
            "L per L",
            _Line("VE/VO₂", ve_vo2, BLUE),
            _Line("VE/VCO₂", ve_vco2, ORANGE),
        ),
        _against("Breathing pattern", "VE (L/min)", "Tidal volume (L)", m.ve, m.vt),
        over_time("RER", "VCO₂ / VO₂", _Line("RER", ratio(m.vco2, m.vo2), PURPLE), absent=_NO_CO2),
        over_time(
            "Exhaled gas", "% of dry gas", _Line("O₂", m.feo2, BLUE), _Line("CO₂", m.feco2, ORANGE)
        ),
    ]


def overlays(results: Sequence[Result]) -> list[Plot]:
    """Tests are told apart by their colour in the table above the plots."""
    means = [_Means(result) for result in results]
    started = [m.minutes - (m.minutes[0] if m.minutes.size else 0) for m in means]
    uptake, since = [m.vo2 for m in means], "Time from the first breath (min)"
    plots = [
        _progress(results),
        _overlay("O₂ uptake", since, "VO₂ (mL/min)", started, uptake, "-"),
        _overlay("Ventilation", "VO₂ (mL/min)", "VE (L/min)", uptake, [m.ve for m in means], "."),
    ]
    pulse = [m.hr for m in means]
    if any(np.isfinite(hr).any() for hr in pulse):
        plots.append(_overlay("Heart rate", "VO₂ (mL/min)", "beats/min", uptake, pulse, "."))
    return plots


def _mostly(values: Array) -> bool:
    return bool(np.isfinite(values).mean() > 0.5)


def _over_time(
    result: Result, minutes: Array, title: str, unit: str, lines: Sequence[_Line], absent: str
) -> Plot:
    shown = [line for line in lines if np.isfinite(line.values).any()]
    if not shown:
        return Plot(title, None, absent)
    with figures.panel(_TIME, unit, SMALL) as axes:
        for line in shown:
            known = np.isfinite(line.values)
            axes.plot(minutes, line.values, color=line.colour, label=line.label)
            if not known.all():
                alone = known & ~np.roll(known, 1) & ~np.roll(known, -1)
                axes.plot(minutes[alone], line.values[alone], ".", color=line.colour, ms=2)
        axes.set_xlim(min(minutes[0], 0), max(minutes[-1], 0.1))
        _mark(axes, result)
        if len(lines) > 1:
            figures.legend(axes)
        return Plot(title, figures.inline(axes))


def _mark(axes: Axes, result: Result) -> None:
    peak = result.peak
    if np.isfinite(peak.end_s):
        window = (peak.end_s - peak.window_s) / 60, peak.end_s / 60
        axes.axvspan(*window, color=BLUE, alpha=0.12, linewidth=0)
    for name, threshold in (("VT1", result.vt1), ("VT2", result.vt2)):
        if threshold:
            at = threshold.time_s / 60
            axes.axvline(at, color=GREY, linewidth=0.8, linestyle="--")
            on_axis = axes.get_xaxis_transform()
            axes.text(at, 0.02, name, ha="right", rotation=90, size=8, transform=on_axis)


def _against(
    title: str, xlabel: str, ylabel: str, x: Array, y: Array, absent: str = "Not measured."
) -> Plot:
    if not np.isfinite(x + y).any():
        return Plot(title, None, absent)
    with figures.panel(xlabel, ylabel, SMALL) as axes:
        axes.plot(x, y, ".", color=BLUE, markersize=4, alpha=0.5, markeredgewidth=0)
        return Plot(title, figures.inline(axes))


def _overlay(
    title: str, xlabel: str, ylabel: str, xs: Sequence[Array], ys: Sequence[Array], style: str
) -> Plot:
    with figures.panel(xlabel, ylabel) as axes:
        for n, (x, y) in enumerate(zip(xs, ys, strict=True)):
            axes.plot(x, y, style, color=PALETTE[n % len(PALETTE)], markersize=3)
        return Plot(title, figures.inline(axes))


def _progress(results: Sequence[Result]) -> Plot:
    with figures.panel("Test", "mL/min") as axes:
        for n, result in enumerate(results):
            colour = PALETTE[n % len(PALETTE)]
            axes.plot(n + 1, result.peak.vo2_ml_min, "o", color=colour)
            if result.interval_ml_min:
                axes.plot([n + 1] * 2, result.interval_ml_min, color=colour)
        axes.set_xticks(range(1, len(results) + 1, len(results) // 15 + 1))
        axes.set_xlim(0.5, len(results) + 0.5)
        return Plot("Highest VO₂", figures.inline(axes), "Bars are 95 % intervals.")
