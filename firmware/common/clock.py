"""Time since boot as a true uint32 of milliseconds, although ticks wrap at 2^30."""

import asyncio
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable
    from time import _TicksMs  # type: ignore[attr-defined]

    Ticks = _TicksMs  # opaque, so the type checker refuses plain arithmetic on it

_ticks = time.ticks_ms()
_stamp: int = _ticks  # type: ignore[assignment]  # they agree until the first wrap


def stamp(ticks: Ticks) -> int:
    """The timestamp of a recent ticks_ms value. Must be called at least every six days."""
    global _ticks, _stamp
    _stamp += time.ticks_diff(ticks, _ticks)
    _ticks = ticks
    if not 0 <= _stamp <= 0x3FFFFFFF:  # masking allocates a long integer, so only when needed
        _stamp &= 0xFFFFFFFF
    return _stamp


def now() -> int:
    return stamp(time.ticks_ms())


def since(ticks: Ticks) -> int:
    return time.ticks_diff(time.ticks_ms(), ticks)


def next_beat(last: Ticks, period_ms: int) -> Awaitable[None]:
    """Sleep until the next multiple of the period after `last`."""
    return asyncio.sleep_ms(period_ms - since(last) % period_ms)
