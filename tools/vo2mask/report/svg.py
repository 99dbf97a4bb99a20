"""Lays out a plot and writes it as SVG. Lengths are in pixels at the plot's natural size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from markupsafe import escape

from vo2mask.analysis.maths.series import runs
from vo2mask.recording import Array
from vo2mask.report.scales import Axis, Scale

_INK, _GRID, _EDGE = "#5b6775", "#e9edf1", "#c5ccd4"
_FONT = "system-ui, -apple-system, Segoe UI, Roboto, sans-serif"
_TEXT_PX = 12.5
_LETTER_PX, _DIGIT_PX = 7.2, 8.0  # widths in a wide font, since the reader's is not known
_TOP_PX, _BOTTOM_PX, _SIDE_PX = 22, 40, 26  # for the legend, and for the axes' labels


@dataclass(frozen=True)
class Mark:
    """A line, dots, or the area between `y` and `floor`. It is broken wherever there is NaN."""

    kind: Literal["line", "dots", "area"]
    x: Array
    y: Array
    colour: str
    label: str = ""  # for the legend
    width: float = 0.0
    opacity: float = 1.0
    dashed: bool = False
    floor: Array | None = None


@dataclass(frozen=True)
class Tag:
    """Upright words beside a place on the x axis."""

    text: str
    x: float
    colour: str
    on_left: bool
    at_top: bool


@dataclass
class Drawing:
    """Later marks lie on top. `backdrop` lies behind them all, and has the right-hand axis."""

    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    tags: list[Tag] = field(default_factory=list)
    backdrop: tuple[Axis, Mark] | None = None


def document(drawing: Drawing, width: int, height: int) -> str:
    marks, bottom = drawing.marks, height - _BOTTOM_PX
    heights = [mark.y[~np.isnan(mark.x)] for mark in marks]
    heights += [mark.floor for mark in marks if mark.floor is not None]
    y, y_ticks = _fitted(drawing.y, heights, bottom, _TOP_PX, 23)
    left, right = _margin(y_ticks), width - 14.0
    words = [_turned(drawing.y.label, 12, (_TOP_PX + bottom) / 2)]
    words += [_text(label, left - 6, at + 4, text_anchor="end") for label, at in y_ticks.items()]
    layers = [(mark, y) for mark in marks]
    if drawing.backdrop:
        axis, mark = drawing.backdrop
        second, ticks = _fitted(axis, [mark.y], bottom, _TOP_PX, 34)
        right = width - _margin(ticks)
        words.append(_turned(axis.label, width - 5, (_TOP_PX + bottom) / 2))
        words += [_text(n, right + 6, at + 4, text_anchor="start") for n, at in ticks.items()]
        layers.insert(0, (mark, second))
    places = [mark.x[~np.isnan(mark.y)] for mark, _ in layers]
    x, x_ticks = _fitted(drawing.x, places, left, right, 40)
    words.append(_text(drawing.x.label, (left + right) / 2, height - 5))
    words += [_text(label, at, bottom + 16) for label, at in x_ticks.items()]
    grid = [f"M{left:.1f} {at:.1f}H{right:.1f}" for at in y_ticks.values()]
    grid += [f"M{at:.1f} {_TOP_PX}V{bottom}" for at in x_ticks.values()]
    box = {"x": left, "y": _TOP_PX, "width": right - left, "height": bottom - _TOP_PX}
    parts = [
        _element("clipPath", _element("rect", "", **box), id="box"),
        _element("path", d="".join(grid), stroke=_GRID),
        _element("path", d=f"M{left:.1f} {_TOP_PX}V{bottom}H{right:.1f}", stroke=_EDGE),
        _element("g", "".join(_shape(m, x, up) for m, up in layers), clip_path="url(#box)"),
        *(_tag(tag, x, bottom) for tag in drawing.tags),
        *words,
        *_legend(marks, left, width),
    ]
    return _element(
        "svg",
        "".join(parts),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        fill="none",
        font_family=_FONT,
        font_size=_TEXT_PX,
        text_anchor="middle",
        stroke_linejoin="round",
    )


def _fitted(
    axis: Axis, values: Sequence[Array], start_px: float, end_px: float, least_step_px: float
) -> tuple[Scale, dict[str, float]]:
    """The scale that holds the values, and where its ticks fall."""
    limits = axis.limits(np.concatenate([np.empty(0), *values]))
    scale = Scale(*limits, start_px, end_px)
    most = max(min(int(abs(end_px - start_px) / least_step_px), 9), 5)
    return scale, {label: float(scale(at)) for label, at in axis.ticks(*limits, most).items()}


def _margin(ticks: dict[str, float]) -> float:
    return _SIDE_PX + _DIGIT_PX * max(map(len, ticks), default=0)


def _shape(mark: Mark, x: Scale, y: Scale) -> str:
    across, up = x(mark.x), y(mark.y)
    down = up if mark.floor is None else y(mark.floor)
    known = np.isfinite(across + up + down)
    if mark.kind == "dots":
        return _painted(mark, "".join(f"M{at}h.01" for at in _points(across[known], up[known])))
    pieces = []
    for rows in map(slice, *runs(known)):
        points = _points(across[rows], up[rows])
        if mark.kind == "area":
            points += _points(across[rows], down[rows])[::-1]
        pieces.append(f"M{' '.join(points)}{'h.01' if len(points) == 1 else ''}")
    return _painted(mark, "".join(pieces))


def _points(across: Array, up: Array) -> list[str]:
    return [f"{x:.1f},{y:.1f}" for x, y in zip(across.tolist(), up.tolist(), strict=True)]


def _painted(mark: Mark, path: str) -> str:
    """A dot is a stroke of almost no length, with round ends."""
    return _element(
        "path",
        d=path,
        fill=mark.colour if mark.kind == "area" else None,
        stroke=mark.colour,
        stroke_width=mark.width,
        stroke_linecap=None if mark.dashed else "round",
        stroke_dasharray="4 3" if mark.dashed else None,
        opacity=mark.opacity if mark.opacity < 1 else None,
    )


def _legend(marks: Sequence[Mark], left: float, width: float) -> Iterator[str]:
    """One row above the plot, where it hides no data. Each label is given once."""
    named = {mark.label: mark for mark in marks if mark.label}
    lengths = [32 + _LETTER_PX * len(label) for label in named]
    at = max(min(left, width - sum(lengths)), 2)
    for (label, mark), length in zip(named.items(), lengths, strict=True):
        swatch = {"line": "m0 0h16", "dots": "m8 0h.01", "area": "m0 -5h16v10h-16z"}[mark.kind]
        bold = replace(mark, width=max(mark.width, 6)) if mark.kind == "dots" else mark
        yield _painted(bold, f"M{at:.1f} 10{swatch}")
        yield _text(label, at + 22, 14, text_anchor="start")
        at += length


def _tag(tag: Tag, x: Scale, bottom: float) -> str:
    if not x.low <= tag.x <= x.high:
        return ""
    return _turned(
        tag.text,
        float(x(tag.x)) + (-4 if tag.on_left else 12),
        _TOP_PX + 4 if tag.at_top else bottom - 4,
        text_anchor="end" if tag.at_top else "start",
        fill=tag.colour,
        font_size=11,
        stroke="#fff",  # a halo, which keeps it legible over a curve
        stroke_width=2.5,
        stroke_opacity=0.7,
        paint_order="stroke",
    )


def _turned(text: str, x: float, y: float, **style: object) -> str:
    return _text(text, -y, x, transform="rotate(-90)", **style)


def _text(text: str, x: float, y: float, **style: object) -> str:
    """XML has no way to write a control character, and one would blank the whole image."""
    legible = "".join(letter if letter.isprintable() else " " for letter in text)
    return _element("text", str(escape(legible)), x=x, y=y, **{"fill": _INK, **style})


def _element(name: str, content: str = "", **attributes: object) -> str:
    """An attribute's name has _ for -. One that is None is left out."""
    given = "".join(
        f' {key.replace("_", "-")}="{escape(round(v, 2) if isinstance(v, float) else v)}"'
        for key, v in attributes.items()
        if v is not None
    )
    return f"<{name}{given}>{content}</{name}>" if content else f"<{name}{given}/>"
