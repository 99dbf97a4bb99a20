"""Sensirion SDP8xx differential pressure sensors."""

import asyncio

from micropython import const

from . import faults
from .bus import Bus
from .faults import SensorError
from .sensirion import Chip, signed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .parts import Part

_START_PRESSURE_AVERAGED = const(0x3615)
_STOP = const(0x3FF9)
_FULL_READ_EVERY = const(50)


class SDP8xx(Chip):
    def __init__(self, bus: Bus, part: Part) -> None:
        super().__init__(bus, part.address)
        self.part = part
        self._short = bytearray(3)
        self._full = bytearray(9)
        self._countdown = 0
        self.chip_c = 0.0

    async def start(self) -> None:
        # An ESP32 reset leaves it measuring, and then it refuses everything but a stop.
        try:
            self.stop()
        except SensorError:
            pass
        await asyncio.sleep_ms(21)
        await self._identify(self.part.product, 1)
        self._send(_START_PRESSURE_AVERAGED)
        await asyncio.sleep_ms(21)
        self._countdown = 0
        self.read()  # the first 20 ms are a few percent off

    def stop(self) -> None:
        self._send(_STOP)

    def read(self) -> int:
        """Mean pressure since the last read, in counts. Now and then also updates `chip_c`."""
        if self._countdown:
            self._countdown -= 1
            return signed(self._receive(self._short), 0)
        frame = self._receive(self._full)
        celsius, counts_per_pa = signed(frame, 1) / 200, signed(frame, 2)
        if counts_per_pa != self.part.counts_per_pa or not -40 <= celsius <= 85:
            raise SensorError(faults.IMPLAUSIBLE)
        self._countdown = _FULL_READ_EVERY
        self.chip_c = celsius
        return signed(frame, 0)
