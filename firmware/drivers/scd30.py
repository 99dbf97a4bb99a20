"""Sensirion SCD30 CO2, temperature and humidity sensor. Any transfer may stretch for 30 ms."""

import asyncio
import struct
import time

from micropython import const

from ..common import clock
from . import faults
from .bus import Bus
from .faults import SensorError
from .sensirion import Chip

_START = const(0x0010)
_STOP = const(0x0104)
_DATA_READY = const(0x0202)
_MEASUREMENT = const(0x0300)
_RECALIBRATE = const(0x5204)
_VERSION = const(0xD100)
_INTERVAL = const(0x4600)
_SELF_CALIBRATION = const(0x5306)
_TEMPERATURE_OFFSET = const(0x5403)
_ALTITUDE = const(0x5102)
_SETTINGS = (  # all outlive a power cycle
    (_INTERVAL, 2),  # seconds
    (_SELF_CALIBRATION, 0),  # it needs a week of unbroken power
    (_TEMPERATURE_OFFSET, 0),  # the analysis corrects for self-heating
    (_ALTITUDE, 0),  # and for air pressure
)
_NO_PRESSURE_COMPENSATION = const(0)
_SETTING_MS = const(31)
_WAIT_MS = const(10)
_SILENCE_MS = const(3500)
_EARLY_ZEROS = const(2)  # it gives 0 ppm until it has measured; a lasting 0 is a shifted baseline


class SCD30(Chip):
    def __init__(self, bus: Bus, address: int = 0x61) -> None:
        super().__init__(bus, address)
        self._measuring = self._delivered = False
        self._heard = time.ticks_ms()
        self._zeros = 0
        self.reference_ppm = 0  # while a recalibration waits for the next read

    async def start(self) -> None:
        version = await self._ask(_VERSION, 1, _WAIT_MS)
        self.identity = "%d.%d" % (version[0], version[1])
        for command, value in _SETTINGS:
            # Write endurance is unknown, so write only what differs.
            if await self._ask(command, 1, _WAIT_MS) != struct.pack(">H", value):
                await self._set(command, value)
        if not self._measuring:  # once a boot: pressure compensation cannot be read back
            await self._set(_START, _NO_PRESSURE_COMPENSATION)
            self._measuring = True
        self._heard = time.ticks_ms()

    def stop(self) -> None:
        self._send(_STOP)

    def recalibrate(self, ppm: int) -> None:
        """Have the next read take the air for this, 400 to 2,000. It outlives a power cycle."""
        if not 400 <= ppm <= 2000:
            raise ValueError("the reference must be from 400 to 2000 ppm")
        self.reference_ppm = ppm

    async def read(self) -> tuple[float, ...] | None:
        """CO2 in ppm, degrees C and %RH, or None while the last reading is still the newest."""
        if self.reference_ppm:
            await self._set(_RECALIBRATE, self.reference_ppm)
            self.reference_ppm = 0
        if await self._ask(_DATA_READY, 1, _WAIT_MS) != b"\x00\x01":
            if clock.since(self._heard) < _SILENCE_MS:
                return None
            # It may only be booting after a glitch, and then a start would set it back. So
            # that is sent at the second silence in a row.
            self._measuring, self._delivered = self._delivered, False
            raise SensorError(faults.SILENT)
        ppm, celsius, humidity = struct.unpack(">fff", await self._ask(_MEASUREMENT, 6, _WAIT_MS))
        self._heard, self._delivered = time.ticks_ms(), True
        # Humidity is good to 3 points, so dry or saturated gas may read just outside its range.
        if not (0 <= ppm <= 65000 and -40 <= celsius <= 85 and -3 <= humidity <= 103):
            raise SensorError(faults.IMPLAUSIBLE)
        self._zeros = 0 if ppm else self._zeros + 1
        if 0 < self._zeros <= _EARLY_ZEROS:
            return None
        return ppm, celsius, min(max(humidity, 0), 100)

    async def _set(self, command: int, value: int) -> None:
        self._send(command, value)
        await asyncio.sleep_ms(_SETTING_MS)
