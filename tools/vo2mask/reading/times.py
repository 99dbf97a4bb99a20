"""A table's time in seconds: from dates, epoch counts, times of day or elapsed time."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from itertools import islice

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading.header import TIME_NAMES, TIME_UNITS, Column, quoted
from vo2mask.reading.numbers import is_missing
from vo2mask.reading.table import Table, listed
from vo2mask.recording import Array

_DAY_S = 86400
_EPOCH = datetime(1970, 1, 1)
_SERIAL_1970 = 25569  # days from a spreadsheet's day zero
_UNIX_RANGE_S = (3e8, 4e9)  # 1979 to 2096
_UNIT = re.compile(rf"(?:{TIME_NAMES}|.*time)({TIME_UNITS})|(secs?|seconds|minutes)")
_UNIT_S = {"ms": 0.001, "mil": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
_DAY_FIRST = {True: re.compile("dd?mm?y"), False: re.compile("mm?dd?y")}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_CLOCK = re.compile(  # R writes a spreadsheet's times on its day zero
    r"(?:1899-12-3[01][ t])?(\d{1,4}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?(?:z| ?([ap])m)?"
)
_STAMP = re.compile(
    r"(?:(?P<date>\w{1,9}[-/. ]\w{1,9},?[-/. ]\d{1,4}|\d{5}),?(?:t| +|$))?"
    r"(?:(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d{1,9})?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|[-+]\d\d:?\d\d)?)?"
)


@dataclass(frozen=True)
class Times:
    """One time a row, in the file's order, NaN where there is none.

    They are Unix times if `dated`. Otherwise only their differences mean anything.
    """

    seconds: Array
    dated: bool
    column: Column | None = None
    offset_s: float | None = None  # of the clock in the file from UTC, if it states no zone

    def at(self, moment: datetime) -> float:
        """The second at which the file's clock, or else this computer's, shows `moment`."""
        if moment.tzinfo or self.offset_s is None:
            return moment.timestamp()
        return (moment - _EPOCH).total_seconds() - self.offset_s

    def shown(self, second: float) -> datetime:
        """The reverse of `at`."""
        if self.offset_s is None:
            return datetime.fromtimestamp(second)
        return _EPOCH + timedelta(seconds=second + self.offset_s)


def read_times(
    table: Table, name: str | Column | None = None, day_first: bool | None = None
) -> Times:
    """The time of each row, from the column `name` or the first one that holds a time.

    A date column is joined with a time-of-day column. `day_first` settles 01/02/2024.
    """
    if not len(table):
        raise InputError(f"{table.label} has column names but no rows. Export it again.")
    columns = time_columns(table)
    column = table.column(name) if name and isinstance(name, str) else name
    column = column or next(iter(columns), None)
    if column is None:
        raise InputError(
            f"{table.label} has no time column among {listed(table.columns)}. "
            "Name it with --column time=NAME, or with its unit, as in --column time_s=NAME."
        )
    cells = table.cells(column)
    if (partner := _partner(table, column, columns)) is not None:
        pairs = zip(cells, table.cells(partner), strict=True)
        joined = [sorted(pair, key=lambda cell: ":" in cell) for pair in pairs]
        cells = [f"{d.strip()} {t.strip()}" if d.strip() and t.strip() else "" for d, t in joined]
    if unit_s(column) and ":" in typical(cells)[:5]:
        return Times(read_durations(table, column), False, column)
    times = _counted(table, column, cells) or _written(table, column, cells, day_first)
    table.check_unread(column, cells, times.seconds, "a time such as 2026-03-14 10:00:00")
    return replace(times, column=column)


def unit_s(column: Column) -> float | None:
    """The seconds in the unit that a time column states, if it states one."""
    for key in column.keys:
        if match := _UNIT.fullmatch(key):
            return next(s for u, s in _UNIT_S.items() if (match[1] or match[2]).startswith(u))
    return None


def read_durations(table: Table, column: Column) -> Array:
    """Elapsed time written as m:ss or h:mm:ss."""
    cells = table.cells(column)
    seconds = np.array([duration_s(cell) for cell in cells], float)
    # Excel saves 23:58 as it was typed, but 24:01 as 24:01:00.
    long = np.array([cell.count(":") == 2 for cell in cells]) & np.isfinite(seconds)
    if (seconds[~long] > 0).any() and (seconds[long] >= _DAY_S).all():
        seconds[long & (seconds % 60 == 0)] /= 60
    table.check_unread(column, cells, seconds, "a time such as 12:30")
    return seconds


def duration_s(cell: str) -> float:
    text = _folded(cell)
    if not (match := _CLOCK.fullmatch(text.removeprefix("-"))):
        return math.nan
    parts = [int(part) for part in match.groups()[:3] if part]
    if match[5]:
        parts[0] = parts[0] % 12 + 12 * (match[5] == "p")
    seconds = 0.0
    for part in parts:
        seconds = 60 * seconds + part
    seconds += float((match[4] or "0").replace(",", "."))
    return -seconds if text[0] == "-" else seconds


def _folded(cell: str) -> str:
    """In lower case, with plain spaces, and with `a. m.` as `am`."""
    return re.sub(r"([ap])\. ?m\.", r"\1m", " ".join(cell.lower().split()))


def typical(cells: Sequence[str]) -> str:
    """A filled cell of the usual length, so that one odd cell does not decide a column's form."""
    filled = list(islice((_folded(cell) for cell in cells if not is_missing(cell)), 9))
    return sorted(filled, key=len)[len(filled) // 2] if filled else ""


def time_columns(table: Table) -> list[Column]:
    """The columns named like a time: `timestamp` first, and those with nothing in them last."""
    columns = [column for column in table.columns if column.is_time]
    return sorted(
        columns,
        key=lambda c: (not c.given, not typical(table.cells(c)), c.keys[1] != "timestamp"),
    )


def _partner(table: Table, column: Column, columns: list[Column]) -> Column | None:
    """The time-of-day column that goes with a date column, or the reverse."""

    def parts(of: Column) -> tuple[bool, bool]:
        match = None if unit_s(of) else _STAMP.fullmatch(typical(table.cells(of)))
        return (bool(match["date"]), bool(match["h"])) if match else (False, False)

    has_date, has_time = parts(column)
    if has_date == has_time:
        return None
    return next((other for other in columns if parts(other) == (has_time, has_date)), None)


def _counted(table: Table, column: Column, cells: Sequence[str]) -> Times | None:
    """Times that are plain numbers, or None if they are not."""
    if ":" in typical(cells):
        return None
    values = table.try_numbers(column, cells)
    if np.isnan(values).all():
        return None
    middle = np.nanmedian(values)
    if unit := unit_s(column):
        return Times(values * unit, "stamp" not in column.keys[1] and _is_unix(middle * unit))
    for per_second in (1, 1e3, 1e6, 1e9):
        if _is_unix(middle / per_second):
            return Times(values / per_second, True)
    if re.search("date|stamp", column.keys[1]) and 36526 < middle < 73051 and (values % 1).any():
        return _from_local((values - _SERIAL_1970) * _DAY_S)
    raise InputError(
        f"{table.label}: the column {column} does not say its unit. "
        f"Give it with --column time_s={column.index + 1}, or time_ms, time_min or time_h."
    )


def _is_unix(seconds: float) -> bool:
    return bool(_UNIX_RANGE_S[0] < seconds < _UNIX_RANGE_S[1])


def _written(table: Table, column: Column, cells: Sequence[str], day_first: bool | None) -> Times:
    if (times := _iso(cells)) is not None:
        return times
    stamps = [_STAMP.fullmatch(_folded(cell)) for cell in cells]
    if not any(stamp and stamp["date"] for stamp in stamps):
        seconds = np.array([_time_of_day(s) if s and s["h"] else math.nan for s in stamps], float)
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=_DAY_S)  # past midnight
        return Times(seconds, False)
    orders = (True, False) if day_first is None else (day_first,)
    readings = {order: np.array([_instant(s, order) for s in stamps], float) for order in orders}
    best, *others = _likeliest(readings, column)
    shift = best - others[0] if others else np.zeros(1)
    if not np.nansum(np.abs(shift)):
        zoned = any(stamp and stamp["zone"] for stamp in stamps)
        return Times(best, True) if zoned else _from_local(best)
    row = int(np.nanargmax(np.abs(shift)))
    doubt = f"{quoted(cells[row])} could have the day or the month first"
    if np.nanmax(shift) - np.nanmin(shift) > 1:
        number = column.index + 1
        raise InputError(
            f"{table.place(row, column)}: {doubt}. "
            f"Say which with --column date_dmy={number} or --column date_mdy={number}."
        )
    table.warn("ambiguous_date", f"{doubt}, so the date is not used. No result depends on it.")
    return Times(best, False)


def _likeliest(readings: dict[bool, Array], column: Column) -> list[Array]:
    """Of the two orders of day and month, those that the dates, steps and header leave open."""
    fewest = min(np.isnan(seconds).sum() for seconds in readings.values())
    left = {order: s for order, s in readings.items() if np.isnan(s).sum() == fewest}
    stated = [s for order, s in left.items() if _DAY_FIRST[order].search(column.keys[0])]
    steady = [seconds for seconds in left.values() if _is_steady(seconds)]
    # Some loggers write the same header whatever their dates, so the steps count for more.
    ranked = (stated, steady) if column.given else (steady, stated)
    return next((found for found in ranked if len(found) == 1), list(left.values()))


def _is_steady(seconds: Array) -> bool:
    """Whether the rows run through some midnight at their usual pace, and never skip weeks."""
    known = np.unique(seconds[np.isfinite(seconds)])
    steps, midnights = np.diff(known), np.diff(known // _DAY_S) > 0
    if midnights.all() or not midnights.any() or steps.max() > 20 * _DAY_S:
        return False
    return bool(steps[midnights].min() <= 3 * np.median(steps[~midnights]))


def _iso(cells: Sequence[str]) -> Times | None:
    """The quick way, for a column in which every filled cell is ISO 8601."""
    try:
        moments = [datetime.fromisoformat(cell) if cell else None for cell in cells]
        zoned = any(moment and moment.tzinfo for moment in moments)
        epoch = _EPOCH.replace(tzinfo=UTC) if zoned else _EPOCH
        seconds = np.array([(m - epoch).total_seconds() if m else math.nan for m in moments])
    except (ValueError, TypeError):
        return None
    return Times(seconds, True) if zoned else _from_local(seconds)


def _from_local(seconds: Array) -> Times:
    """Times without a zone are this computer's. One offset serves all, so no gap changes."""
    known = seconds[np.isfinite(seconds)]
    if not (len(known) and _is_unix(known[0])):
        return Times(seconds, True, offset_s=0.0)
    wall = datetime.fromtimestamp(int(known[0]), UTC).replace(tzinfo=None)
    offset_s = int(known[0]) - wall.timestamp()
    return Times(seconds - offset_s, True, offset_s=offset_s)


def _instant(stamp: re.Match[str] | None, day_first: bool) -> float:
    if not (stamp and stamp["date"]):
        return math.nan
    return _days(stamp["date"], day_first) * _DAY_S + (_time_of_day(stamp) if stamp["h"] else 0)


def _time_of_day(stamp: re.Match[str]) -> float:
    hour = int(stamp["h"])
    if hour > (12 if stamp["half"] else 23):
        return math.nan
    if stamp["half"]:
        hour = hour % 12 + (12 if stamp["half"] == "pm" else 0)
    minutes = 60 * hour + int(stamp["m"])
    if (zone := stamp["zone"]) and zone[0] in "+-":
        minutes -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[-2:]))
    return 60 * minutes + float((stamp["s"] or "0").replace(",", "."))


@lru_cache(maxsize=1024)
def _days(text: str, day_first: bool) -> float:
    """Days since 1970. `day_first` counts only where the spelling leaves the order open."""
    if text.isdecimal():
        return int(text) - _SERIAL_1970
    first, second, third = re.split(r",?[-/. ]", text)
    if first.isdecimal() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isdecimal() and (day_first or "." in text or not second.isdecimal()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    try:
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        moment = date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    except ValueError:
        return math.nan
    return (moment - _EPOCH.date()).days
