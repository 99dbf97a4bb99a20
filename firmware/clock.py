"""Time since boot as a true uint32 of milliseconds, although ticks wrap at 2^30."""

import asyncio
import time

_ticks = _stamp = time.ticks_ms()


def stamp(ticks: int) -> int:
    """The timestamp of a recent ticks_ms value. Must be called at least every six days."""
    global _ticks, _stamp
    _stamp += time.ticks_diff(ticks, _ticks)
    _ticks = ticks
    if not 0 <= _stamp <= 0x3FFFFFFF:  # masking allocates a long integer, so only when needed
        _stamp &= 0xFFFFFFFF
    return _stamp


def now() -> int:
    return stamp(time.ticks_ms())


def since(ticks: int) -> int:
    return time.ticks_diff(time.ticks_ms(), ticks)


async def next_beat(last: int, period_ms: int) -> int:
    """Sleep until the next multiple of the period after `last`, and return that deadline."""
    beat = time.ticks_add(last, (max(0, since(last)) // period_ms + 1) * period_ms)
    await asyncio.sleep_ms(-since(beat))
    return beat
