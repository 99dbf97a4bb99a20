"""The look of every plot, and its way into a page."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vo2mask.recording import Array

BLUE, ORANGE, GREEN, PURPLE, GREY = "#0b6bcb", "#d9650b", "#12866f", "#8a4fbf", "#5b6775"
RED, PALE = "#c2366b", "#b4bec9"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
SMALL, WIDE = (3.7, 2.7), (5.2, 2.6)  # inches: three or two to a row, and one on a phone

_STYLE: dict = {
    "svg.fonttype": "none",
    "svg.hashsalt": "vo2mask",
    "text.parse_math": False,  # names from users may hold dollar signs
    "font.size": 9.5,
    "text.color": GREY,
    "axes.labelcolor": GREY,
    "axes.edgecolor": "#c5ccd4",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9edf1",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.6,
    "legend.frameon": False,
    "legend.handlelength": 1.2,
}


@dataclass(frozen=True)
class Plot:
    """What the `plots` macro of parts.html shows. Without an image, the note stands in for it."""

    title: str
    image: str | None
    note: str = ""


@contextmanager
def panel(
    xlabel: str, ylabel: str, size: tuple[float, float] = WIDE, *, right_axis: bool = False
) -> Iterator[Axes]:
    """Axes in the house style. Call `inline(axes)` before leaving the block."""
    with matplotlib.rc_context(_STYLE):
        width, height = size
        # Fixed margins: a layout engine would double the time that a report takes.
        margins = 1.25 if right_axis else 0.8
        box = (0.68 / width, 0.47 / height, 1 - margins / width, 1 - 0.72 / height)
        axes = Figure(figsize=size).add_axes(box, xlabel=xlabel, ylabel=ylabel)
        axes.locator_params(nbins=5)
        yield axes


def legend(axes: Axes) -> None:
    """One row above the plot, where it hides no data."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0, borderpad=0.1)


def inline(drawing: Axes | Figure) -> str:
    """The whole figure as a data URI for an <img>."""
    figure = drawing.figure if isinstance(drawing, Axes) else drawing
    assert isinstance(figure, Figure)
    svg = io.StringIO()
    with matplotlib.rc_context(_STYLE):
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue().encode()).decode()


def trace(axes: Axes, x: Array, y: Array, colour: str = BLUE, columns: int = 700) -> None:
    """A line, or its envelope where there are more samples than a page can show."""
    if x.size <= 3 * columns:
        axes.plot(x, y, color=colour, linewidth=1.1)
        return
    starts = np.linspace(0, x.size, columns, endpoint=False).astype(int)
    low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    axes.fill_between(x[starts], low, high, color=colour, linewidth=0.5)
