"""CSV text, a workbook or a JSON list, as rows of text cells with a header among them."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from vo2mask.errors import InputError
from vo2mask.reading.files import MAX_CELLS, File, check_size, decode
from vo2mask.reading.header import SEARCHED_ROWS, Header, Row, find_header
from vo2mask.reading.history import history_rows, is_history
from vo2mask.reading.workbooks import workbook_pages
from vo2mask.reading.zan import is_zan, zan_rows

MAX_JSON_MB = 8
_HEAD_CHARS = 128_000
_SEPARATORS = ";\t|,"  # the comma is last because it also turns up inside names and numbers


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    header: Header
    open_ended: bool = False  # the last line has no line end, so it may have been cut
    lines: list[int] | None = None  # each row's line in the file, if that is not its own number


def load_sheet(file: File) -> Sheet:
    pages = workbook_pages(file)
    sheet = _from_text(file) if pages is None else _best_page(file, pages)
    if is_history(sheet.header):
        return _rebuilt(file, *history_rows(file, sheet.rows, sheet.header))
    return sheet


def _from_text(file: File) -> Sheet:
    text = decode(file.read(), file.label)
    if is_zan(text):
        check_size(file, text.count("\n"), text.count(","))
        return _rebuilt(file, *zan_rows(text, file.label))
    if text.lstrip()[:1] in "[{" and (records := _json_rows(text)):
        return Sheet(records, _required(find_header(records), file))
    if text.lstrip()[:1] == "<" and text.rstrip().endswith(">"):
        raise InputError(
            f"{file.label} is a web page or XML, but no Excel workbook. "
            "Export the breaths or readings themselves, as CSV or for Excel."
        )
    separator, header = _layout(text)
    header = _required(header, file)
    check_size(file, text.count("\n"), text.count(separator))
    return Sheet(_split(text, separator), header, not text.rstrip(" ").endswith(("\n", '"')))


def _rebuilt(file: File, rows: list[Row], lines: list[int]) -> Sheet:
    """Rows that we laid out ourselves. `lines` has the file's line for each of the last ones."""
    numbers = [0] * (len(rows) - len(lines)) + lines
    return Sheet(rows, _required(find_header(rows), file), lines=numbers)


def peek_header(file: File) -> Header | None:
    """The header of a text file, from its first lines alone."""
    head = file.head(_HEAD_CHARS // 4)
    try:
        return _layout(decode(head, file.label))[1]
    except InputError:
        return None


def _required(header: Header | None, file: File) -> Header:
    if header is None:
        raise InputError(
            f"{file.label} has no row of column names in its first {SEARCHED_ROWS} rows. "
            "Put one above the data, with commas, semicolons or tabs between the names."
        )
    return header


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


def _best_page(file: File, pages: list[list[Row]]) -> Sheet:
    found = {n: Sheet(rows, h) for n, rows in enumerate(pages, 1) if (h := find_header(rows))}
    _required(next((sheet.header for sheet in found.values()), None), file)
    best = max(found.values(), key=lambda sheet: (sheet.header.score, len(sheet.rows)))
    names = [column.name for column in best.header.columns]
    alike = [n for n, sheet in found.items() if [c.name for c in sheet.header.columns] == names]
    if len(alike) > 1:
        raise InputError(
            f"{file.label} has the same kind of table on sheets {', '.join(map(str, alike))}. "
            "Save the one you mean as a file of its own."
        )
    return best


def _text(value: Any) -> str:
    return "" if value is None else str(value)
