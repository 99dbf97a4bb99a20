"""What a path holds: a mask recording, or a table of flow."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.errors import InputError
from vo2mask.reading import Table, Times, read_times, recording_or_table
from vo2mask.reading.header import Column
from vo2mask.reading.times import time_columns, unit_s
from vo2mask.recording import Array, Recording
from vo2mask.spirometry.trace import Trace, from_flow

_UNITS = {r"mls(ec)?$": 1e-3, r"mlmin$": 1e-3 / 60, r"(lmin|lpm)$": 1 / 60, r"(ls|lsec|lps)$": 1.0}
_FLOW = re.compile("flow|fluss|debit|flujo|fluxo|flode")
_STEP_S = (0.0004, 0.26)
_MOST_L_S = 25.0


def load(path: Path, columns: Mapping[str, str] | None = None) -> Recording | Trace:
    found = recording_or_table(path, columns)
    return found if isinstance(found, Recording) else _from_table(found)


def _from_table(table: Table) -> Trace:
    column = _flow_column(table)
    flow_l_s, times = _flow_l_s(table, column), _times(table)
    time_s = times.seconds
    timed = np.isfinite(time_s)
    table.warn_untimed(~timed & np.isfinite(flow_l_s))
    rows = np.flatnonzero(timed)
    if rows.size and time_s[rows[0]] > time_s[rows[-1]] and (np.diff(time_s[rows]) <= 0).all():
        rows = rows[::-1]
    repeated = (np.diff(time_s[rows]) == 0) & (np.diff(flow_l_s[rows]) == 0)
    rows = np.delete(rows, np.flatnonzero(repeated) + 1)
    if (back := np.flatnonzero(np.diff(time_s[rows]) <= 0)).size:
        raise InputError(
            f"{table.label}, line {table.lines[rows[back[0] + 1]]}: time does not advance. "
            "Give the rows in order on one clock, with enough decimals to tell them apart."
        )
    elapsed_s = time_s[rows] - time_s[rows[:1]]
    trace = from_flow(table.name, elapsed_s, flow_l_s[rows], tuple(table.warnings))
    return replace(trace, columns=table.use({"time_s": times.column, "flow_l_s": column}))


def _times(table: Table) -> Times:
    """Without a unit, the steps must suit seconds or milliseconds. Steps of 1 may be a count."""
    column = next(iter(time_columns(table)), None)
    if column and not unit_s(column):
        values = table.try_numbers(column, table.cells(column))
        step = series.median(np.abs(np.diff(values)))
        for unit, seconds in (("seconds", 1.0), ("milliseconds", 0.001)):
            if _STEP_S[0] <= step * seconds <= _STEP_S[1] and step != 1:
                table.warn("unit_inferred", f"the steps of {column} show that it is in {unit}.")
                return Times(table.numbers(column) * seconds, False, column)
    return read_times(table)


def _flow_column(table: Table) -> Column:
    named = [column for column in table.columns if _FLOW.search(column.keys[0])]
    own = [column for column in named if column.given or column.keys[0] == "flowls"]
    return table.only(own or named, "the flow") or table.column("flow")


def _flow_l_s(table: Table, column: Column) -> Array:
    keys = [key.replace("btps", "") for key in column.keys]
    scale = next((by for key in keys for unit, by in _UNITS.items() if re.search(unit, key)), None)
    if scale is None:
        table.warn("unit_inferred", f"the column {column} names no unit, and was read as L/s.")
    flow_l_s = table.numbers(column) * (scale or 1.0)
    if (wild := np.flatnonzero(np.abs(flow_l_s) > _MOST_L_S)).size:
        raise InputError(
            f"{table.place(wild[0], column)}: nobody blows {flow_l_s[wild[0]]:g} L/s. Correct "
            f"it, or give the unit with --column flow_l_min={column.index + 1} or flow_ml_s."
        )
    return flow_l_s
