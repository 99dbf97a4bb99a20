"""Which rows below a header are data, and how their cells line up with its names."""

import re
from itertools import pairwise

from vo2mask.reading.header import KEPT_EMPTY_ROWS, MAX_COLUMNS, Column, Row, plain_numbers
from vo2mask.reading.sheets import Sheet

_NOT_DATA = re.compile(r"#(?![a-z/]+[!?]?$)|```|(totals?|sum|mean|average|max vo2):?$", re.I)
_NEXT_SECTION = ("events", "summary")  # as in a Parvo Medics export


def data_rows(sheet: Sheet) -> tuple[list[int], list[Row]]:
    """The rows of data, after their numbers among the sheet's rows, counted from 1."""
    first, panel, names = sheet.header.first_data_row, sheet.header.panel, sheet.names
    lines, kept = [], []
    for line, row in enumerate(sheet.rows[first:], first + 1):
        if not (row and row[0][:1].isdigit()):
            filled = _filled(row[panel:])
            if 0 < len(filled) <= 2 and filled[0].lower() in _NEXT_SECTION:
                break
            if not filled or _NOT_DATA.match(filled[0]) or filled == names:
                continue
        lines.append(line)
        kept.append(row)
    # A lone cell far below the table was typed or pasted there by accident.
    while lines[1:] and lines[-1] - lines[-2] > KEPT_EMPTY_ROWS and len(_filled(kept[-1])) == 1:
        del lines[-1], kept[-1]
    return lines, kept


def _filled(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def lined_up(rows: list[Row], columns: tuple[Column, ...]) -> tuple[list[Row], tuple[Column, ...]]:
    """Rows and columns, made to agree where the header has too few or too many places.

    R starts each row with a number that the header does not name, and an owner may add unnamed
    columns at the right. Where the time lies tells one from the other.
    """
    sample, width = rows[: min(50, len(rows) - 1)], len(columns)
    longest = max(map(len, rows), default=0)
    while width > longest and not columns[width - 1].name:  # separators after the last name
        width -= 1
    columns = columns[:width]
    long = [row for row in sample if "".join(row[width:]).strip()]
    if not long or min(map(len, sample)) < width:
        return rows, columns
    time = next((column.index for column in columns if column.is_time), None)
    here, shifted = (time is not None and _is_time(long, time + by) for by in (0, 1))
    if _are_numbered(sample, width) and (shifted or not here):
        return [row[1:] for row in rows], columns
    counted = all(row[0].isdecimal() for row in sample)
    # Whole numbers throughout may be the halves of numbers with a decimal comma.
    has_decimals = any(re.search(r"\d[.,]\d", cell) for row in long for cell in row[1:])
    if len(long) > len(sample) / 4 + 1 and here and has_decimals and not (counted and shifted):
        wide = min(max(map(len, long)), MAX_COLUMNS)
        return rows, (*columns, *(Column(index, "") for index in range(width, wide)))
    return rows, columns


def _are_numbered(rows: list[Row], width: int) -> bool:
    return (
        all(len(row) > width and not "".join(row[width + 1 :]).strip() for row in rows)
        and all(row[0].isdecimal() and len(row[0]) < 10 for row in rows)
        and all(int(b[0]) == int(a[0]) + 1 for a, b in pairwise(rows))
        and not all(row[1].isdecimal() for row in rows)  # halves of a decimal comma
    )


def _is_time(rows: list[Row], index: int) -> bool:
    cells = [row[index] for row in rows]
    numbers = plain_numbers(cells)
    return all(":" in cell for cell in cells) or (bool(numbers) and numbers == sorted(numbers))
