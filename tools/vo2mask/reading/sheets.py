"""CSV text, a workbook or a JSON list, as rows of text cells with a header among them."""

import csv
import datetime
import io
import json
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from vo2mask.errors import InputError
from vo2mask.reading.files import File, decode, in_zip
from vo2mask.reading.header import MAX_COLUMNS, SEARCHED_ROWS, Header, Row, find_header
from vo2mask.reading.zan import is_zan, zan_rows

MAX_ROWS = 1_000_000
MAX_CELLS = 6_000_000
MAX_WORKBOOK_MB = 32
MAX_JSON_MB = 8
_MAX_SHEETS = 20
_HEAD_CHARS = 32_000
_SEPARATORS = ";\t|,"  # the comma is last because it also turns up inside names and numbers


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    header: Header
    open_ended: bool = False  # the last line has no line end, so it may have been cut
    lines: list[int] | None = None  # of the data in the file, if not the rows' own numbers


def load_sheet(file: File) -> Sheet:
    if file.is_zip():
        return _workbook(file)
    text = decode(file.read(), file.label)
    if is_zan(text):
        _check_size(file, text.count("\n"), text.count(","))
        rows, lines = zan_rows(text, file.label)
        return Sheet(rows, _required(find_header(rows), file), lines=lines)
    if text.lstrip()[:1] in "[{" and (records := _json_rows(text)):
        return Sheet(records, _required(find_header(records), file))
    separator, header = _layout(text)
    header = _required(header, file)
    _check_size(file, text.count("\n"), text.count(separator))
    return Sheet(_split(text, separator), header, not text.rstrip(" ").endswith(("\n", '"')))


def peek_header(file: File) -> Header | None:
    """The header of a text file, from its first lines alone."""
    head = file.head(_HEAD_CHARS)
    try:
        return _layout(decode(head, file.label))[1]
    except InputError:
        return None


def is_workbook(members: dict[str, list[File]]) -> bool:
    return any(member.name == "workbook.xml" for member in members.get("xl", []))


def _required(header: Header | None, file: File) -> Header:
    if header is None:
        raise InputError(
            f"{file.label} has no row of column names in its first {SEARCHED_ROWS} rows. "
            "Put one above the data, with commas, semicolons or tabs between the names."
        )
    return header


def _check_size(file: File, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{file.label} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Split it into shorter tests."
        )


def _layout(text: str) -> tuple[str, Header | None]:
    head = "\n".join(text[:_HEAD_CHARS].split("\n")[: SEARCHED_ROWS + 10])
    found = [(s, h) for s in _SEPARATORS if s in head and (h := find_header(_split(head, s)))]
    return max(found, key=lambda pair: pair[1].score) if found else (",", None)


def _split(text: str, separator: str) -> list[Row]:
    if '"' in text:
        try:
            stream = io.StringIO(text)
            return list(
                csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error:  # a stray quote must not swallow the lines after it
            return [_split_line(line, separator) for line in text.split("\n")]
    return [tuple(line.split(separator)) for line in text.split("\n")]


def _split_line(line: str, separator: str) -> Row:
    if line.count('"') % 2 or len(line) >= csv.field_size_limit():
        return [line]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _json_rows(text: str) -> list[Row]:
    """The rows of the one list of objects in a JSON text, or none."""
    if len(text) > MAX_JSON_MB * 10**6:
        return []
    try:
        lists = list(_record_lists(json.loads(text)))
    except (ValueError, RecursionError):
        return []
    if len(lists) != 1:
        return []
    names = list(dict.fromkeys(name for record in lists[0] for name in record))
    if len(names) * len(lists[0]) > MAX_CELLS:
        return []
    return [names, *([_text(record.get(name)) for name in names] for record in lists[0])]


def _record_lists(value: Any) -> Iterable[list[dict[str, Any]]]:
    children = list(value.values()) if isinstance(value, dict) else value
    if isinstance(children, list):
        inner = [found for child in children for found in _record_lists(child)]
        if inner:
            yield from inner
        elif children is value and len(value) > 1 and all(isinstance(v, dict) for v in value):
            yield value


def _workbook(file: File) -> Sheet:
    if not is_workbook(in_zip(file, MAX_WORKBOOK_MB)):
        raise InputError(f"{file.label} is a zip but no .xlsx workbook. Give the table itself.")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            pages = _pages(file)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{file.label} is a damaged workbook ({type(error).__name__}). "
            "Export it again, or save it as CSV."
        ) from None
    found = {title: Sheet(rows, h) for title, rows in pages.items() if (h := find_header(rows))}
    _required(next((sheet.header for sheet in found.values()), None), file)
    best = max(found.values(), key=lambda sheet: (sheet.header.score, len(sheet.rows)))
    names = [column.name for column in best.header.columns]
    alike = [t for t, sheet in found.items() if [c.name for c in sheet.header.columns] == names]
    if len(alike) > 1:
        raise InputError(
            f"{file.label} has the same kind of table on the sheets {', '.join(alike)}. "
            "Save the one you mean as a file of its own."
        )
    return best


def _pages(file: File) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and most inputs are CSV

    book = openpyxl.load_workbook(io.BytesIO(file.read()), read_only=True, data_only=True)
    pages: dict[str, list[Row]] = {}
    cells = 0
    for page in book.worksheets[:_MAX_SHEETS]:
        page.reset_dimensions()  # exporters often declare them wrongly
        rows: list[Row] = []
        for values in islice(page.values, MAX_ROWS + 1):
            rows.append([_text(value) for value in values[:MAX_COLUMNS]])
            cells += len(values)
            _check_size(file, len(rows), cells)
        width = max(map(len, rows), default=0)
        _check_size(file, len(rows), width * len(rows))
        pages[page.title] = [[*row, *[""] * (width - len(row))] for row in rows]
    return pages


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)
