"""A logger's table as a recording: its CO2, and any temperature and air pressure."""

import re
from math import nan

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.errors import InputError
from vo2mask.reading import Table, Times, placeholders, read_times
from vo2mask.reading.header import Column
from vo2mask.reading.table import listed
from vo2mask.recording import Array, ColumnUse, Extras, Gas, Pressure, Recording
from vo2mask.room.period import Period

_CO2_NAMES = (
    "co2|carbondioxide|kohlen(stoff)?dioxid|koo?l(stof)?dioxid|diox[iy]d[eo]decarbon|anidride",
    "ppm",
)
_NOT_CO2 = re.compile("co2eq|voc|temp|humid|pressure|outdoor|outside|alarm|status|batter|signal")
_ESTIMATED_CO2 = re.compile(r"(?<![a-z])e[-_ ]?co[2₂]", re.I)  # but not office_co2
_TEMPERATURE = re.compile("temp")
_PRESSURE = re.compile("press|baro|druck|druk|presion|tryck|hpa$|mbar$")
_NOT_THE_ROOMS = re.compile("outdoor|outside|dew|sealevel|qnh|relative|vapou?r|diff")
_HPA_PER = {"hpa": 1, "mbar": 1, "kpa": 10, "mmhg": 1.33322, "inhg": 33.8639, "atm": 1013.25}
_HPA_PER |= {"pa": 0.01, "psi": 68.9476}
_INDOOR_HPA = (600, 1100)


def as_recording(
    table: Table, co2_column: str | None, time_column: str | None, period: Period
) -> tuple[Recording, ColumnUse]:
    times = read_times(table, time_column)
    column = table.column(co2_column) if co2_column else _co2_column(table)
    read = table.numbers(column)
    table.warn_untimed(np.isnan(times.seconds) & np.isfinite(read))
    chosen, notices = period.select(table.name, times)
    lost = _placeholders(read)
    ppm = np.where(lost, 0, read) * (1e4 if "pct" in column.keys[0] else 1)  # 0 is screened out
    warmth, barometer = _named(table, _TEMPERATURE), _named(table, _PRESSURE)
    # A logger that has no CO2 to give has nothing in its other columns either.
    beside = [np.where(chosen & ~lost, _values(table, c), nan) for c in (warmth, barometer)]
    temperature_c = _temperature_c(warmth, beside[0])
    hpa = _pressure_hpa(table, barometer, beside[1])
    rows = np.flatnonzero(chosen)
    time_s = _over_clock_change(table, rows, times)
    steps = np.diff(time_s[rows])
    if (steps < 0).any() and (steps > 0).any():
        rows = _in_order(table, rows, time_s)
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    rows = rows[(np.diff(time_s[rows], prepend=nan) != 0) | (np.diff(ppm[rows], prepend=nan) != 0)]
    absent = np.full(rows.size, nan)
    gas = Gas(time_s[rows], absent, ppm[rows], temperature_c[rows], absent)
    extras = Extras(time_s[rows], hpa[rows], absent, absent, absent, absent)
    used = {"time": times.column, "co2_ppm": column, "temperature_c": warmth}
    used["pressure_hpa"] = barometer if np.isfinite(hpa).any() else None
    recording = Recording(
        table.name, Pressure(), gas, extras, warnings=(*notices, *table.warnings)
    )
    return recording, table.use(used)


def _placeholders(values: Array) -> series.Mask:
    return (values == 0) | placeholders.find(values)


def _over_clock_change(table: Table, rows: series.Index, times: Times) -> Array:
    """A log in local time repeats an hour of the night when summer time ends."""
    time_s = times.seconds.copy()
    steps = np.diff(time_s[rows])
    usual = series.median(steps)
    falls = np.flatnonzero(np.abs(steps - usual + 3600) <= usual / 2)
    if times.offset_s is None or falls.size != 1 or not 0 < usual < 3600:
        return time_s
    first = rows[falls[0] + 1]
    if not 0 < time_s[first] < 1e10 or times.shown(time_s[first]).hour > 3:
        return time_s
    time_s[first:] += 3600
    text = f"the clock goes back an hour at line {table.lines[first]}, as when summer time ends."
    table.warn("clock_changed", f"{text} Time was taken to run on.")
    return time_s


def _in_order(table: Table, rows: series.Index, time_s: Array) -> series.Index:
    """A few late rows can be sorted. A clock that starts again would interleave two stretches."""
    behind = time_s[rows] < np.maximum.accumulate(time_s[rows])
    starts, stops = series.runs(behind)
    line = table.lines[rows[starts[(stops - starts).argmax()]]]
    if (stops - starts).max() > 5:
        raise InputError(
            f"{table.label}, line {line}: time goes back, as when a logger restarts or the "
            "clocks change. Split the file there, choose a part of it with --start and --end, or "
            "choose another column with --time-column."
        )
    table.warn("rows_sorted", f"rows were out of order, as at line {line}, and were sorted.")
    return rows


def _co2_column(table: Table) -> Column:
    if given := [column for column in table.columns if column.given.lower().startswith("co2")]:
        return given[0]
    others = [c for c in table.columns if not c.is_time and not _NOT_CO2.search(c.keys[0])]
    others = [column for column in others if not _ESTIMATED_CO2.search(column.name)]
    for pattern in _CO2_NAMES:
        found = [column for column in others if re.search(pattern, column.keys[0])]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{table.label}: the columns {listed(found)} could each be the room's CO2. "
                "Name one with --co2-column."
            )
    gases = [column for column in others if column.keys[0].startswith("gas")]
    airlike = [c for c in gases if 350 <= series.median(table.numbers(c)) <= 10_000]
    if len(airlike) != 1:
        raise InputError(
            f"{table.label} has no column named like CO2. Its columns are "
            f"{listed(table.columns)}. Name the one that holds CO2 in ppm with --co2-column."
        )
    table.warn(
        "column_inferred",
        f"{airlike[0]} was taken for CO2, as the only gas column with values like indoor air. "
        "Confirm or change that with --co2-column.",
    )
    return airlike[0]


def _named(table: Table, pattern: re.Pattern[str]) -> Column | None:
    if any(pattern.search(column.keys[0]) for column in table.unwanted):
        return None
    found = [
        column
        for column in table.columns
        if pattern.search(column.keys[0])
        and not (column.is_time or _NOT_THE_ROOMS.search(column.keys[0]))
    ]
    return min(found, key=lambda column: not column.given, default=None)


def _values(table: Table, column: Column | None) -> Array:
    return table.try_numbers(column, table.cells(column)) if column else np.full(len(table), nan)


def _temperature_c(column: Column | None, values: Array) -> Array:
    """No room that someone sits in is at exactly 0 or -1 degrees, or over 120 of either kind."""
    values = np.where(_placeholders(values) | (np.abs(values) > 120), nan, values)
    key = column.keys[0] if column else ""
    too_hot = series.median(values) > 45 and not re.search("c$|celsius", key)
    return (values - 32) / 1.8 if too_hot or re.search("f$|fahr", key) else values


def _pressure_hpa(table: Table, column: Column | None, values: Array) -> Array:
    """Without a unit, the values must suit just one. 760 could be mmHg, or hPa at altitude."""
    values = np.where(_placeholders(values), nan, values)
    if column is None or not (values > 0).any():
        return values * nan
    stated = [factor for unit, factor in _HPA_PER.items() if column.keys[0].endswith(unit)]
    usual = series.median(values[values > 0])
    possible = stated[:1] or set(_HPA_PER.values())
    fitting = [f for f in possible if _INDOOR_HPA[0] <= usual * f <= _INDOOR_HPA[1]]
    if len(fitting) == 1:
        return values * fitting[0]
    table.warn(
        "column_left_out",
        f"{column} is no air pressure in a known unit, and was left out. Give its unit with "
        f"--column pressure_hpa={column.index + 1} or pressure_mmhg, or give --pressure-hpa.",
    )
    return values * nan
