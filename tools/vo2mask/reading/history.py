"""Home Assistant's history, which has a row for each change of any sensor, as a column each."""

from collections.abc import Sequence

from vo2mask.errors import InputError
from vo2mask.reading.files import File, check_size
from vo2mask.reading.header import Header, Row

_NO_STATE = ("unavailable", "unknown")


def is_history(header: Header) -> bool:
    keys = {column.keys[1] for column in header.columns}
    return {"entityid", "state"} <= keys and any(column.is_time for column in header.columns)


def history_rows(file: File, rows: Sequence[Row], header: Header) -> tuple[list[Row], list[int]]:
    """The names and then the changes, with the line number of each change."""
    places = {"time" if c.is_time else c.keys[1]: c.index for c in reversed(header.columns)}
    who, state, when = places["entityid"], places["state"], places["time"]
    changes = {
        line: row
        for line, row in enumerate(rows[header.first_data_row :], header.first_data_row + 1)
        if len(row) > max(who, state, when)
        and row[when].strip()
        and row[state].strip().lower() not in _NO_STATE
    }
    if not changes:
        raise InputError(f"{file.label} is a history with no readings. Export it again.")
    sensors = list(dict.fromkeys(row[who] for row in changes.values()))
    check_size(file, len(changes), len(changes) * len(sensors))
    wide: list[Row] = [
        [row[when], *(row[state] if row[who] == sensor else "" for sensor in sensors)]
        for row in changes.values()
    ]
    return [["time", *sensors], *wide], list(changes)
