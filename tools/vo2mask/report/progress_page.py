"""The page of one person's tests. Every VO2 on it is on the scale of the likely value."""

from collections.abc import Callable, Sequence
from math import nan

import numpy as np

from vo2mask.analysis import Result
from vo2mask.recording import Array
from vo2mask.report import page, people, progress
from vo2mask.report.axes import Means
from vo2mask.report.figures import PALETTE, Chart, Plot

_VO2 = "VO₂ (mL/min)"
_MOST_IN_A_LEGEND = 5


def html(results: Sequence[Result]) -> str:
    own = people.in_order([result.for_people() for result in results])
    again = progress.alike(own)
    shown = [again[n][1] if n in again else result for n, result in enumerate(own)]
    mixed = any(people.strangers(shown))
    unnamed = [result for result in shown if not result.choices.athlete]
    return page.render(
        "progress.html",
        results=shown,
        own=own,
        lenders={n: lender for n, (lender, _) in again.items()},
        mixed=mixed,
        warning=people.DIFFERENT_PEOPLE if any(people.strangers(unnamed)) else None,
        changes=progress.changes(shown),
        overall=None if mixed else progress.overall(shown),
        headline=progress.headline,
        palette=PALETTE,
        overlays=overlays(shown),
    )


def overlays(results: Sequence[Result]) -> list[Plot]:
    """Tests are told apart by their colour in the list above. Failed ones are not drawn."""
    means = {n: Means(r) for n, r in enumerate(results) if r.verdict.grade != "failed"}

    def overlay(
        title: str,
        labels: tuple[str, str],
        xy: Callable[[Means], tuple[Array, Array]],
        draw: Callable[..., None] = Chart.dots,
    ) -> Plot | None:
        curves = {n: xy(m) for n, m in means.items() if m.minutes.size}
        if not any(np.isfinite(x + y).any() for x, y in curves.values()):
            return None
        chart = Chart(*labels)
        for n, (x, y) in curves.items():
            label = f"Test {n + 1}" if len(curves) <= _MOST_IN_A_LEGEND else ""
            draw(chart, x, y, PALETTE[n % len(PALETTE)], label, width=2.4)
        return chart.plot(title)

    def over_time(m: Means) -> tuple[Array, Array]:
        return m.minutes - m.minutes[0], m.result.likely_share * m.vo2

    def on_ramp(m: Means) -> Array:
        return m.result.likely_share * m.vo2_on_ramp

    plots = (
        _peaks(results),
        overlay(
            "Oxygen uptake", ("Time from the first breath (min)", _VO2), over_time, Chart.line
        ),
        overlay("Ventilation", (_VO2, "VE (L/min)"), lambda m: (on_ramp(m), m.ve)),
        overlay("Heart rate", (_VO2, "beats/min"), lambda m: (on_ramp(m), m.hr)),
    )
    return [plot for plot in plots if plot]


def _peaks(results: Sequence[Result]) -> Plot | None:
    efforts = {n: result for n, result in enumerate(results) if not result.resting}
    counted = {n: result for n, result in efforts.items() if progress.counts(result)}
    if not counted:
        return None
    chart = Chart("Test", _VO2)
    chart.x.low, chart.x.high, chart.x.whole = 0.5, len(results) + 0.5, True
    for n, result in counted.items():
        colour = PALETTE[n % len(PALETTE)]
        chart.line([n + 1] * 2, result.interval_ml_min or (nan, nan), colour)
        chart.dots(n + 1, result.likely_ml_min, colour, width=10)
        if result.effort != "max":
            chart.dots(n + 1, result.likely_ml_min, "#fff", width=6)
    note = "Bars are 95 % intervals."
    if any(result.effort != "max" for result in counted.values()):
        note += " A hollow point is from an effort that was not shown to be maximal."
    if len(counted) < len(efforts):
        note += " A test that failed, or may have missed the peak, is left out."
    return chart.plot("Highest VO₂", note)
