"""Sensirion SDP810-500Pa differential pressure sensor."""

import asyncio

from micropython import const

from . import faults
from .bus import Bus
from .faults import SensorError
from .sensirion import Chip, signed

_START_PRESSURE_AVERAGED = const(0x3615)
_STOP = const(0x3FF9)
_PRODUCTS = (b"\x03\x02\x0a", b"\x03\x02\x01")  # SDP810 and SDP800, both 500 Pa
_FULL_READ_EVERY = const(50)

COUNTS_PER_PA = const(60)


class SDP810(Chip):
    def __init__(self, bus: Bus, address: int = 0x25) -> None:
        super().__init__(bus, address)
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
        await self._identify(_PRODUCTS)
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
        if signed(frame, 2) != COUNTS_PER_PA or not -8000 <= signed(frame, 1) <= 17000:
            raise SensorError(faults.IMPLAUSIBLE)
        self._countdown = _FULL_READ_EVERY
        self.chip_c = signed(frame, 1) / 200
        return signed(frame, 0)
