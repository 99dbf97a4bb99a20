"""The stored tests: one file each, whose name holds its number and whether it was fetched."""

import asyncio
import os
import struct

from micropython import const

from ..common.wire import ENTRY_FORMAT, NOT_FOUND, Refusal

_FOLDER = "/tests"
_ENTRY_BYTES = const(11)


def path(number: int, mark: int, fetched: int) -> str:
    """The random mark tells apart two tests that were given the same number."""
    return "%s/%05d-%07x.%s" % (_FOLDER, number, mark, "got" if fetched else "new")


async def listing() -> bytearray:
    """A row of ENTRY_FORMAT for each test, oldest first."""
    try:
        os.stat(_FOLDER)
    except OSError:
        os.mkdir(_FOLDER)
    rows = bytearray()
    for entry in os.ilistdir(_FOLDER):
        name = entry[0]
        try:
            number, mark, fetched = int(name[:5]), int(name[6:13], 16), name.endswith("got")
        except ValueError:
            continue
        if path(number, mark, fetched) == _FOLDER + "/" + name:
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
