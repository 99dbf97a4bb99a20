"""`select`, whose wait is asyncio's idle time. It ends on a 10 ms tick, as under FreeRTOS."""

import select

import pipe
from as_time import ticks_add, ticks_diff, ticks_us
from requests_table import IDLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

POLLIN = select.POLLIN
POLLOUT = select.POLLOUT

_TICK_US = 10_000
_STEP_US = 250  # charged for each step of a task, so that a busy loop lets time pass
_SYNC_US = 35_000  # how far the clock may run ahead of the world outside


class poll:
    def __init__(self) -> None:
        self._real = select.poll()

    def register(self, obj: Any, eventmask: int = POLLIN | POLLOUT) -> None:
        self._real.register(obj, eventmask)

    def poll(self, timeout: int = -1) -> Any:
        self.ipoll(timeout)
        return self._real.poll(0)

    def ipoll(self, timeout: int = -1) -> tuple:
        if timeout:
            wake_us = (pipe.now_us // 1000 + (timeout if timeout > 0 else 10)) * 1000
            wake = ticks_add(pipe.tick_us, wake_us + -wake_us % _TICK_US)
            while ticks_diff(wake, ticks_us()) > _SYNC_US:
                pipe.now_us += _TICK_US
                pipe.ask(IDLE)
            pipe.now_us += max(0, ticks_diff(wake, ticks_us()))
        pipe.now_us += _STEP_US
        if pipe.wanted or pipe.now_us - pipe.asked_us > _SYNC_US:
            pipe.ask(IDLE)
        return ()
