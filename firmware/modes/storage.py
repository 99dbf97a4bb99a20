"""Makes room for a test and opens its log."""

import asyncio
import os
import random

import machine
from micropython import const

from .. import framing, shelf, wire
from ..logbook import HOUR_BYTES
from ..mask import TESTING, Mask

_MAX_TESTS = const(100)
_RESERVE_BYTES = const(32_768)  # littlefs needs spare blocks, and settings must stay writable


def _free_bytes() -> int:
    """Walks the whole file system, so never ask during a test."""
    stats = os.statvfs("/")
    return stats[0] * stats[3] - _RESERVE_BYTES


async def tidy(mask: Mask) -> int:
    """Delete fetched tests, oldest first, until two hours fit, and count the room that is left.

    Returns a number for the next test, or 0 if tests that nobody has fetched fill the disk.
    """
    try:
        rows = await shelf.listing()
        kept = shelf.count(rows)
        short = 2 * HOUR_BYTES - _free_bytes()
        number = 0
        for index in range(kept):
            number, mark, size, fetched = shelf.row(rows, index)
            if fetched and (short > 0 or kept >= _MAX_TESTS):
                os.remove(shelf.path(number, mark, fetched))
                short -= size
                kept -= 1
                await asyncio.sleep_ms(20)
        mask.logbook.set_room(_free_bytes() if kept < _MAX_TESTS and number < 32767 else 0)
    except OSError:
        mask.logbook.set_room(0)
        return 0
    return number + 1 if mask.logbook.room else 0


async def resume(mask: Mask) -> None:
    """At boot. If a reset that nobody asked for cut a test short, carry on in a new log."""
    await tidy(mask)
    if machine.RTC().memory() == TESTING:
        await open_log(mask)


async def open_log(mask: Mask) -> None:
    await mask.flow.inhale(1000)
    number = await tidy(mask)
    mask.live.restart()
    await mask.flow.inhale(1000)
    try:
        if number:
            meta = mask.info()
            meta["test"], meta["log"] = number, framing.LOG_FORMAT
            heading = framing.json_parts(meta)
            del meta
            file = open(shelf.path(number, random.getrandbits(28), 0), "wb")
            mask.logbook.begin(number, file, heading)
    except OSError:
        mask.logbook.set_room(0)
    if mask.state.flags & wire.DISK_FULL:
        mask.alert("Storage full", "This test is not being stored. Run vo2mask sync.")
