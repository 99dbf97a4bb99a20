"""Home Assistant's history, which has a row for each change of any sensor, as a column each."""

from collections.abc import Sequence

from vo2mask.reading.files import File, check_size
from vo2mask.reading.header import Header, Row

_NO_STATE = ("unavailable", "unknown")


def is_history(header: Header) -> bool:
    return [column.keys[1] for column in header.columns[:2]] == ["entityid", "state"] and any(
        column.is_time for column in header.columns
    )


def history_rows(file: File, rows: Sequence[Row], header: Header) -> tuple[list[Row], list[int]]:
    """The names and then the changes, with the line number of each change."""
    when = next(column.index for column in header.columns if column.is_time)
    changes = {
        line: row
        for line, row in enumerate(rows[header.first_data_row :], header.first_data_row + 1)
        if len(row) > when and row[when].strip() and row[1].strip().lower() not in _NO_STATE
    }
    sensors = list(dict.fromkeys(row[0] for row in changes.values()))
    check_size(file, len(changes), len(changes) * len(sensors))
    wide: list[Row] = [
        [row[when], *(row[1] if row[0] == sensor else "" for sensor in sensors)]
        for row in changes.values()
    ]
    return [["time", *sensors], *wide], list(changes)
