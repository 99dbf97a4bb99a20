"""The stored tests: one file each, whose name holds its number and whether it was fetched."""

import asyncio
import os
import struct

from micropython import const

from ..common.wire import ENTRY_FORMAT, NOT_FOUND, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

FOLDER = "/tests"
# As a file grows, littlefs now and then rewrites its folder. With 25 files in it, that takes long
# enough to lose pressure, so each test is written in a folder that holds nothing else.
LATEST = "/latest"
NAME = "%05d-%07x.%s"  # its number, a random mark in case that is used twice, and new or got
_ENTRY_BYTES = const(11)


def _name(number: int, mark: int, fetched: int) -> str:
    return NAME % (number, mark, "got" if fetched else "new")


def _entries(folder: str) -> "Iterable[tuple]":
    try:
        return os.ilistdir(folder)
    except OSError as error:
        if error.errno != 2:  # ENOENT: the flash was too full for the folder
            raise
        return ()


def path(number: int, mark: int, fetched: int) -> str:
    its_name = _name(number, mark, fetched)
    latest = its_name in [entry[0] for entry in _entries(LATEST)]
    return "%s/%s" % (LATEST if latest else FOLDER, its_name)


async def listing() -> bytearray:
    """A row of ENTRY_FORMAT for each test, oldest first."""
    rows = bytearray()
    for folder in (FOLDER, LATEST):
        for entry in _entries(folder):
            text = entry[0]
            try:
                number, mark, fetched = int(text[:5]), int(text[6:13], 16), text.endswith("got")
            except ValueError:
                continue
            if text == _name(number, mark, fetched):
                rows += struct.pack(ENTRY_FORMAT, number, mark, entry[-1], fetched)
            await asyncio.sleep_ms(0)
    return rows


def count(rows: bytearray) -> int:
    return len(rows) // _ENTRY_BYTES


def row(rows: bytearray, index: int) -> tuple[int, ...]:
    return struct.unpack_from(ENTRY_FORMAT, rows, index * _ENTRY_BYTES)


async def find(number: int) -> tuple[int, ...]:
    rows = await listing()
    for index in range(count(rows)):
        if row(rows, index)[0] == number:
            return row(rows, index)
    raise Refusal(NOT_FOUND)
