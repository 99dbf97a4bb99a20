"""An asyncio loop on virtual time: where a real one would sleep, this one runs the board."""

import asyncio
import selectors
import time
from collections.abc import Callable
from typing import Any

_PACED_SLICE_S = 0.01


class _Selector(selectors.DefaultSelector):
    def __init__(self, pass_time: Callable[[float | None], float]) -> None:
        super().__init__()
        self._pass_time = pass_time

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        return super().select(self._pass_time(timeout))


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self.now = 0.0
        self.speed: float | None = None  # times real time; None is as fast as possible
        # Serves one request of the board's that is due by a time, or returns False.
        self.step: Callable[[float], bool] = lambda until: False
        self._stirred = False
        self._real_due = 0.0
        super().__init__(_Selector(self._pass_time))
        self._clock_resolution = 1e-7  # a float of 24 h of seconds resolves no finer

    def time(self) -> float:
        return self.now

    def call_soon(self, *args: Any, **kwargs: Any) -> asyncio.Handle:  # type: ignore[override]
        self._stirred = True
        return super().call_soon(*args, **kwargs)

    def call_at(self, *args: Any, **kwargs: Any) -> asyncio.TimerHandle:  # type: ignore[override]
        self._stirred = True
        return super().call_at(*args, **kwargs)

    def _pass_time(self, timeout: float | None) -> float:
        """Returns how long to wait in real time."""
        if timeout == 0:
            return 0
        began = self.now
        until = began + min(timeout or 1.0, _PACED_SLICE_S if self.speed else 1.0)
        self._stirred = False
        while not self._stirred:
            if not self.step(until):
                self.now = until
                break
        if not self.speed:
            return 0
        real = time.monotonic()
        self._real_due = max(self._real_due, real - 0.05) + (self.now - began) / self.speed
        return max(0.0, self._real_due - real)
