"""The pressure task, and the moments that it leaves free for everything else."""

import asyncio
import time
from math import sqrt

from micropython import const

from ..common import clock
from ..common.wire import MISSING, ROOT_SCALE
from ..drivers.faults import SensorError
from .averager import Averager
from .sensor import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable

_READ_MS = const(20)
_LARGEST_SQUARE = const(32767 * 32767)  # of a root that fits a packet
_EARLY_INHALE_MS = const(120)
_STILL_MS = const(3000)


def square_root(square: int, guess: int) -> int:
    """The nearest whole root, by Newton's method. A float's would allocate."""
    if not square:
        return 0
    guess = max(guess, 16)
    root = (guess + square // guess) >> 1  # now no smaller than the root
    while root > square // root:
        root = (root + square // root) >> 1
    return root + (square - root * root > root)


class Flow:
    def __init__(self, sensor: Sensor, averager: Averager) -> None:
        self.sensor = sensor
        self.averager = averager
        self.deadline = time.ticks_ms()
        self.limit_hit = False
        self._calm_ms = _STILL_MS
        self._late_in_a_row = self._last_root = 0
        part = sensor.driver.part
        self._limit_counts = round(part.limit_pa * part.counts_per_pa)
        self._square_per_count = ROOT_SCALE * ROOT_SCALE // part.counts_per_pa
        averager.averages = part.averages
        averager.breath_root = round(ROOT_SCALE * sqrt(part.zero_pa + 0.1 + 8 * part.noise_pa))

    async def run(self) -> None:
        sensor = self.sensor
        self.deadline = time.ticks_ms()
        while True:
            self._follow_tick(clock.since(self.deadline))
            root = self._read() if sensor.running else MISSING
            now = time.ticks_ms()
            if root is not None:
                if root > self.averager.breath_root:
                    self._calm_ms = 0
                elif self._calm_ms < _STILL_MS:
                    self._calm_ms += time.ticks_diff(now, self.averager.read_at)
                self.averager.add(now, root)
            # Absolute deadlines: a sleep of 20 ms after the work would end on the 30 ms tick.
            step = min(_READ_MS, self.averager.period_ms)
            late = max(0, time.ticks_diff(now, self.deadline))
            self.deadline = time.ticks_add(self.deadline, (late // step + 1) * step)
            await asyncio.sleep_ms(time.ticks_diff(self.deadline, time.ticks_ms()))

    async def keep_sensor(self) -> None:
        while True:
            if not self.sensor.running:
                await self.sensor.revive()
            await asyncio.sleep_ms(200)

    def slot(self) -> Awaitable:
        """Await this until just after the next read, when a few ms of work delay nothing.

        It is no coroutine itself, since each call of one allocates.
        """
        return asyncio.sleep_ms(max(0, -clock.since(self.deadline)) + 1)

    async def inhale(self, patience_ms: int) -> None:
        """Wait, but no longer than this, for the start of an inhalation or for still air.

        Flow is zero then, so a flash write or a stretched clock costs no volume.
        """
        began = time.ticks_ms()
        while clock.since(began) < patience_ms:
            if 0 < self._calm_ms <= _EARLY_INHALE_MS or self._calm_ms >= _STILL_MS:
                break
            await asyncio.sleep_ms(60)
        await self.slot()

    def _follow_tick(self, late_ms: int) -> None:
        """Move the deadlines to just before the 10 ms tick on which an idle chip wakes.

        Otherwise a read is late when the chip was idle and on time when it was busy.
        """
        self._late_in_a_row = self._late_in_a_row + 1 if 2 < late_ms < 11 else 0
        if self._late_in_a_row == 10:
            self._late_in_a_row = 0
            self.deadline = time.ticks_add(self.deadline, 1)

    def _read(self) -> int | None:
        """The signed root of pressure, or None while a slower sensor has nothing new."""
        try:
            counts = self.sensor.driver.read()
        except SensorError as error:
            self.sensor.failed(error)
            return MISSING
        if counts is None:
            return None
        self.sensor.succeeded()
        if abs(counts) >= self._limit_counts:
            self.limit_hit = True
        square = min(abs(counts) * self._square_per_count, _LARGEST_SQUARE)
        root = self._last_root = square_root(square, self._last_root)
        return root if counts > 0 else -root
