"""What a path holds: a mask recording, or a table of flow."""

import re
from pathlib import Path

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading import Table, read_times, recording_or_table
from vo2mask.recording import Array, Recording
from vo2mask.spirometry.trace import Trace, from_flow

_UNITS = {r"mls(ec)?$": 1e-3, r"mlmin$": 1e-3 / 60, r"(lmin|lpm)$": 1 / 60, r"(ls|lsec|lps)$": 1.0}
_MOST_L_S = 25.0


def load(path: Path) -> Recording | Trace:
    found = recording_or_table(path)
    return found if isinstance(found, Recording) else _from_table(found)


def _from_table(table: Table) -> Trace:
    flow_l_s = _flow_l_s(table)
    time_s = read_times(table).seconds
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
    return from_flow(table.name, elapsed_s, flow_l_s[rows], tuple(table.warnings))


def _flow_l_s(table: Table) -> Array:
    column = table.find("flow_l_s") or table.column_like("flow")
    keys = [key.replace("btps", "") for key in column.keys]
    scale = next((by for key in keys for unit, by in _UNITS.items() if re.search(unit, key)), None)
    if scale is None:
        table.warn("unit_inferred", f"the column {column} names no unit, and was read as L/s.")
    flow_l_s = table.numbers(column) * (scale or 1.0)
    if (wild := np.flatnonzero(np.abs(flow_l_s) > _MOST_L_S)).size:
        raise InputError(
            f"{table.place(wild[0], column)}: nobody blows {flow_l_s[wild[0]]:g} L/s. Correct "
            "the value, or name the column's unit: flow_l_s, flow_l_min or flow_ml_s."
        )
    return flow_l_s
