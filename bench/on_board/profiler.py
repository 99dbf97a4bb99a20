"""Runs inside the emulated board, and meters each step of each task: real time, or else heap.

What is spent on talking to the board model is left out.
"""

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
core: Any = None
# For each step: a number for its task, its cost, and the virtual 0.1 ms of its bus, SPI and UART
steps = array("H", bytes(6 * STEPS))
count = waited = began = virtual = 0
first_us = last_us = collections = collection_us = 0


class _Collector:
    """Stands in for the firmware's `gc`. A collection is C code, so it is metered apart."""

    def __init__(self, timing: bool) -> None:
        self._timing = timing

    def collect(self) -> None:
        global waited, collections, collection_us
        if self._timing and count < STEPS:
            start = utime.ticks_us()
            gc.collect()
            took = utime.ticks_diff(utime.ticks_us(), start)
            waited += took
            collections += 1
            collection_us = min(collection_us or took, took)


def install(timing: bool) -> None:
    """Meters time, or else heap, with nothing collected."""
    global core
    core = sys.modules["asyncio.core"]
    wait = core._io_queue.wait_io_event
    meter: Any = utime.ticks_us if timing else gc.mem_alloc
    clock: Any = as_time
    clock.ticks_diff, clock.ticks_add = utime.ticks_diff, utime.ticks_add  # C on the board too
    firmware: Any = sys.modules["firmware.core"]
    firmware.gc = _Collector(timing)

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
