"""Which row names the columns, and what those names are once spelling is set aside."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

Row = Sequence[str]

SEARCHED_ROWS = 100
MAX_COLUMNS = 1000
_MAX_UNIT_ROWS = 4
_TIME = re.compile(r"t(s|ms|sec|min|h)?$|time|date|elapsed|epoch|unix|zeit|datum|.*time(stamp)?$")
_VALUE = re.compile(r"\s*([-+\u2212.,]{0,2}\d|[A-Za-z]{3,9} \d\d?,? \d{4})")  # or Mar 14, 2026


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """`VO₂ (mL/min)` and `vo2_ml_min` have the same key."""
    folded = unicodedata.normalize("NFKC", name[:200]).casefold()
    return re.sub(r"[\W_]", "", folded.replace("%", "pct").replace("percent", "pct"))


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str = ""  # from the rows between the names and the data

    @property
    def keys(self) -> tuple[str, str]:
        return key_of(self.name + self.unit), key_of(self.name)

    @property
    def is_time(self) -> bool:
        return bool(_TIME.match(key_of(self.name)))

    def __str__(self) -> str:
        return quoted(f"{self.name} {self.unit}".strip())


@dataclass(frozen=True)
class Header:
    row: int
    first_data_row: int
    columns: tuple[Column, ...]
    score: tuple[bool, bool, int, int]  # higher is more like a header


def quoted(text: str) -> str:
    """A user's text, short and without control characters, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def find_header(rows: Sequence[Row]) -> Header | None:
    """The row with a time column, data below it and the most names, in that order of weight."""
    found = (_as_header(rows, index) for index in range(min(len(rows), SEARCHED_ROWS)))
    return max(filter(None, found), key=lambda header: header.score, default=None)


def _as_header(rows: Sequence[Row], index: int) -> Header | None:
    names = [cell.strip() for cell in rows[index][:MAX_COLUMNS]]
    while names and not names[-1]:
        names.pop()
    words, values = _count(names)
    if words < 2 or values >= words:
        return None
    times = [i for i, name in enumerate(names) if Column(i, name).is_time]
    below = rows[index + 1 : index + 2 + _MAX_UNIT_ROWS]
    units = next((n for n, row in enumerate(below) if _is_data(row, times)), None)
    unit_rows = below[: units or 0]
    columns = tuple(
        Column(i, name, " ".join(filter(key_of, (r[i].strip() for r in unit_rows if i < len(r)))))
        for i, name in enumerate(names)
    )
    score = (bool(times), units is not None, words, -(units or 0))
    return Header(index, index + 1 + (units or 0), columns, score)


def _count(row: Row) -> tuple[int, int]:
    """How many cells hold words, and how many a number or a date."""
    filled = [cell for cell in row[:MAX_COLUMNS] if cell.strip()]
    values = sum(1 for cell in filled if _VALUE.match(cell))
    return len(filled) - values, values


def _is_data(row: Row, times: list[int]) -> bool:
    words, values = _count(row)
    return values > words or any(_VALUE.match(row[i]) for i in times if i < len(row))
