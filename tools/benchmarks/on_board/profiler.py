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
core: Any = None
# For each step: a number for its task, its cost, and the virtual 0.1 ms of its bus, SPI and UART
steps = array("H", bytes(6 * STEPS))
count = waited = began = virtual = 0
first_us = last_us = collections = 0
names: dict = {}  # of the tasks, by their numbers


def _number(task: Any) -> int:
    return id(task) >> 5 & 0xFFFF


def _name_tasks() -> None:
    app: Any = __import__("firmware.core").core.App
    tasks: Any = asyncio
    spawn, create = app.spawn, asyncio.create_task

    def named(self: Any, task: Any, *arguments: Any) -> None:
        owner = repr(task).split("<")[2].split()[0] if "bound" in repr(task) else ""
        sensor = getattr(arguments[0], "name", "") if arguments else ""
        name = f"{owner}.{task.__name__} {sensor}"
        tasks.create_task = lambda coroutine: names.update({_number(create(coroutine)): name})
        spawn(self, task, *arguments)
        tasks.create_task = create

    app.spawn = named


class _Collector:
    """Stands in for the firmware's `gc`. A collection is C code, so it is metered apart."""

    def __init__(self, timing: bool) -> None:
        self._timing = timing

    def collect(self) -> None:
        global waited, collections
        if self._timing and count < STEPS:
            start = utime.ticks_us()
            gc.collect()
            waited += utime.ticks_diff(utime.ticks_us(), start)
            collections += 1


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
            steps[3 * count] = _number(core.cur_task)
            steps[3 * count + 1] = min(65535, max(0, cost))
            last_us = as_time.ticks_us()
            first_us = first_us or last_us
            steps[3 * count + 2] = (last_us - virtual + 50) // 100
            count += 1
        wait(timeout)
        waited, virtual, began = 0, as_time.ticks_us(), meter()

    pipe.ask, pipe.tell = outside(pipe.ask), outside(pipe.tell)
    core._io_queue.wait_io_event = between_steps


_name_tasks()  # boot.py imports this before the firmware starts
