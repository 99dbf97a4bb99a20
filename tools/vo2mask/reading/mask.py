"""A mask recording from its tables."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading.clock import Stream, merge
from vo2mask.reading.header import Column, key_of
from vo2mask.reading.table import Table
from vo2mask.reading.times import Times, read_times
from vo2mask.recording import Extras, Gas, Guide, Meta, Pressure, Recording

_PARTS = {"pressure": Pressure, "gas": Gas, "extras": Extras}
READINGS = {
    role: [field.name for field in fields(part) if field.name != "time_s"]
    for role, part in _PARTS.items()
}
COLUMNS = {**READINGS, "guide": ["step", "planned_power_w", "planned_speed_km_h"]}


def role_of(columns: Iterable[Column]) -> str | None:
    """Which file of a recording has these columns, if any."""
    keys = {key for column in columns for key in column.keys}
    telling = {"pressure": ["pressure_pa"], "gas": ["o2_percent"]}
    if "timestampms" in keys:
        telling = {**READINGS, "gas": ["o2_percent", "co2_ppm"], "guide": COLUMNS["guide"][1:]}
    elif "timestamp" not in keys:
        return None
    return next((r for r, names in telling.items() if keys.intersection(map(key_of, names))), None)


def build_recording(name: str, label: str, tables: Mapping[str, Table], meta: Meta) -> Recording:
    hosts = {role: _host_times(tables[role]) for role in _PARTS if role in tables}
    streams = [_stream(tables[role], role, host) for role, host in hosts.items()]
    if not any(len(stream.mask_ms) for stream in streams):
        raise InputError(f"{label} has column names but no samples. Record the test again.")
    guide = tables.get("guide")
    merged = merge(streams, label, _stream(guide, "guide", _host_times(guide)) if guide else None)
    event_s, events = merged.events
    parts = {
        role: _PARTS[role](time_s, *np.ascontiguousarray(values.T))
        for role, (time_s, values) in zip(hosts, merged.series, strict=True)
    }
    dated = all(host.dated or np.isnan(host.seconds).all() for host in hosts.values())
    return Recording(
        name=name,
        meta=meta,
        started=round(merged.host_s, 3) if dated and 0 < merged.host_s < 1e10 else None,
        warnings=(*(w for table in tables.values() for w in table.warnings), *merged.warnings),
        guide=Guide(event_s, *np.ascontiguousarray(events.T)),
        **{role: parts.get(role) or part() for role, part in _PARTS.items()},
    )


def _host_times(table: Table) -> Times:
    """The computer's time only dates the test and bridges reboots, so it may be unreadable."""
    if len(table) and table.find("timestamp"):
        try:
            return read_times(table, "timestamp")
        except InputError as error:
            cause = str(error).removeprefix(table.label).lstrip(",: ")
            table.warn("timestamps_unread", f"only timestamp_ms is used, because of {cause}")
    return Times(np.full(len(table), math.nan), False)


def _stream(table: Table, role: str, host: Times) -> Stream:
    mask_ms = table.numbers(table.column("timestamp_ms"))
    values = np.full((len(table), len(COLUMNS[role])), math.nan)
    for index, name in enumerate(COLUMNS[role]):
        if column := table.find(name):
            values[:, index] = table.numbers(column)
        elif role != "extras":
            table.warn("missing_column", f"there is no column {name}, so it counts as missing.")
    timed = np.isfinite(mask_ms)
    table.warn_untimed(~timed & np.isfinite(values).any(axis=1))
    return Stream(table.name, mask_ms[timed], host.seconds[timed], values[timed])
