"""Takes the cells that are formatted but empty out of an .xlsx workbook.

Formatting down to Excel's last row makes hundreds of megabytes of XML, which openpyxl would take
minutes over. Rows and cells state their own places, so the empty ones can simply be left out.
"""

import io
import re
import zipfile
from collections.abc import Iterator

from vo2mask.reading.files import File, check_unpacked

MAX_WORKBOOK_MB = 32
MAX_FORMATTED_MB = 1000
_CHUNK = 2**16
_EMPTY_CELL = re.compile(rb'<c r="[^<>]*/>')
_CONTENT = (b"</v>", b"</is>", b"</sheetData>")


def slimmed(file: File, members: dict[str, list[File]]) -> bytes:
    """The workbook, with no more than MAX_WORKBOOK_MB in it."""
    parts = {f"{folder}/{part.name}": part for folder in members for part in members[folder]}
    sheets = members.get("xl/worksheets", [])
    unpacked = sum(part.size for part in parts.values())
    check_unpacked(file, unpacked, MAX_FORMATTED_MB)
    if unpacked < 10**6:
        return file.read()
    size = unpacked - sum(sheet.size for sheet in sheets)
    check_unpacked(file, size, MAX_WORKBOOK_MB)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, part in parts.items():
            with archive.open(name.removeprefix("./"), "w") as copy:
                if part not in sheets:
                    copy.write(part.read())
                    continue
                for piece in _filled_pieces(part):
                    size += copy.write(piece)
                    check_unpacked(file, size, MAX_WORKBOOK_MB)
    return stream.getvalue()


def _filled_pieces(sheet: File) -> Iterator[bytes]:
    """The sheet's XML in pieces, less those that are whole rows with no value in them."""
    rest = b""
    with sheet.open() as stream:
        while chunk := stream.read(_CHUNK):
            rest += chunk
            end = rest.rfind(b'<row r="')
            if end > 0:
                piece, rest = rest[:end], rest[end:]
                if not piece.startswith(b'<row r="') or any(tag in piece for tag in _CONTENT):
                    yield _EMPTY_CELL.sub(b"", piece)
            elif len(rest) > 16 * _CHUNK:  # longer than any row, so it is laid out otherwise
                yield rest
                rest = b""
    yield rest
