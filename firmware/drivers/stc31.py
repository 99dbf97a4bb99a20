"""Sensirion STC31-C thermal-conductivity CO2 sensor, which has no 4 % ceiling."""

import asyncio
import struct
import time

from micropython import const

from ..common import clock, physics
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
_PRESSURE = const(0x362F)
_MEASURE = const(0x3639)
_SLEEP = const(0x3677)
_WAKING_MS = const(21)
_MEASURING_MS = const(110)
_ZERO_COUNTS = const(16384)
_REST_MS = const(1005)


class STC31(Chip):
    def __init__(self, bus: Bus, address: int = 0x29) -> None:
        super().__init__(bus, address)
        self._measured = time.ticks_ms()
        self._chip_c: float | None = None
        self._told = 0  # the last humidity, which holds while the SCD30 is out
        # %RH, the degrees C to which that refers, and hPa. Each is NaN or negative if unknown.
        self.ambient = (-1.0, -1.0, -1.0)

    async def start(self) -> None:
        await self._identify(_STC31_C, 10)
        # A temperature once written replaces its own thermometer, until it sleeps or loses power.
        self._send(_SLEEP)
        await asyncio.sleep_ms(2)
        self._bus.answers(self._address)  # wakes it
        await asyncio.sleep_ms(_WAKING_MS)

    async def read(self) -> tuple[float, ...]:
        """CO2 in ppm, with the chip's zero error left in."""
        if 0 <= clock.since(self._measured) < _REST_MS:  # any faster, and it heats itself
            await asyncio.sleep_ms(_REST_MS - clock.since(self._measured))
        humidity, celsius, hpa = self.ambient
        # The chip forgets all this in a brown-out without a sign, so say it every time.
        await self._set(_MODE, _CO2_IN_AIR_TO_40)
        if humidity >= 0:
            self._told = round(self._own_humidity(humidity, celsius) * 655.35)
        await self._set(_HUMIDITY, self._told)
        if 600 <= hpa <= 1200:
            await self._set(_PRESSURE, round(hpa))
        self._measured = time.ticks_ms()
        counts, warmth = struct.unpack(">Hh", await self._ask(_MEASURE, 2, _MEASURING_MS))
        ppm, self._chip_c = (counts - _ZERO_COUNTS) * (1e6 / 32768), warmth / 200
        if not -30_000 <= ppm <= 400_000:
            raise SensorError(faults.IMPLAUSIBLE)
        return (ppm,)

    def _own_humidity(self, humidity: float, celsius: float) -> float:
        """The SCD30's humidity at this chip's temperature, which is some degrees lower."""
        own_c = celsius - physics.SCD_HEATING_C if self._chip_c is None else self._chip_c
        return min(100, humidity * physics.saturation_hpa(celsius) / physics.saturation_hpa(own_c))

    def _set(self, command: int, value: int) -> Awaitable:
        self._send(command, value)
        return asyncio.sleep_ms(2)
