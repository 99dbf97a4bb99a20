"""Numbers as people spell them: decimal commas, grouped thousands, a unit at the end."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from vo2mask.reading.header import key_of
from vo2mask.recording import Array

_LARGEST = 1e19  # past any reading or timestamp, and safe to square
_MISSING = frozenset(("", "-", "--", "---", "nan", "-nan", "na", "n/a", "#n/a", "none", "null"))
_MISSING |= {"?", "\u2013", "\u2014", "unknown", "unavailable"}
_PARTS = re.compile(r"([-+]?[\d.,' ]*\d[.,]?)(e[-+]?\d+)? ?([^\d]*)")
_SPELLINGS = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?"),
}


class Ambiguous(Exception):
    """The cell at index `args[0]` can be read in two ways."""


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves. `1,234` proves none."""
    marks: set[str] = set()
    for cell in set(cells):
        # A cell whose one mark is proved already is worth reading only if it has that mark twice.
        if cell.count(".") > ("." in marks) or cell.count(",") > ("," in marks):
            if len(found := _readings(cell, "")) == 1:
                marks.update(found)
    return marks


def parse_numbers(cells: Sequence[str], name: str, file_marks: set[str]) -> Array:
    """NaN where a cell is no number. A cell may end in the unit that the key `name` ends in."""
    values = None if "," in file_marks else _plain(cells)
    if values is None:
        readings = [_readings(cell, name) for cell in cells]
        marks = {mark for found in readings if len(found) == 1 for mark in found} or file_marks
        values = np.array([_choose(r, marks, i, cells[i]) for i, r in enumerate(readings)], float)
    values[~(np.abs(values) < _LARGEST)] = np.nan
    return values


def _plain(cells: Sequence[str]) -> Array | None:
    try:
        return np.array([float(cell) if cell else math.nan for cell in cells], float)
    except ValueError:
        return None


def _readings(cell: str, name: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is well formed."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    parts = _PARTS.fullmatch(cell.strip().lower()) if len(cell) < 60 else None
    if not parts or (parts[3] and not (key_of(parts[3]) and name.endswith(key_of(parts[3])))):
        return {}
    return {
        mark: float(parts[1].translate(_TO_PLAIN[mark]) + (parts[2] or ""))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(parts[1])
    }


_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def _choose(readings: dict[str, float], marks: set[str], index: int, cell: str) -> float:
    if len(set(readings.values())) < 2:
        return next(iter(readings.values()), math.nan)
    if len(marks) == 1:
        return readings[next(iter(marks))]
    if not marks and "." in cell:
        return readings["."]
    raise Ambiguous(index)
