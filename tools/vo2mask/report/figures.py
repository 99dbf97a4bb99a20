"""What every page draws with: the colours, a `Chart` to put marks on, and the finished `Plot`."""

import base64
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from vo2mask.recording import Array
from vo2mask.report import svg
from vo2mask.report.scales import Axis
from vo2mask.report.svg import Mark

BLUE, ORANGE, GREEN, PURPLE, GREY = "#0b6bcb", "#d9650b", "#12866f", "#8a4fbf", "#5b6775"
RED, PALE, SILVER = "#c2366b", "#b4bec9", "#9aa5b1"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
# In pixels: three, two or one to a row. A phone shows each at about the width of the first.
SMALL, WIDE, FULL = (330, 240), (440, 225), (1000, 300)
_COLUMNS = 700  # of a trace; a page can show no more


@dataclass(frozen=True)
class Plot:
    """What the `plots` macro of parts.html shows. Without an image, the note stands in for it."""

    title: str
    image: str | None  # a data URI
    note: str = ""
    narrow: str | None = None  # for a phone, if the image would be too wide to read there


class Chart(svg.Drawing):
    """Marks lie on top of those made before them. One with a label appears in the legend."""

    def __init__(self, x_label: str, y_label: str, size: tuple[int, int] = WIDE) -> None:
        super().__init__(Axis(x_label), Axis(y_label))
        self.size = size

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        label: str = "",
        width: float = 2.0,
        opacity: float = 1.0,
    ) -> None:
        self.marks.append(Mark("line", _known(x), _known(y), colour, label, width, opacity))

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        label: str = "",
        width: float = 4.0,
        opacity: float = 1.0,
    ) -> None:
        self.marks.append(Mark("dots", _known(x), _known(y), colour, label, width, opacity))

    def band(self, x: Array, low: Array, high: Array, colour: str, label: str = "") -> None:
        self.marks.append(
            Mark("area", _known(x), _known(high), colour, label, opacity=0.18, floor=_known(low))
        )

    def trace(self, x: Array, y: Array, colour: str = BLUE) -> None:
        """A thin line, or its envelope where there are more samples than a page can show."""
        if x.size <= 3 * _COLUMNS:
            self.line(x, y, colour, width=1.3)
            return
        starts = np.linspace(0, x.size, _COLUMNS, endpoint=False).astype(int)
        low, high = (pick.reduceat(_known(y), starts) for pick in (np.fmin, np.fmax))
        self.marks.append(Mark("area", x[starts], high, colour, width=0.8, floor=low))

    def horizontal(self, y: float, colour: str, label: str = "", *, dashed: bool = False) -> None:
        across, level = np.array([-inf, inf]), np.full(2, y)
        self.marks.append(Mark("line", across, level, colour, label, 1.2, dashed=dashed))

    def vertical(self, x: float, colour: str, *, dashed: bool = False) -> None:
        place, upright = np.full(2, x), np.array([-inf, inf])
        self.marks.append(Mark("line", place, upright, colour, width=1.0, dashed=dashed))

    def span(self, start: float, end: float, colour: str) -> None:
        """Tints a stretch of the x axis, behind the other marks."""
        ends, top = np.array([start, end]), np.full(2, inf)
        self.marks.insert(0, Mark("area", ends, top, colour, opacity=0.13, floor=-top))

    def tag(
        self, text: str, x: float, colour: str, *, on_left: bool = True, at_top: bool = False
    ) -> None:
        self.tags.append(svg.Tag(text, x, colour, on_left, at_top))

    def behind(self, x: Array, y: Array, label: str) -> None:
        """A pale area that rises from 0 on an axis of its own, at the right."""
        area = Mark("area", _known(x), _known(y), PALE, opacity=0.3, floor=np.zeros(x.size))
        self.backdrop = Axis(label, low=0), area

    def plot(self, title: str, note: str = "") -> Plot:
        narrow = self._image(WIDE) if self.size[0] > WIDE[0] else None
        return Plot(title, self._image(self.size), note, narrow)

    def _image(self, size: tuple[int, int]) -> str:
        text = svg.document(self, *size)
        return "data:image/svg+xml;base64," + base64.b64encode(text.encode()).decode()


def _known(values: ArrayLike) -> Array:
    """An infinite reading is a missing one: only rules and spans reach off the plot."""
    floats = np.atleast_1d(np.asarray(values, dtype=float))
    return np.where(np.isfinite(floats), floats, np.nan)
