"""Which row names the columns, and what those names are once spelling is set aside."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

Row = Sequence[str]

SEARCHED_ROWS = 300  # Cortex writes about 120 rows above its breaths
MAX_COLUMNS = 1000
KEPT_EMPTY_ROWS = 30  # of a longer run, which may reach down to Excel's last row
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
_CLOCK = re.compile(r"\d:[0-5]\d")
_DATE = re.compile(r"\s*\d{1,4}([-/.])\w{1,3}\1\d{2,4}\s*")
_UNIX = re.compile(r"\s*1\d{9}(\d{3}|[.,]\d+)?\s*")
_SERIAL = re.compile(r"4\d{4}([.,]\d{4,})?")  # a spreadsheet's date that lost its format
_NO_NAME = re.compile(r"(unnamed|x|index|column|var)?\d*")  # as pandas, R and Excel fill it in
_UNIT = re.compile(
    rf"{TIME_UNITS}|h*mm+ss.*|m?l(kg)?(min|m)?(kg)?|(1|b|br)min|bpm|w|watts?|pct|ppm|c|kmh|mph"
    "|mmhg|hpa|stpd|btps|"
)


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
    stem: str = ""  # its key, if the rest of the file shows what the name means

    @property
    def keys(self) -> tuple[str, str]:
        """With and without the unit."""
        if self.stem and not self.given:
            return self.stem, self.stem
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
    score: tuple[bool, bool, bool, bool, int, int]  # higher is more like a header
    panel: int = 0  # how many columns at the left are no part of the table

    @property
    def is_long(self) -> bool:
        """Whether it has more timed rows below it than a summary does."""
        return self.score[2]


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
    if sum(cell[:1].isdigit() for cell in rows[index][:9]) > min(6, len(rows[index]) // 2):
        return None  # quickly, since most rows are data
    names = [cell.strip() for cell in rows[index][:MAX_COLUMNS]]
    words, values = _count(names)
    if values >= words or len(names) < 2:
        return None
    below = rows[index + 1 : index + 2 + _MAX_UNIT_ROWS]
    panel = _panel(names, below)
    named = [i for i, name in enumerate(names) if i >= panel and Column(i, name).is_time]
    units = next((n for n, row in enumerate(below) if _is_data(row, named, panel)), None)
    unit_rows, first = below[: units or 0], index + 1 + (units or 0)
    sample = rows[first : first + 2 * _LONG_ROWS] if units is not None else []
    if any(_names_again(row, named, sample) for row in unit_rows):
        return None
    columns = [
        Column(i, "") if i < panel else Column(i, name, _unit(name, _cells(unit_rows, i)))
        for i, name in enumerate(names)
    ]
    if index and not unit_rows:
        columns = _with_units_above(columns, rows[index - 1], named)
    columns[panel:] = _with_unnamed_time(columns[panel:], sample)
    times = [column.index for column in columns if column.is_time]
    if words < 2 and times == named:
        return None
    # A summary above the table may have a time column too, but has few rows.
    long = bool(times) and sum(map(is_value, _cells(sample, times[0]))) > _LONG_ROWS
    proper = sum(not (is_value(name) or _UNIT.fullmatch(key_of(name))) for name in names)
    is_named = bool(named) and proper >= words / 2
    score = (bool(times), units is not None, long, is_named, proper, -(units or 0))
    return Header(index, first, tuple(columns), score, panel)


def _cells(rows: Sequence[Row], index: int) -> list[str]:
    return [row[index].strip() for row in rows if index < len(row) and row[index].strip()]


def _unit(name: str, below: list[str]) -> str:
    """The cells below a name, unless they only repeat the unit in its brackets."""
    unit = " ".join(filter(key_of, below))
    return "" if key_of(unit) in map(key_of, re.split(r"[(\[]", name)[1:]) else unit


def _names_again(row: Row, times: list[int], data: Sequence[Row]) -> bool:
    """Whether a row below the names is a header too, as when an owner's stands above a cart's."""
    again = {
        i
        for i, cell in enumerate(row[:MAX_COLUMNS])
        if Column(i, cell).is_time and not _UNIT.fullmatch(key_of(cell))
    }
    filled = {i for i in times if any(map(is_value, _cells(data, i)))}
    return _count(row)[0] > 1 and bool(again) and (not filled or bool(again & filled))


def _with_units_above(columns: list[Column], above: Row, times: list[int]) -> list[Column]:
    """An owner's header may repeat the cart's names with their units, and name more columns."""
    if not any(Column(i, cell).is_time for i in times for cell in _cells([above], i)):
        return columns
    return [
        replace(column, name=name) if key_of(name).startswith(key_of(column.name)) else column
        for column in columns
        for name in _cells([above], column.index) or [column.name]
    ]


def _with_unnamed_time(columns: list[Column], data: Sequence[Row]) -> list[Column]:
    """If no name says which column is the time, the first whose values show it."""
    named = [_cells(data[:3], column.index) for column in columns if column.is_time]
    if not all(_DATE.fullmatch(cell) for cells in named for cell in cells):
        return columns
    for place, column in enumerate(columns):
        if not (column.is_time or is_value(column.name)) and _holds_time(column, data):
            date = [_dated(other, data) for other in columns[:place]]
            serial = all(map(_SERIAL.fullmatch, _cells(data[:3], column.index)))
            time = replace(column, stem="date" if serial else "time" + key_of(column.unit))
            return [*date, time, *columns[place + 1 :]]
    return columns


def _dated(column: Column, data: Sequence[Row]) -> Column:
    """A date that goes with a time of day on its right. One with another name may be a birth's."""
    cells = _cells(data, column.index)
    if cells and all(map(_DATE.fullmatch, cells)) and _NO_NAME.fullmatch(column.keys[0]):
        return replace(column, stem="date")
    return column


def _holds_time(column: Column, data: Sequence[Row]) -> bool:
    cells = [cell for cell in _cells(data, column.index) if is_value(cell)]
    if len(cells) <= sum(map(any, data)) / 2 or len(set(cells)) <= max(len(cells) / 4, 1):
        return False
    if all(_CLOCK.search(cell) or _UNIX.fullmatch(cell) for cell in cells):
        return True
    # Rising numbers with no name are a time, unless they count the rows.
    steps = sorted(b - a for a, b in pairwise(plain_numbers(cells)))
    rising = bool(steps) and steps[0] >= 0 and steps[len(steps) // 2] != 1
    return rising and column.index <= 1 and bool(_NO_NAME.fullmatch(column.keys[1]))


def plain_numbers(cells: Sequence[str]) -> list[float]:
    """The cells as numbers, or none if any is something else."""
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []


def _panel(names: Row, below: Sequence[Row]) -> int:
    """COSMED puts labels and values about the person beside the table, left of its time."""
    labels = [row[0].strip() for row in below[:3] if row]
    if len(set(filter(None, labels))) < 3 or any(map(is_value, labels)):
        return 0
    exact = (i for i, name in enumerate(names) if re.fullmatch(TIME_NAMES, key_of(name)))
    gaps = (i + 1 for i, name in enumerate(names[:-1][:16]) if not name and names[i + 1])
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
