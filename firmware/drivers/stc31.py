"""Sensirion STC31-C thermal-conductivity CO2 sensor, which has no 4 % ceiling."""

import asyncio
import struct
import time

from micropython import const

from ..common import clock
from . import faults
from .bus import Bus
from .faults import SensorError
from .sensirion import Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable

_STC31_C = b"\x08\x01\x03\x04"  # the plain STC31 lacks the mode that copes with breath's low O2
_MODE = const(0x3615)
_CO2_IN_AIR_TO_40 = const(0x13)
_HUMIDITY = const(0x3624)
_TEMPERATURE = const(0x361E)
_PRESSURE = const(0x362F)
_MEASURE = const(0x3639)
_REST_MS = const(1005)


class STC31(Chip):
    def __init__(self, bus: Bus, address: int = 0x29) -> None:
        super().__init__(bus, address)
        self._measured = time.ticks_ms()
        self.ambient = (-1.0, -1.0, -1.0)  # %RH, degrees C and hPa; NaN or negative if unknown

    async def start(self) -> None:
        await self._identify(_STC31_C, 10)

    async def read(self) -> tuple[float, ...]:
        """CO2 in ppm, with the chip's zero error left in."""
        if 0 <= clock.since(self._measured) < _REST_MS:  # any faster, and it heats itself
            await asyncio.sleep_ms(_REST_MS - clock.since(self._measured))
        humidity, celsius, hpa = self.ambient
        # The chip forgets all this in a brown-out without a sign, so say it every time.
        await self._set(_MODE, _CO2_IN_AIR_TO_40)
        if humidity >= 0:
            await self._set(_HUMIDITY, round(humidity * 655.35))
            await self._set(_TEMPERATURE, round(celsius * 200) & 0xFFFF)
        if 600 <= hpa <= 1200:
            await self._set(_PRESSURE, round(hpa))
        self._measured = time.ticks_ms()
        ppm = (struct.unpack(">H", await self._ask(_MEASURE, 1, 110))[0] - 16384) * (1e6 / 32768)
        if not -30_000 <= ppm <= 400_000:
            raise SensorError(faults.IMPLAUSIBLE)
        return (ppm,)

    def _set(self, command: int, value: int) -> Awaitable:
        self._send(command, value)
        return asyncio.sleep_ms(2)
