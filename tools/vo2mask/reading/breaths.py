"""A breath table, ours or a metabolic cart's."""

from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from vo2mask.errors import InputError
from vo2mask.reading.header import Column
from vo2mask.reading.quantities import read_quantities
from vo2mask.reading.table import Table
from vo2mask.reading.times import read_durations, read_times, time_columns, typical, unit_s
from vo2mask.recording import Array, BreathTable

MAX_HOURS = 48
_ROW_STEP_S = (0.5, 61.0)  # from the quickest breath to the longest averaging bin
_RESTART_S = 30.0


def build_breaths(table: Table) -> BreathTable:
    if not len(table):
        raise InputError(f"{table.label} has column names but no breaths. Export it again.")
    columns = read_quantities(table)
    time_s, started = _time(table)
    table.warn_untimed(np.isnan(time_s) & np.isfinite(columns["vo2_ml_min"]))
    order = _in_order(table, time_s)
    columns = {name: values[order] for name, values in columns.items()}
    columns["hr_bpm"][columns["hr_bpm"] <= 0] = np.nan  # carts write 0 for no strap
    if not (columns["power_w"] > 0).any():
        columns["power_w"][:] = np.nan
    per_kg = columns.pop("vo2_ml_kg_min")
    return BreathTable(
        name=PurePath(table.name).stem,
        time_s=time_s[order],
        mass_kg=_mass(columns["vo2_ml_min"], per_kg) or _stated_mass(table),
        started=started,
        warnings=tuple(table.warnings),
        columns=None,
        **columns,
    )


def _time(table: Table) -> tuple[Array, float | None]:
    """Seconds, and the Unix time of second zero if the table has dates."""
    timed = time_columns(table)
    stated = (column for column in timed if unit_s(column) and typical(table.cells(column)))
    column = table.find("time_s") or next(stated, None) or next(iter(timed), None)
    if column is None:
        raise InputError(f"{table.label} has no time column. Name it time_s or time_min.")
    cell = typical(table.cells(column))
    if ":" in cell[:5]:
        return read_durations(table, column), None
    if unit := unit_s(column):
        return table.numbers(column) * unit, None
    if np.nan_to_num(table.try_numbers(column, [cell])[0], nan=np.inf) < 1e4:
        return _without_unit(table, column), None
    times = read_times(table, column.name)
    start = float(np.fmin.reduce(times.seconds))
    return times.seconds - start, start if times.dated and 0 < start < 1e10 else None


def _without_unit(table: Table, column: Column) -> Array:
    values = table.numbers(column)
    steps = np.diff(np.sort(values))
    step = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    units = {"seconds": 1.0, "minutes": 60.0}
    fitting = [name for name, s in units.items() if _ROW_STEP_S[0] <= step * s <= _ROW_STEP_S[1]]
    if len(fitting) != 1:
        raise InputError(
            f"{table.label}: the column {column} could be in seconds or in minutes. "
            "Rename it time_s or time_min."
        )
    table.warn("unit_inferred", f"{column} has no unit. Its steps show it to be in {fitting[0]}.")
    return values * units[fitting[0]]


def _in_order(table: Table, time_s: Array) -> NDArray[np.intp]:
    """The rows that have a time, by time. Sorting must not shuffle two tests into one."""
    rows = np.flatnonzero(np.isfinite(time_s))
    if not len(rows):
        raise InputError(f"{table.label} has no row with a time. Fill in the time column.")
    if np.ptp(time_s[rows]) > MAX_HOURS * 3600:
        raise InputError(
            f"{table.label} spans more than the limit of {MAX_HOURS} hours. "
            "Check the time column for a wrong value or unit."
        )
    steps = np.diff(time_s[rows])
    falls = np.flatnonzero(steps < 0)
    if 0 < len(falls) <= 5 and steps.min() < -max(_RESTART_S, 3 * np.median(np.abs(steps))):
        line = table.lines[rows[np.argmin(steps) + 1]]
        raise InputError(
            f"{table.label}, line {line}: the time goes back by {-steps.min():.0f} s. "
            "If the file holds two tests, split it. Otherwise correct the time or sort by it."
        )
    if len(falls):
        table.warn("rows_sorted", "the rows were not in order of time, and were sorted.")
    return rows[np.argsort(time_s[rows], kind="stable")]


def _mass(vo2_ml_min: Array, per_kg: Array) -> float | None:
    both = (vo2_ml_min > 0) & (per_kg > 0.1)
    mass = float(np.median(vo2_ml_min[both] / per_kg[both])) if both.any() else 0.0
    return round(mass, 1) if 5 <= mass <= 400 else None


def _stated_mass(table: Table) -> float | None:
    stated = [row[1] for row in table.preamble if row[:1] == ("Weight (kg)",) and row[1]]
    return float(stated[0].replace(",", ".")) if stated else None
