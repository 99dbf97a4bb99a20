"""Gets a MicroPython image, and checks that it is a whole one for the plain ESP32."""

import hashlib
import http.client
import re
import ssl
import struct
import urllib.request
from collections.abc import Callable
from pathlib import Path

import platformdirs
import truststore

from vo2mask.errors import InputError, Vo2maskError

URL = "https://micropython.org/resources/firmware/ESP32_GENERIC-20260406-v1.28.0.bin"
SHA256 = "cd7820d02c35d34dd403b44263129c6a511b350aea8446c229890753fe240784"
OFFSET = 0x1000
_PARTITIONS = 0x8000 - OFFSET
_FILE_SYSTEM = 0x200000
_MAX_BYTES = _FILE_SYSTEM - OFFSET
_MAGIC = 0xE9
_HEADER = struct.Struct("<BB10xH9xB")  # magic, segments, chip, whether a SHA-256 follows
_PARTITION = struct.Struct("<2sBBII20x")  # magic, type, subtype, offset, size


def _intact(program: bytes) -> bool:
    _, segments, _, hashed = _HEADER.unpack_from(program)
    end = _HEADER.size
    for _ in range(segments):
        end += 8 + struct.unpack_from("<I", program, end + 4)[0]
    end += 16 - end % 16  # padding, and a checksum byte
    digest = hashlib.sha256(program[:end]).digest() if hashed else b""
    return len(program) >= end and program[end : end + len(digest)] == digest


def _problem(image: bytes) -> str | None:
    magic, _, chip, _ = _HEADER.unpack_from(image)
    if magic != _MAGIC:
        return "is not an ESP32 image"
    if chip != 0:
        return "is for another chip, such as the ESP32-S3 or C3"
    table = _PARTITION.iter_unpack(image[_PARTITIONS : _PARTITIONS + 8 * _PARTITION.size])
    programs = [(at, size) for mark, kind, _, at, size in table if (mark, kind) == (b"\xaaP", 0)]
    if not programs:
        return "lacks the bootloader and partition table"
    if len(image) > _MAX_BYTES or max(map(sum, programs)) != _FILE_SYSTEM:
        return "lays out the flash differently, which would lose the stored tests"
    if not (_intact(image) and _intact(image[programs[0][0] - OFFSET :])):
        return "is damaged or cut short"
    return None if b"MicroPython" in image else "is not MicroPython"


def check(image: bytes, name: str) -> None:
    try:
        problem = _problem(image)
    except struct.error:
        problem = "is damaged or cut short"
    if problem:
        raise InputError(
            f"{name} {problem}. Use the plain ESP32_GENERIC .bin, version 1.24 or later, from"
            " https://micropython.org/download/ESP32_GENERIC/."
        )


def local(path: Path) -> Path:
    try:
        with path.open("rb") as file:
            check(file.read(_MAX_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}).") from error
    return path


def version(path: Path) -> tuple[int, int] | None:
    """From the banner of MicroPython's prompt."""
    found = re.search(rb"MicroPython v(\d+)\.(\d+)", path.read_bytes())
    return (int(found[1]), int(found[2])) if found else None


def _is_pinned(image: bytes) -> bool:
    return hashlib.sha256(image).hexdigest() == SHA256


def _download(url: str) -> bytes:
    # The system's certificates: python.org's build for macOS comes with none of its own.
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with urllib.request.urlopen(url, timeout=30, context=context) as response:
        image = response.read(_MAX_BYTES + 1)
    check(image, "The download")
    if not _is_pinned(image):
        raise Vo2maskError(
            f"The download's SHA-256 is {hashlib.sha256(image).hexdigest()}, not {SHA256}, so it"
            " was not used. Try again on another network."
        )
    return image


def fetch(say: Callable[[str], None], url: str = URL, cache: Path | None = None) -> Path:
    path = (cache or platformdirs.user_cache_path("vo2mask")) / url.rpartition("/")[2]
    try:
        if not (path.is_file() and _is_pinned(path.read_bytes())):
            say(f"Downloading {url}")
            image = _download(url)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(image)
    except (OSError, http.client.HTTPException) as error:
        raise Vo2maskError(
            f"Could not fetch {url} ({error}). Download it in a browser, and pass it with --image."
        ) from error
    return path
