"""The time of each row of a breath table, as carts and spreadsheets write it."""

import re

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading.header import TIME_NAMES, TIME_UNITS, Column, is_value, key_of
from vo2mask.reading.table import Table, listed
from vo2mask.reading.times import (
    duration_s,
    read_durations,
    read_times,
    time_columns,
    typical,
    unit_s,
)
from vo2mask.recording import Array

_DAY_S = 86400.0
_UNITS_S = {"milliseconds": 0.001, "seconds": 1.0, "minutes": 60.0, "days": _DAY_S}
_LEAST_DATE = 36_000  # a spreadsheet's count of days passed this in 1998
_LEAST_UNIX_S = 3e8
_ROW_STEP_S = (0.2, 61.0)  # from a row a heartbeat to the longest averaging bin
_TEST_S = (120.0, 4 * 3600.0)
_LONG_S = 3 * 3600.0
_RESTING_ML_MIN = 1000.0
_PLAIN = re.compile(f"({TIME_NAMES}|elapsedtime|)({TIME_UNITS})?")
PHASE = re.compile("$|.*(phase|fase|faza)|stage|step|stufe|etape|etapa|period|info|marker|event")
_MOST_PHASES = 40
_PHASE_OPENS_S = 90.0


def time_column(table: Table) -> Column:
    """A plain name comes before one like `Phase time`, and a stated unit before none."""
    timed = time_columns(table)
    filled = [column for column in timed if typical(table.cells(column))]
    given = [column for column in timed if column.given]
    own = [column for column in filled if column.keys[0] == "times"]
    plain = [column for column in filled if _PLAIN.fullmatch(column.keys[1])]
    stated = [column for column in plain or filled if unit_s(column)]
    if not timed:
        raise InputError(
            f"{table.label} has no column named like a time among {listed(table.numeric())}. "
            "Name it with --column time_s=NAME or --column time_min=NAME."
        )
    return (given or own or stated or plain or timed)[0]


def rough_times(table: Table, column: Column) -> Array:
    """In whatever unit the column has, and NaN for dates. They show where time starts again."""
    cells = table.cells(column)
    if ":" in typical(cells):
        return np.array([duration_s(cell) for cell in cells], float)
    return table.try_numbers(column, cells)


def read_elapsed(table: Table, column: Column, vo2_ml_min: Array) -> tuple[Array, float | None]:
    """Seconds, and the Unix time of second zero if the table has dates."""
    cell, unit = typical(table.cells(column)), unit_s(column)
    if ":" in cell[:5] or cell.startswith("1899-12-3"):
        seconds = _from_spreadsheet(table, column, read_durations(table, column), vo2_ml_min)
        return _unwrapped(seconds), None
    least_date = _LEAST_DATE if re.search("date|stamp", column.keys[1]) else _LEAST_UNIX_S
    if table.try_numbers(column, [cell])[0] < (_LEAST_UNIX_S / unit if unit else least_date):
        values = table.numbers(column)
        # A spreadsheet's times that lost their format are fractions of a day, whatever the unit.
        if not unit or (len(values) > 20 and 0 < np.nanmax(values * unit, initial=0) < 1):
            unit = _unit_s(table, column, values)
        if unit == _DAY_S:
            return _from_spreadsheet(table, column, (values * unit).round(2), vo2_ml_min), None
        return values * unit, None
    times = read_times(table, column)
    start = float(np.fmin.reduce(times.seconds))
    return times.seconds - start, start if times.dated and 0 < start < 1e10 else None


def _unit_s(table: Table, column: Column, values: Array) -> float:
    """The one unit that makes the rows' steps those of breaths, and their span that of a test."""
    known = np.unique(values[np.isfinite(values)])
    step, span = (np.median(np.diff(known)), np.ptp(known)) if known.size > 1 else (0.0, 0.0)
    fitting = [n for n, s in _UNITS_S.items() if _ROW_STEP_S[0] <= step * s <= _ROW_STEP_S[1]]
    if len(fitting) > 1:
        fitting = [n for n in fitting if _TEST_S[0] <= span * _UNITS_S[n] <= _TEST_S[1]]
    if len(fitting) != 1:
        raise InputError(
            f"{table.label}: the column {column} could be in seconds or in minutes. Say which "
            f"with --column time_s={column.index + 1} or --column time_min={column.index + 1}."
        )
    table.warn("unit_inferred", f"the steps of {column} show that it is in {fitting[0]}.")
    return _UNITS_S[fitting[0]]


def _from_spreadsheet(table: Table, column: Column, seconds: Array, vo2_ml_min: Array) -> Array:
    """Excel takes 4:08 for hours and minutes, and holds it as 4:08:00."""
    known = np.unique(seconds[np.isfinite(seconds)])
    if known.size < 3 or (known % 60).any() or column.keys[0] == "timeh":
        return seconds
    long_rest = np.median(np.diff(known)) <= 60 and not (vo2_ml_min > _RESTING_ML_MIN).any()
    if np.ptp(known) <= _LONG_S or long_rest:
        return seconds
    table.warn(
        "unit_inferred",
        f"{column} spans {np.ptp(known) / 3600:.0f} hours in whole minutes, as when a "
        "spreadsheet takes 4:08 for hours, so it was read as minutes and seconds. If it does "
        f"hold hours, give --column time_h={column.index + 1}.",
    )
    return seconds / 60


def _unwrapped(seconds: Array) -> Array:
    """A time shown as mm:ss starts again after an hour, and a time of day at midnight."""
    known = np.isfinite(seconds)
    before, after = seconds[known][:-1], seconds[known][1:]
    for period_s in (3600.0, _DAY_S):
        wraps = (before < period_s) & (period_s - before + after <= _ROW_STEP_S[1]) & (after >= 0)
        seconds[np.flatnonzero(known)[1:]] += period_s * np.cumsum(wraps)
    return seconds


def phases(table: Table) -> list[str]:
    """Each row's phase of the test. A name holds until the next, and all are empty if none."""
    for column in table.columns:
        if not column.is_time and PHASE.match(key_of(column.name)):
            names = [""]
            for cell in table.cells(column):
                names.append(cell.strip() or names[-1])
            is_row_number = not column.name and is_value(names[-1])
            if 2 < len(set(names)) <= _MOST_PHASES and not is_row_number:
                return names[1:]
    return [""] * len(table)


def join_phases(table: Table, column: Column, time_s: Array, names: list[str]) -> Array:
    """Lays phases end to end if time starts again with each, unless the first one recurs."""
    rows = np.flatnonzero(np.isfinite(time_s))
    joined, told = time_s.copy(), column.keys[1].startswith("phasetime")
    restarts = 0
    for fall in np.flatnonzero(np.diff(time_s[rows]) < 0):
        last, first = rows[fall], rows[fall + 1]
        opens = names[first] not in (names[last], names[rows[0]])
        near_zero = time_s[first] <= _PHASE_OPENS_S and time_s[first] < time_s[last] / 2
        if near_zero and (opens or told):
            joined[first:] += time_s[last]
            restarts += 1
    if restarts:
        text = f"{column} starts again with each phase. {restarts + 1} phases were joined."
        table.warn("phases_joined", text)
    return joined
