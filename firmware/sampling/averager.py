"""Turns pressure reads at uneven times into samples on an exact grid, preserving volume.

Flow goes with the square root of pressure, so the roots are averages, each weighted by the
time that it covers. Integers only: on the ESP32 every float result is an allocation.
"""

import time

from micropython import const

from ..common.wire import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..common.clock import Ticks

_COVERED_MS = const(25)  # an SDP8xx's mean reaches back this far
_LONGEST_STALL_MS = const(250)


class Averager:
    # Given the tick at which a period ends, its mean root or MISSING, and its length.
    emit: Callable[[Ticks, int, int], None]

    def __init__(self, start: Ticks, period_ms: int) -> None:
        self.one_way = True
        self.averages = True  # whether a read is a mean up to now, or a moment after the last read
        self.breath_root = 770  # well above the sensor's zero error and noise: here 0.3 Pa
        self.read_at = start
        self._root = MISSING
        self.retime(period_ms)

    def _begin(self) -> None:
        self._end = time.ticks_add(self.read_at, self.period_ms)
        self._out = self._back = 0
        self._exhaled = self._spoilt = False

    def retime(self, period_ms: int) -> None:
        """Start a new grid from the last read. The period under way is dropped."""
        self.period_ms = period_ms
        self._begin()

    def add(self, now: Ticks, root: int) -> None:
        gap = time.ticks_diff(now, self.read_at)
        level = root
        if gap > _LONGEST_STALL_MS or (self._root == MISSING and not self.averages):
            level = MISSING
        elif self.averages and gap > _COVERED_MS and root != MISSING != self._root:
            # A late read describes about 10 ms ago. Take the line between it and the one
            # before, at the middle of the gap.
            level = self._root + (root - self._root) * (gap + 20) // (2 * gap)
        self._root = root
        while gap > 0:
            room = time.ticks_diff(self._end, self.read_at)
            span = min(room, gap)
            if level == MISSING:
                self._spoilt = True
            elif level < 0:
                self._back += level * span
            else:
                self._out += level * span
                self._exhaled = self._exhaled or level > self.breath_root
            self.read_at = time.ticks_add(self.read_at, span)
            gap -= span
            if span == room:
                self._close()

    def _close(self) -> None:
        # The flick of backflow as the valve shuts must not cancel breath in the same period.
        # Noise keeps both signs, so that still air averages to the sensor's zero.
        area = self._out if self._exhaled and self.one_way else self._out + self._back
        mean = MISSING if self._spoilt else (area + self.period_ms // 2) // self.period_ms
        self._begin()
        self.emit(self.read_at, mean, self.period_ms)
