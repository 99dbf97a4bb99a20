"""The sheets of an Excel workbook as rows of text: .xlsx, the old .xls, and Excel 2003 XML."""

import datetime
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from vo2mask.errors import InputError
from vo2mask.reading.files import File, check_size, decode, in_zip
from vo2mask.reading.header import KEPT_EMPTY_ROWS, MAX_COLUMNS, Row
from vo2mask.reading.xlsx import MAX_WORKBOOK_MB, slimmed

MAX_SHEETS = 200
_EXCELS_ROWS = 2**20
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_BARE_BIFF = re.compile(rb"\x09[\x00\x02\x04\x08][\x04-\x10]\x00..[\x05\x10]\x00", re.S)
_XML = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_XML}}}"

_Values = Iterable[tuple[int, Sequence[Any]]]  # rows, each after its number


class Page(NamedTuple):
    """A sheet's rows, all equally wide, and the number that Excel gives each."""

    title: str
    rows: list[Row]
    lines: list[int]


def is_workbook(members: dict[str, list[File]]) -> bool:
    return any(member.name == "workbook.xml" for member in members.get("xl", []))


def workbook_pages(file: File) -> list[Page] | None:
    """Each sheet, or None if the file is no workbook."""
    head = file.head(4000)
    if file.is_zip():
        pages = _xlsx(file)
    elif head.startswith(_COMPOUND_FILE) or _BARE_BIFF.match(head):
        pages = _xls(file)
    elif _XML.encode() in head.replace(b"\0", b"") and b"<html" not in head.lower():
        pages = _xml(file)
    else:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            return _as_text(file, pages)
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise InputError(
            f"{file.label} is a damaged workbook, or needs a password ({type(error).__name__}). "
            "Export it again, or save it as CSV."
        ) from None


def _as_text(file: File, sheets: Iterable[tuple[str, _Values]]) -> list[Page]:
    pages: list[Page] = []
    cells = 0
    for title, values in sheets:
        if len(pages) == MAX_SHEETS:
            raise InputError(
                f"{file.label} has more than the limit of {MAX_SHEETS} sheets. "
                "Save the ones that you mean as a file of their own."
            )
        rows: list[Row] = []
        lines, width = [0], 0
        for line, row in _filled(file, values):
            empty = range(lines[-1] + 1, line)[:KEPT_EMPTY_ROWS]
            rows += [*([] for _ in empty), row]
            lines += [*empty, line]
            width = max(width, len(row))
            check_size(file, len(rows), cells + width * len(rows))
        cells += width * len(rows)
        pages.append(Page(title, [[*row, *[""] * (width - len(row))] for row in rows], lines[1:]))
    return pages


def _filled(file: File, values: _Values) -> Iterator[tuple[int, Row]]:
    """The rows with something in them, each up to its last filled cell."""
    for line, cells in values:
        if line > _EXCELS_ROWS:
            check_size(file, line, 0)
        if cells:
            row = [_text(value) for value in cells[:MAX_COLUMNS]]
            while row and not row[-1].strip():
                row.pop()
            if row:
                yield line, row


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        value = max(value - _DAY_ZERO, value - datetime.datetime.combine(value, datetime.time()))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" * (value.days < 0)
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float):
        # A fourth decimal shows that the point in 1.234 is no thousands mark.
        return f"{value:.15g}0" if re.fullmatch(r"-?\d+\.\d{3}", str(value)) else f"{value:.15g}"
    return "" if value is None else str(value)


def _xlsx(file: File) -> Iterator[tuple[str, _Values]]:
    import openpyxl  # slow to import, and most inputs are CSV

    if not is_workbook(members := in_zip(file)):
        raise InputError(f"{file.label} is a zip but no .xlsx workbook. Give the table itself.")
    stream = io.BytesIO(slimmed(file, members))
    book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    for page in book.worksheets:
        page.reset_dimensions()  # exporters often declare them wrongly
        yield page.title, enumerate(page.values, 1)


def _xls(file: File) -> Iterator[tuple[str, _Values]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=file.read(MAX_WORKBOOK_MB),
        logfile=io.StringIO(),
        on_demand=True,
        ragged_rows=True,
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        if cell.value < 366:
            return datetime.timedelta(days=cell.value)
        return xlrd.xldate_as_datetime(cell.value, book.datemode)

    for page in book:
        yield page.name, enumerate(([value(cell) for cell in row] for row in page.get_rows()), 1)


def _xml(file: File) -> Iterator[tuple[str, _Values]]:
    from xml.etree import ElementTree

    text = decode(file.read(MAX_WORKBOOK_MB), file.label).lstrip()
    if "<!DOCTYPE" in text:  # its entities could unpack without limit, and Excel writes none
        raise InputError(f"{file.label} has a DOCTYPE, unlike Excel's XML. Save it as .xlsx.")
    for sheet in ElementTree.fromstring(text).iter(f"{_SS}Worksheet"):
        yield sheet.get(f"{_SS}Name", ""), _xml_rows(sheet)


def _xml_rows(sheet: Any) -> _Values:
    """Empty rows and cells are not written. The next one has an index, which counts from 1."""
    number = 0
    for row in sheet.iter(f"{_SS}Row"):
        number = max(int(row.get(f"{_SS}Index", 0)), number + 1)
        values: list[Any] = []
        for cell in row.iterfind(f"{_SS}Cell"):
            place = min(int(cell.get(f"{_SS}Index", 0)), MAX_COLUMNS + 1) - 1
            values += [None] * (place - len(values)) + [_xml_value(cell.find(f"{_SS}Data"))]
            values += [None] * min(int(cell.get(f"{_SS}MergeAcross", 0)), MAX_COLUMNS)
            if len(values) >= MAX_COLUMNS:
                break
        yield number, values


def _xml_value(data: Any) -> Any:
    if data is None:
        return None
    text, kind = "".join(data.itertext()), data.get(f"{_SS}Type")
    try:
        if kind == "DateTime":
            return datetime.datetime.fromisoformat(text)
        return float(text) if kind == "Number" else text
    except ValueError:
        return text
