"""The comparison as one self-contained page."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.comparison.agreement import QUANTITIES, Comparison, Spread
from vo2mask.report import figures, page
from vo2mask.report.figures import BLUE, GREY, ORANGE, Plot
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
    with figures.panel(f"Mean of mask and cart ({unit})", f"Mask − cart ({unit})") as axes:
        axes.axhline(0, color=GREY, linewidth=0.8)
        _limits(axes, agreement.absolute, 1 if unit == "L/min" else 0)
        axes.plot(agreement.mean, agreement.difference, "o", color=BLUE, markersize=4, alpha=0.7)
        axes.margins(y=0.12)
        figures.legend(axes)
        return Plot(title, figures.inline(axes), "Each point is one window of about 30 s.")


def _limits(axes: Axes, spread: Spread, digits: int) -> None:
    low, high = spread.limits or (np.nan, np.nan)
    axes.axhline(spread.bias, color=ORANGE, label=f"Bias {signed(spread.bias, digits)}")
    label = f"95 % limits {signed(low, digits)} to {signed(high, digits)}"
    axes.axhline(low, color=ORANGE, linewidth=1, linestyle="--", label=label)
    axes.axhline(high, color=ORANGE, linewidth=1, linestyle="--")


def _over_time(comparison: Comparison, name: str) -> Plot:
    """Ventilation is smoothed less, so that the alignment can be judged from its swings."""
    window_s = 10 if name == "ve_l_min" else 30
    devices = (
        ("Cart", comparison.cart.breaths, 0.0, "#9aa5b1", 2.6),
        ("Mask", comparison.mask.breaths, comparison.alignment.offset_s, BLUE, 1.1),
    )
    title = f"{_LABELS[name]} over time"
    if not any(np.isfinite(getattr(device[1], name)).any() for device in devices):
        return Plot(title, None, "Neither device has a value.")
    with figures.panel(_TIME, QUANTITIES[name][1]) as axes:
        for label, table, offset_s, colour, width in devices:
            values = getattr(table, name)
            means = np.where(np.isfinite(values), Timeline(table).smooth(values, window_s), np.nan)
            minutes = (table.time_s + offset_s) / 60
            axes.plot(minutes, means, color=colour, linewidth=width, label=label)
        figures.legend(axes)
        note = f"Means over {window_s} s. A gap is a value that is missing or withheld."
        return Plot(title, figures.inline(axes), note)
