"""Runs inside the emulated board. Times each step of each task on the real clock.

Time spent waiting for the board model is left out. Heap is counted, if asked, instead of time.
"""

import gc
import sys

import as_time
import pipe
import utime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

core: Any = sys.modules["asyncio.core"]
steps: list = []  # task, cost, virtual microseconds spent on the bus, SPI, flash and UART
waited = began = virtual = 0
task = None


def install(count_heap: bool) -> None:
    wait, ask, tell = core._io_queue.wait_io_event, pipe.ask, pipe.tell
    meter: Any = gc.mem_alloc if count_heap else utime.ticks_us
    # On the board these two are C, so they should not cost what Python does.
    as_time.ticks_diff, as_time.ticks_add = utime.ticks_diff, utime.ticks_add  # pyright: ignore

    def outside(call: Any) -> Any:
        def timed(op: int, a: int = 0, b: int = 0, c: int = 0, d: Any = b"", e: Any = None) -> Any:
            global waited
            before, start = waited, meter()
            result = call(op, a, b, c, d) if e is None else call(op, a, b, c, d, e)
            waited = before + meter() - start
            return result

        return timed

    def between_steps(timeout: int) -> None:
        global waited, began, virtual
        cost = meter() - began - waited
        if began:
            steps.append((id(core.cur_task), cost, pipe.now_us - virtual))
        wait(timeout)
        waited, virtual, began = 0, pipe.now_us, meter()

    pipe.ask, pipe.tell = outside(ask), outside(tell)
    core._io_queue.wait_io_event = between_steps
