"""Which row names the columns, and what those names are once spelling is set aside."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

Row = Sequence[str]

SEARCHED_ROWS = 300  # Cortex writes about 120 rows above its breaths
MAX_COLUMNS = 1000
_MAX_UNIT_ROWS = 4
_LONG_ROWS = 12
TIME_NAMES = (
    "t|time|timer|zeit|tid|temps|tiempo|tempo|tijd|czas|cas|aika|ido|время|timestamp|elapsed"
)
TIME_UNITS = "ms|msec|millis|s|secs?|sek|seg|seconds?|mins?|minutes?|h|hours?"
_TIME = re.compile(
    rf"({TIME_NAMES})({TIME_UNITS}|h*mm+ss.*|minsec)?$|(hora|heure|ora)$"
    r"|time|date|elapsed|epoch|unix|zeit|uhrzeit|datum|fecha|last(changed|updated)$"
    rf"|.*time(stamp)?({TIME_UNITS})?$"
)
_BIRTH = re.compile("birth|geburt|naiss|nacim|nasci|geboort")
_VALUE = re.compile(r"\s*([-+\u2212.,]{0,2}\d|[A-Za-z]{3,9} \d\d?,? \d{4})")  # or Mar 14, 2026


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """`VO₂ (mL/min)` and `vo2_ml_min` have the same key. Accents do not count."""
    folded = unicodedata.normalize("NFKD", name[:200]).casefold()
    return re.sub(r"[\W_]", "", folded.replace("%", "pct").replace("percent", "pct"))


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str = ""  # from the rows between the names and the data
    given: str = ""  # our name for it, if the user said what it holds

    @property
    def keys(self) -> tuple[str, str]:
        """With and without the unit."""
        return key_of(self.given or self.name + self.unit), key_of(self.given or self.name)

    @property
    def is_time(self) -> bool:
        key = self.keys[1]
        speed_or_warmth = self.keys[0] in ("tempokmh", "tc", "tf")
        if key in ("sec", "secs", "seconds", "minutes"):  # further right, it is likelier a unit
            return self.index == 0
        return bool(_TIME.match(key)) and not (speed_or_warmth or _BIRTH.search(key))

    @property
    def label(self) -> str:
        text = " ".join(f"{self.name} {self.unit}".split())
        return "".join(filter(str.isprintable, text))[:60] or f"column {self.index + 1}"

    def __str__(self) -> str:
        return quoted(self.label)


@dataclass(frozen=True)
class Header:
    row: int
    first_data_row: int
    columns: tuple[Column, ...]
    score: tuple[bool, bool, bool, int, int]  # higher is more like a header
    panel: int = 0  # how many columns at the left are no part of the table


def quoted(text: str) -> str:
    """A user's text, short and without control characters, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def is_value(cell: str) -> bool:
    """Whether a cell begins like a number or a date."""
    return bool(_VALUE.match(cell))


def find_header(rows: Sequence[Row]) -> Header | None:
    """The row with a time column, data below it, much of it, and the most names, in that order."""
    found = (_as_header(rows, index) for index in range(min(len(rows), SEARCHED_ROWS)))
    return max(filter(None, found), key=lambda header: header.score, default=None)


def _as_header(rows: Sequence[Row], index: int) -> Header | None:
    names = [cell.strip() for cell in rows[index][:MAX_COLUMNS]]
    while names and not names[-1]:
        names.pop()
    words, values = _count(names)
    if words < 2 or values >= words:
        return None
    below = rows[index + 1 : index + 2 + _MAX_UNIT_ROWS]
    panel = _panel(names, below)
    times = [i for i, name in enumerate(names) if i >= panel and Column(i, name).is_time]
    units = next((n for n, row in enumerate(below) if _is_data(row, times, panel)), None)
    unit_rows, first = below[: units or 0], index + 1 + (units or 0)
    columns = tuple(
        Column(i, "")
        if i < panel
        else Column(
            i, name, " ".join(filter(key_of, (r[i].strip() for r in unit_rows if i < len(r))))
        )
        for i, name in enumerate(names)
    )
    # A summary above the table may have a time column too, but has few rows.
    sample = rows[first : first + 2 * _LONG_ROWS] if times and units is not None else []
    long = sum(any(is_value(cell) for cell in row[times[0] :][:1]) for row in sample) > _LONG_ROWS
    score = (bool(times), units is not None, long, words, -(units or 0))
    return Header(index, first, columns, score, panel)


def _panel(names: Row, below: Sequence[Row]) -> int:
    """COSMED puts labels and values about the person beside the table, left of its time."""
    labels = [row[0].strip() for row in below[:3] if row]
    if len(set(filter(None, labels))) < 3 or any(map(is_value, labels)):
        return 0
    exact = (i for i, name in enumerate(names) if re.fullmatch(TIME_NAMES, key_of(name)))
    gaps = (i + 1 for i, name in enumerate(names[:16]) if not name and names[i + 1])
    width = next(exact, max(gaps, default=0))
    paired = any(not name or is_value(name) or name.endswith(":") for name in names[:width])
    return width if width > 1 and paired else 0


def _count(row: Row) -> tuple[int, int]:
    """How many cells hold words, and how many a number or a date."""
    filled = [cell for cell in row[:MAX_COLUMNS] if cell.strip()]
    values = sum(1 for cell in filled if _VALUE.match(cell))
    return len(filled) - values, values


def _is_data(row: Row, times: list[int], panel: int) -> bool:
    words, values = _count(row[panel:])
    return values > words or any(_VALUE.match(row[i]) for i in times if i < len(row))
