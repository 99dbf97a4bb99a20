"""Text with separators, as rows of cells: which separator it has, and where its header is."""

import csv
import io
import re

from vo2mask.reading.files import MAX_ROWS
from vo2mask.reading.header import KEPT_EMPTY_ROWS, SEARCHED_ROWS, Header, Row, find_header

HEAD_CHARS = 128_000
_SEPARATORS = ";\t|,"  # the comma is last because it also turns up inside names and numbers
_STRONG = re.compile(r"[;\t|]")
_EMPTY_ROWS = re.compile(r'\n(?:[,;\t| "]*+\n)++')
# Commas that may lie inside a name: between brackets, and before a space
_INNER_COMMAS = (r",(?=[^()\[\]]*[)\]])", r",(?=[^()\[\]]*[)\]]| )")


def layout(text: str) -> tuple[str, Header | None]:
    """The separator, and the header that it gives."""
    head = "\n".join(text[:HEAD_CHARS].split("\n")[: SEARCHED_ROWS + 10])
    found = []
    for separator in filter(head.__contains__, _SEPARATORS):
        if header := find_header(rows := split(head, separator)):
            parted = _is_parted(rows[header.first_data_row :][:5])
            found.append(((header.score[:3], parted, header.score), separator, header))
    return max(found, key=lambda each: each[0])[1:] if found else (",", None)


def _is_parted(data: list[Row]) -> bool:
    """Whether the data falls into cells, with no likelier separator left inside them."""
    clean = [len(row) > 1 and not any(_STRONG.search(c.strip()) for c in row) for row in data]
    return sum(clean) > sum(map(any, data)) / 2


def split(text: str, separator: str) -> list[Row]:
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


def names_with_commas(text: str, rows: list[Row], header: Header) -> Row | None:
    """The header's names, if commas inside them made it wider than any row below it."""
    width = max(map(len, rows[header.first_data_row :][:200]), default=0)
    line = text[:HEAD_CHARS].split("\n")[header.row]
    if width < len(header.columns) and '"' not in line:
        for inner in _INNER_COMMAS:
            names = re.sub(inner, "\0", line[:5000]).split(",")
            if len(names) == width > 1:
                return [name.replace("\0", ",") for name in names]
    return None


def without_empty_rows(text: str) -> tuple[str, list[range]]:
    """The text with long runs of empty rows cut short, and the numbers of the lines that stay."""
    parts, lines, at, line, kept = [], [], 0, 1, 0
    for run in _EMPTY_ROWS.finditer(text):
        empty = run[0].count("\n") - 1
        if (kept := kept + min(empty, KEPT_EMPTY_ROWS)) > MAX_ROWS:
            break  # it will be refused
        if empty <= KEPT_EMPTY_ROWS:
            continue
        parts.append(text[at : run.start()] + "\n" * (KEPT_EMPTY_ROWS + 1))
        lines.append(range(line, line + parts[-1].count("\n")))
        line += text.count("\n", at, run.end())
        at = run.end()
    if not parts:
        return text, []
    return "".join(parts) + text[at:], [*lines, range(line, line + text.count("\n", at) + 1)]
