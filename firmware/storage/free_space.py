"""Makes room for a test."""

import asyncio
import os
import time

from micropython import const

from ..common import clock
from ..common.ondemand import open_file
from . import stored_tests
from .logbook import HOUR_BYTES, Logbook
from .stored_tests import FOLDER, LATEST

_MAX_TESTS = const(100)
_RESERVE_BYTES = const(32_768)  # littlefs needs spare blocks, and settings must stay writable
_BLOCK = const(4096)
_BLOCK_HOLDS = const(4088)
_INLINE_BYTES = const(512)  # a file up to this size lives in its folder, and takes no block
_SLOW_WALK_MS = const(100)
_SCRATCH = "/walk.tmp"


def _on_flash(size: int) -> int:
    return 0 if size <= _INLINE_BYTES else (size // _BLOCK_HOLDS + 1) * _BLOCK


def _free_bytes() -> int:
    """Walks every block in use, for so long that pressure may be lost."""
    began = time.ticks_ms()
    stats = os.statvfs("/")
    # littlefs counts some blocks twice, so on a full flash the number of free ones underflows.
    free = stats[3] if 0 < stats[3] <= stats[2] else 0
    if clock.since(began) > _SLOW_WALK_MS and free:
        # littlefs walks them again for the first block that it hands out. Let that be no test's.
        with open_file(_SCRATCH, "wb") as file:
            for _ in range(3):
                file.write(bytes(_INLINE_BYTES // 2))
        os.remove(_SCRATCH)
    return stats[0] * free - _RESERVE_BYTES


def _make_folders() -> None:
    for folder in (FOLDER, LATEST):
        try:
            os.mkdir(folder)
        except OSError:
            pass  # it is there, or has to wait until fetched tests have made way


async def tidy(logbook: Logbook) -> int:
    """Delete fetched tests, oldest first, until two hours fit, and count the room that is left.

    Returns a number for the next test, or 0 if tests that nobody has fetched fill the disk.
    """
    try:
        _make_folders()
        rows = await stored_tests.listing()
        kept = stored_tests.count(rows)
        used = sum(_on_flash(stored_tests.row(rows, index)[2]) for index in range(kept))
        if logbook.capacity is None:
            logbook.capacity = _free_bytes() + used
        room, number = logbook.capacity - used, 0
        for index in range(kept):
            number, mark, size, fetched = stored_tests.row(rows, index)
            if fetched and (room < 2 * HOUR_BYTES or kept >= _MAX_TESTS):
                os.remove(stored_tests.path(number, mark, fetched))
                room += _on_flash(size)
                kept -= 1
                await asyncio.sleep_ms(20)
        logbook.set_room(room if kept < _MAX_TESTS and number < 32767 else 0)
    except OSError:
        logbook.failed()
        return 0
    return number + 1 if logbook.room else 0
