"""Makes room for a test and opens its log."""

import asyncio
import os
import random

from micropython import const

from ..common import framing
from ..sampling.flow import Flow
from . import stored_tests
from .logbook import HOUR_BYTES, Logbook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MAX_TESTS = const(100)
_RESERVE_BYTES = const(32_768)  # littlefs needs spare blocks, and settings must stay writable


def _free_bytes() -> int:
    """Walks the whole file system, so never ask during a test."""
    stats = os.statvfs("/")
    return stats[0] * stats[3] - _RESERVE_BYTES


async def tidy(logbook: Logbook) -> int:
    """Delete fetched tests, oldest first, until two hours fit, and count the room that is left.

    Returns a number for the next test, or 0 if tests that nobody has fetched fill the disk.
    """
    try:
        rows = await stored_tests.listing()
        kept = stored_tests.count(rows)
        short = 2 * HOUR_BYTES - _free_bytes()
        number = 0
        for index in range(kept):
            number, mark, size, fetched = stored_tests.row(rows, index)
            if fetched and (short > 0 or kept >= _MAX_TESTS):
                os.remove(stored_tests.path(number, mark, fetched))
                short -= size
                kept -= 1
                await asyncio.sleep_ms(20)
        logbook.set_room(_free_bytes() if kept < _MAX_TESTS and number < 32767 else 0)
    except OSError:
        logbook.set_room(0)
        return 0
    return number + 1 if logbook.room else 0


async def open_log(logbook: Logbook, flow: Flow, describe: Callable[[], dict]) -> None:
    """`describe` gives what heads the log. With no room, the logbook stays closed."""
    await flow.inhale(1000)
    number = await tidy(logbook)
    await flow.inhale(1000)
    try:
        if number:
            meta = describe()
            meta["test"], meta["log"] = number, framing.LOG_FORMAT
            heading = framing.json_parts(meta)
            del meta
            file = open(stored_tests.path(number, random.getrandbits(28), 0), "wb")
            logbook.begin(number, file, heading)
    except OSError:
        logbook.set_room(0)
