"""Bytes from disk or from a zip, within the size limits, and the text they spell."""

import codecs
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from vo2mask.errors import InputError

MAX_FILE_MB = 64
MAX_UNPACKED_MB = 128
MAX_FILES = 2000
MAX_ROWS = 1_000_000
MAX_CELLS = 6_000_000

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,  # a password, or an unknown compression
    ValueError,
    OverflowError,
)


@dataclass(frozen=True)
class File:
    """A file on disk or in a zip. `label` names it in messages."""

    label: str
    name: str
    size: int
    open: Callable[[], IO[bytes]]

    def head(self, size: int) -> bytes:
        with _explained(self.label), self.open() as stream:
            return stream.read(size)

    def read(self, limit_mb: int = MAX_FILE_MB) -> bytes:
        limit = limit_mb * 10**6
        if self.size <= limit and len(data := self.head(limit + 1)) <= limit:
            return data
        raise InputError(
            f"{self.label} is larger than the limit of {limit_mb} MB. "
            "Check that it is the right file, or split it."
        )

    def is_zip(self) -> bool:
        return self.head(4) in (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{label} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{label} cannot be read ({error.strerror or error}). "
            "Check its permissions, and close any program that holds it open."
        ) from None
    except _ZIP_ERRORS as error:
        raise InputError(
            f"{label} cannot be opened ({error}). It may be damaged or need a password: "
            "copy it again, or unpack it yourself."
        ) from None


def is_folder(path: Path) -> bool:
    with _explained(str(path)):
        return path.is_dir()


def on_disk(path: Path) -> File:
    with _explained(str(path)):
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is not a plain file. Give the path of a saved file.")
    return File(str(path), path.name, size, lambda: path.open("rb"))


def in_folder(folder: Path) -> list[File]:
    with _explained(str(folder)):
        paths = sorted(folder.iterdir())
        _check_count(str(folder), len(paths))
        return [on_disk(path) for path in paths if path.is_file()]


def folders_and_zips(folder: Path) -> list[Path]:
    """Those that are not hidden, by name, with test-9 before test-10."""
    with _explained(str(folder)):
        paths = [
            path
            for path in folder.iterdir()
            if path.name[0] != "." and (path.is_dir() or path.suffix.lower() == ".zip")
        ]
    _check_count(str(folder), len(paths))
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), path.name))


def in_zip(file: File) -> dict[str, list[File]]:
    """The members, by the folder they are in. Nothing is written to disk."""
    with _explained(file.label):
        archive = zipfile.ZipFile(io.BytesIO(file.read()))
    members = archive.infolist()
    _check_count(file.label, len(members))
    folders: dict[str, list[File]] = {}
    for member in members:
        name = member.filename.replace("\\", "/")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile unpacks the other methods without regard to the declared size.
            raise InputError(f"{file.label} uses an unusual compression. Unpack it yourself.")
        if not name.endswith("/"):
            path, opener = PurePosixPath(name), partial(archive.open, member)
            found = File(f"{file.label}/{name}", path.name, member.file_size, opener)
            folders.setdefault(str(path.parent), []).append(found)
    return folders


def check_unpacked(file: File, size: int, limit_mb: int = MAX_UNPACKED_MB) -> None:
    if size > limit_mb * 10**6:
        raise InputError(
            f"{file.label} unpacks to more than the limit of {limit_mb} MB. "
            "Save a copy that holds one test and nothing else."
        )


def _check_count(label: str, count: int) -> None:
    if count > MAX_FILES:
        raise InputError(
            f"{label} holds more than {MAX_FILES} files. Put the recording in a folder of its own."
        )


def check_size(file: File, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{file.label} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Split it into shorter tests."
        )


def decode(data: bytes, label: str) -> str:
    """The text, with every line end as a line feed."""
    text = _spelled(data).rstrip("\0\x1a")  # left by a power cut, and by DOS programs
    if "\0" in text[:200]:
        raise InputError(f"{label} is not a text file. Give a recording, a CSV or a workbook.")
    if not text.strip():
        raise InputError(f"{label} is empty. Copy or export it again.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _spelled(data: bytes) -> str:
    for mark, encoding in _BOMS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even, odd = data[0:40:2].count(0), data[1:40:2].count(0)
    if abs(even - odd) > 15:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Only column names and numbers are used, and those are the same in every code page.
        return data.decode("cp1252", "replace")
