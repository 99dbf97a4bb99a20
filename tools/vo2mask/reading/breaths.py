"""A breath table, ours or a metabolic cart's."""

from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from vo2mask.errors import InputError
from vo2mask.reading import instructables, placeholders
from vo2mask.reading.candidates import CO2_PER_KG, PER_KG, VCO2, VO2
from vo2mask.reading.elapsed import join_phases, phases, read_elapsed, time_column
from vo2mask.reading.header import Column, is_value
from vo2mask.reading.quantities import Quantities
from vo2mask.reading.table import Table
from vo2mask.recording import Array, BreathTable, ColumnUse

MAX_HOURS = 48
_RESTART_S = 30.0
_NOT_KEPT = (PER_KG, CO2_PER_KG, "rer")
_OUR_RATIOS = ("rer", "ve_vo2", "ve_vco2")  # breaths.csv has them, and we work them out again


def build_breaths(table: Table, mass_kg: float | None = None) -> BreathTable:
    """`mass_kg` is needed only for a table that has VO2 per kg alone."""
    if not len(table):
        raise InputError(f"{table.label} has column names but no breaths. Export it again.")
    if is_log := instructables.is_log(table.columns):
        table.columns = instructables.with_units(table.columns)
        table.warn("diy_log", instructables.WARNING)
    clock, names = time_column(table), phases(table)
    names = [names[row] for row in _drop_remarks(table, clock)]
    found = Quantities(table, mass_kg)
    columns = {name: v for name, v in found.values.items() if name not in _NOT_KEPT}
    for co2 in filter(instructables.is_co2, table.columns if is_log else ()):
        columns[VCO2] = instructables.unclipped(columns[VCO2], table.numbers(co2))
    time_s, started = read_elapsed(table, clock, columns[VO2])
    # COSMED may pad the end with rows of zeros.
    time_s[(time_s == 0) & ~(columns[VO2] > 0) & (np.fmax.accumulate(time_s) > 0)] = np.nan
    time_s = join_phases(table, clock, time_s, names)
    order = _in_order(table, clock, time_s)
    time_s, columns = time_s[order], {name: values[order] for name, values in columns.items()}
    columns, zeros = placeholders.without_zeros(table, columns)
    placeholders.check_peak(table, time_s, columns, zeros | found.lost[order])
    left = [column for column in table.numeric() if column not in (clock, *found.columns)]
    unused = [column.label for column in left if column.name not in _OUR_RATIOS]
    return BreathTable(
        name=PurePath(table.name).stem,
        time_s=time_s,
        mass_kg=found.mass_kg,
        started=started,
        warnings=tuple(table.warnings),
        athlete=None,
        columns=ColumnUse({"time_s": clock.label, **found.used}, tuple(unused)),
        **columns,
    )


def _drop_remarks(table: Table, clock: Column) -> list[int]:
    """Leaves out the rows without a time, and returns the rows that stay.

    They are headings, summaries and footers, which may name the person, so none is quoted.
    """
    cells = table.cells(clock)
    timed = [row for row, cell in enumerate(cells) if is_value(cell)]
    if not timed:
        raise InputError(f"{table.label} has no row with a time in {clock}. Export it again.")
    least = max(table.count_values(timed[len(timed) // 2]) - 1, 1)  # as many as a breath has
    lost = np.zeros(len(cells), bool)
    for row in set(range(min(timed[-1] + 2, len(cells)))).difference(timed):
        lost[row] = table.count_values(row) >= least
    table.warn_untimed(lost)
    table.keep(timed)
    return timed


def _in_order(table: Table, clock: Column, time_s: Array) -> NDArray[np.intp]:
    """The rows that have a time, by time. Sorting must not shuffle two tests into one."""
    rows = np.flatnonzero(np.isfinite(time_s))
    if not len(rows):
        raise InputError(f"{table.label} has no row with a time in {clock}. Export it again.")
    if np.ptp(time_s[rows]) > MAX_HOURS * 3600:
        raise InputError(
            f"{table.label} spans more than the limit of {MAX_HOURS} hours. "
            "Check the time column for a wrong value or unit."
        )
    steps = np.diff(time_s[rows])
    falls = np.flatnonzero(steps < 0)
    few = 0 < len(falls) <= max(5, len(steps) / 10)  # a shuffled table has many
    if few and steps.min() < -max(_RESTART_S, 3 * np.median(np.abs(steps))):
        line = table.lines[rows[np.argmin(steps) + 1]]
        raise InputError(
            f"{table.label}, line {line}: the time goes back by {-steps.min():.0f} s. If it "
            f"starts again with each phase of one test, give --column phase_time="
            f"{clock.index + 1}. If the file holds several tests, add a column named "
            '"subject" that tells them apart, or export them one by one.'
        )
    if len(falls):
        table.warn("rows_sorted", "the rows were not in order of time, and were sorted.")
    return rows[np.argsort(time_s[rows], kind="stable")]
