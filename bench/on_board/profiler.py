"""Runs inside the emulated board, and meters each step of each task: real time, or else heap.

What is spent on talking to the board model is left out.
"""

import asyncio
import gc
import sys
from array import array

import as_time
import pipe
import utime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STEPS = 2500
core: Any = sys.modules[asyncio.__name__ + ".core"]
# For each step: a number for its task, its cost, and the virtual 0.1 ms of its bus, SPI and UART
steps = array("H", bytes(6 * STEPS))
count = waited = began = virtual = 0
first_us = last_us = 0


class _Collector:
    """Stands in for the firmware's `gc`."""

    def __init__(self, others_us: int | None) -> None:
        self._others_us = others_us

    def collect(self) -> None:
        global waited
        if self._others_us is not None:
            gc.collect()
            waited += self._others_us


def collection_us() -> int:
    """With no firmware loaded, this is the stand-ins' and the profiler's share of each one."""
    times = []
    for _ in range(20):
        began = utime.ticks_us()
        gc.collect()
        times.append(utime.ticks_diff(utime.ticks_us(), began))
    return min(times)


def install(others_us: int | None) -> None:
    """Takes what `collection_us` gave, or None to meter heap, with nothing collected."""
    wait = core._io_queue.wait_io_event
    meter: Any = gc.mem_alloc if others_us is None else utime.ticks_us
    clock: Any = as_time
    clock.ticks_diff, clock.ticks_add = utime.ticks_diff, utime.ticks_add  # C on the board too
    firmware: Any = sys.modules["firmware.core"]
    firmware.gc = _Collector(others_us)

    def outside(call: Any) -> Any:
        def metered(
            op: int, a: int = 0, b: int = 0, c: int = 0, d: Any = b"", e: Any = None
        ) -> Any:
            global waited
            before, start = waited, meter()
            result = call(op, a, b, c, d) if e is None else call(op, a, b, c, d, e)
            waited = before + meter() - start
            return result

        return metered

    def between_steps(timeout: int) -> None:
        global count, waited, began, virtual, first_us, last_us
        cost = meter() - began - waited
        if began and count < STEPS:
            steps[3 * count] = id(core.cur_task) >> 5
            steps[3 * count + 1] = min(65535, max(0, cost))
            steps[3 * count + 2] = (pipe.now_us - virtual + 50) // 100
            count += 1
            first_us, last_us = first_us or pipe.now_us, pipe.now_us
        wait(timeout)
        waited, virtual, began = 0, pipe.now_us, meter()

    pipe.ask, pipe.tell = outside(pipe.ask), outside(pipe.tell)
    core._io_queue.wait_io_event = between_steps
