"""CSV text, a workbook or a JSON list, as rows of text cells with a header among them."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from vo2mask.errors import InputError
from vo2mask.reading import delimited, instructables
from vo2mask.reading.files import File, check_size, decode
from vo2mask.reading.header import MAX_COLUMNS, SEARCHED_ROWS, Header, Row, find_header, quoted
from vo2mask.reading.history import history_rows, is_history
from vo2mask.reading.workbooks import workbook_pages
from vo2mask.reading.zan import is_zan, zan_rows

MAX_JSON_MB = 8
_LIKE_JSON = re.compile(r'\s*(\[\s*[\[{]|\{\s*")')


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    header: Header
    open_ended: bool = False  # the last line has no line end, so it may have been cut
    lines: list[int] | None = None  # each row's line in the file, if that is not its own number
    title: str = ""  # in a workbook

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.header.columns if column.name]

    @property
    def merit(self) -> tuple[tuple[int, ...], int]:
        return self.header.score, len(self.rows)


def load_sheets(file: File) -> list[Sheet]:
    """Each of a workbook's sheets that has a header, or the one table of any other file."""
    if (pages := workbook_pages(file)) is None:
        return [_from_text(file)]
    sheets = [
        Sheet(rows, header, lines=lines, title=title or f"sheet {number}")
        for number, (title, rows, lines) in enumerate(pages, 1)
        if (header := find_header(rows))
    ]
    _required(sheets[0].header if sheets else None, file)
    return sheets


def best_sheet(file: File, sheets: list[Sheet]) -> Sheet:
    """The one that is most like a table of readings."""
    best = max(sheets, key=lambda sheet: sheet.merit)
    alike = [quoted(sheet.title) for sheet in sheets if sheet.names == best.names]
    if len(alike) > 1:
        raise InputError(
            f"{file.label} has the same kind of table on the sheets {', '.join(alike[:20])}. "
            "Save the one you mean as a file of its own."
        )
    if is_history(best.header):
        return _rebuilt(file, *history_rows(file, best.rows, best.header))
    return best


def _from_text(file: File) -> Sheet:
    text = decode(file.read(), file.label)
    if is_zan(text):
        check_size(file, text.count("\n"), text.count(","))
        return _rebuilt(file, *zan_rows(text, file.label))
    if instructables.is_captured(text[: delimited.HEAD_CHARS // 4]):
        check_size(file, text.count("\n"), text.count(","))
        return _rebuilt(file, *instructables.captured_rows(text))
    if _LIKE_JSON.match(text) and (records := _json_rows(file, text)):
        return Sheet(records, _required(find_header(records), file))
    if text.lstrip()[:1] == "<" and text.rstrip().endswith(">"):
        raise InputError(
            f"{file.label} is a web page or XML, but no Excel workbook. "
            "Export the breaths or readings themselves, as CSV or for Excel."
        )
    return _from_delimited(file, text)


def _from_delimited(file: File, text: str) -> Sheet:
    text, kept = delimited.without_empty_rows(text)
    separator, header = delimited.layout(text)
    header = _required(header, file)
    check_size(file, text.count("\n"), text.count(separator))
    rows = delimited.split(text, separator)
    if any(cell.strip() for cell in rows[header.row][MAX_COLUMNS:]):
        raise InputError(
            f"{file.label} has more than the limit of {MAX_COLUMNS:,} columns. "
            "Save a copy with only those that you need."
        )
    if separator == "," and (names := delimited.names_with_commas(text, rows, header)):
        rows[header.row] = names
        header = _required(find_header(rows), file)
    open_ended = not text.rstrip(" ").endswith(("\n", '"'))
    return Sheet(rows, header, open_ended, [line for run in kept for line in run])


def _rebuilt(file: File, rows: list[Row], lines: list[int]) -> Sheet:
    """Rows that we laid out ourselves. `lines` has the file's line for each of the last ones."""
    numbers = [0] * (len(rows) - len(lines)) + lines
    return Sheet(rows, _required(find_header(rows), file), lines=numbers)


def peek_header(file: File) -> Header | None:
    """The header of a text file, from its first lines alone."""
    head = file.head(delimited.HEAD_CHARS // 4)
    try:
        return delimited.layout(decode(head, file.label))[1]
    except InputError:
        return None


def _required(header: Header | None, file: File) -> Header:
    if header is None:
        raise InputError(
            f"{file.label} has no row of column names in its first {SEARCHED_ROWS} rows. "
            "Put one above the data, with commas, semicolons or tabs between the names."
        )
    return header


def _json_rows(file: File, text: str) -> list[Row]:
    """The rows of the one list of objects in a JSON text, or none."""
    if len(text) > MAX_JSON_MB * 10**6:
        raise InputError(
            f"{file.label} is JSON, and larger than the limit of {MAX_JSON_MB} MB for that. "
            "Export it as CSV, or split it."
        )
    try:
        lists = list(_record_lists(json.loads(text)))
    except (ValueError, RecursionError):
        return []
    if len(lists) != 1:
        return []
    names = list(dict.fromkeys(name for record in lists[0] for name in record))
    check_size(file, len(lists[0]), len(names) * len(lists[0]))
    return [names, *([_text(record.get(name)) for name in names] for record in lists[0])]


def _record_lists(value: Any) -> Iterable[list[dict[str, Any]]]:
    children = list(value.values()) if isinstance(value, dict) else value
    if isinstance(children, list):
        inner = [found for child in children for found in _record_lists(child)]
        if inner:
            yield from inner
        elif children is value and len(value) > 1 and all(isinstance(v, dict) for v in value):
            yield value


def _text(value: Any) -> str:
    return "" if value is None else str(value)
