"""Times the running tasks and counts what they allocate, for `vo2mask doctor`."""

import asyncio
import gc
import sys
import time

from ..common import clock
from ..mask import Mask

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STRETCHED_MS = 4  # longer than any transfer takes by itself
_LATE_MS = 5
_LOOK_MS = 100


class _Stopwatch:
    """Stands in for the scheduler's idle wait. What lies between two waits is one task's step."""

    def __init__(self, wait: Any, mask: Mask) -> None:
        self._wait = wait
        self._mask = mask
        self._woke = time.ticks_us()
        self._read = mask.flow.averager.read_at
        self._stretch_ms, self._stall_ms = mask.bus.longest_ms, mask.logbook.longest_ms
        self._busy_us = self._longest_us = self._reads = self._late = self._gap_ms = 0

    def wait(self, timeout_ms: int) -> None:
        step = time.ticks_diff(time.ticks_us(), self._woke)
        bus, logbook = self._mask.bus, self._mask.logbook
        if bus.longest_ms > _STRETCHED_MS or logbook.longest_ms:
            self._stretch_ms = max(self._stretch_ms, bus.longest_ms)
            self._stall_ms = max(self._stall_ms, logbook.longest_ms)
            bus.longest_ms = logbook.longest_ms = 0
        elif step > self._longest_us:
            self._longest_us = step
        self._busy_us += step
        read = self._mask.flow.averager.read_at
        if read != self._read:
            gap = time.ticks_diff(read, self._read)
            self._read = read
            self._reads += 1
            self._late += gap > self._mask.sensors.pressure.driver.part.read_ms + _LATE_MS
            self._gap_ms = max(self._gap_ms, gap)
        self._wait(timeout_ms)
        self._woke = time.ticks_us()

    def stop(self, seconds: int) -> dict:
        """Gives the bus and the log their longest times back, and returns the other figures."""
        self._mask.bus.longest_ms, self._mask.logbook.longest_ms = self._stretch_ms, self._stall_ms
        return {
            "busy_pct": self._busy_us / (10_000 * seconds),
            "longest_step_ms": self._longest_us / 1000,
            "late_reads_pct": 100 * self._late / max(1, self._reads),
            "longest_gap_ms": self._gap_ms,
        }


async def _allocation(seconds: int) -> float:
    """Bytes a second, from the stretches in which nothing was collected."""
    began = looked = time.ticks_ms()
    used, grown, quiet_ms = gc.mem_alloc(), 0, 0
    while clock.since(began) < 1000 * seconds:
        await asyncio.sleep_ms(_LOOK_MS)
        before, used = used, gc.mem_alloc()
        if used >= before:
            grown += used - before
            quiet_ms += clock.since(looked)
        looked = time.ticks_ms()
    return 1000 * grown / max(1, quiet_ms)


async def profile(mask: Mask, seconds: int) -> dict:
    queue: Any = sys.modules["asyncio.core"]._io_queue
    wait = queue.wait_io_event
    await mask.flow.slot()
    watch = _Stopwatch(wait, mask)
    queue.wait_io_event = watch.wait
    try:
        allocated = await _allocation(seconds)
    finally:
        queue.wait_io_event = wait
        timing = watch.stop(seconds)
    timing["allocated_per_s"] = allocated
    return timing
