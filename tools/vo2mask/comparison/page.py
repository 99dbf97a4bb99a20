"""The comparison as one self-contained page."""

from pathlib import Path

import numpy as np

from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.comparison.agreement import QUANTITIES, Comparison, Spread
from vo2mask.report import page
from vo2mask.report.figures import BLUE, GREY, ORANGE, SILVER, Chart, Plot
from vo2mask.report.files import UnwritableError
from vo2mask.report.page import signed

_LABELS = {name: label.replace("2", "₂") for name, (label, _) in QUANTITIES.items()}
_TIME = "Cart's time (min)"


def write_page(comparison: Comparison, out: Path) -> Path:
    text = html(comparison)
    try:
        return page.save(out / "compare.html", text)
    except OSError as error:
        raise UnwritableError(
            f"Cannot write to {out}: {error.strerror or error}. Choose another folder with --out."
        ) from error


def html(comparison: Comparison) -> str:
    return page.render(
        "compare.html",
        comparison=comparison,
        labels=_LABELS,
        units={name: unit for name, (_, unit) in QUANTITIES.items()},
        signed=signed,
        panels=[
            plot
            for name in QUANTITIES
            for plot in (_bland_altman(comparison, name), _over_time(comparison, name))
        ],
    )


def _bland_altman(comparison: Comparison, name: str) -> Plot:
    agreement, unit = comparison.agreements[name], QUANTITIES[name][1]
    title = f"{_LABELS[name]}: Bland–Altman plot"
    if agreement.absolute.limits is None:
        return Plot(title, None, "Too few windows have a value from both devices.")
    chart = Chart(f"Mean of mask and cart ({unit})", f"Mask − cart ({unit})")
    chart.y.margin = 0.12
    chart.horizontal(0, GREY)
    _limits(chart, agreement.absolute, 1 if unit == "L/min" else 0)
    chart.dots(agreement.mean, agreement.difference, BLUE, width=6, opacity=0.75)
    return chart.plot(title, "Each point is one window of about 30 s.")


def _limits(chart: Chart, spread: Spread, digits: int) -> None:
    low, high = spread.limits or (np.nan, np.nan)
    chart.horizontal(spread.bias, ORANGE, f"Bias {signed(spread.bias, digits)}")
    label = f"95 % limits {signed(low, digits)} to {signed(high, digits)}"
    for limit in (low, high):
        chart.horizontal(limit, ORANGE, label, dashed=True)


def _over_time(comparison: Comparison, name: str) -> Plot:
    """Ventilation is smoothed less, so that the alignment can be judged from its swings."""
    window_s = 10 if name == "ve_l_min" else 30
    devices = (
        ("Cart", comparison.cart.breaths, 0.0, SILVER, 3.2),
        ("Mask", comparison.mask.breaths, comparison.alignment.offset_s, BLUE, 1.3),
    )
    title = f"{_LABELS[name]} over time"
    if not any(np.isfinite(getattr(device[1], name)).any() for device in devices):
        return Plot(title, None, "Neither device has a value.")
    chart = Chart(_TIME, QUANTITIES[name][1])
    for label, table, offset_s, colour, width in devices:
        values = getattr(table, name)
        means = np.where(np.isfinite(values), Timeline(table).smooth(values, window_s), np.nan)
        chart.line((table.time_s + offset_s) / 60, means, colour, label, width)
    note = f"Means over {window_s} s. A gap is a value that is missing or withheld."
    return chart.plot(title, note)
