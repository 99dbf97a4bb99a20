"""Omron D6F-PH differential pressure sensor. It converts once for each start."""

import asyncio
import time

from micropython import const

from ..common import clock
from . import faults
from .bus import Bus
from .faults import SensorError
from .sensirion import crc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .parts import Part

_LOAD_TRIM = b"\x0b\x00"
_CRC_ON = b"\x00\xd0\x49\x18\x02"
_START = b"\x00\xd0\x40\x18\x06"
_FETCH_PRESSURE = b"\x00\xd0\x51\x2c"
_FETCH_TEMPERATURE = b"\x00\xd0\x61\x2c"
_READ_BUFFER = b"\x07"
_CONVERSION_MS = const(51)  # 50 at most, and it must not be addressed meanwhile
_ONE_WAY_REST = const(1024)
_TWO_WAY_REST = const(31024)
_NEAR_REST = const(500)
_TEMPERATURE_EVERY = const(16)
# Stages
_COLD = const(0)  # without its trim
_FIRST = const(1)  # the first result after loading that is not a pressure
_READY = const(2)


class D6F:
    def __init__(self, bus: Bus, part: Part, address: int) -> None:
        self._bus = bus
        self._address = address
        self.part = part
        self.identity = part.name
        self.chip_c = 0.0
        self._rest = _ONE_WAY_REST if part.name == "d6f-ph0025" else _TWO_WAY_REST
        self._frame = bytearray(3)
        self._started = time.ticks_ms()
        self._stage = _COLD
        self._floored = False
        self._countdown = 0

    async def start(self) -> None:
        self._stage = _COLD
        counts = None
        while counts is None:
            await asyncio.sleep_ms(_CONVERSION_MS + 1)
            counts = self.read()
        # It has no identity, but the one-way part and the others rest far apart.
        if abs(abs(counts) - (_TWO_WAY_REST - _ONE_WAY_REST)) < _NEAR_REST:
            raise SensorError(faults.WRONG_PART)

    def stop(self) -> None:
        """It idles by itself."""

    def read(self) -> int | None:
        """Pressure in counts, or None while there is no new one. Starts the next conversion."""
        if 0 <= clock.since(self._started) < _CONVERSION_MS:
            return None
        stage, self._stage = self._stage, _COLD  # a failure may come from a dip in its supply
        try:
            counts = self._result() if stage == _READY else None
            cold = counts is None and stage != _FIRST
            if cold:
                self._bus.write(self._address, _LOAD_TRIM)
                self._bus.write(self._address, _CRC_ON)
            self._bus.write(self._address, _START)
        finally:
            self._started = time.ticks_ms()
        self._stage = _FIRST if cold else _READY
        return counts

    def _result(self) -> int | None:
        raw = self._fetch(_FETCH_PRESSURE)
        # 0 is the foot of its range, but also what a dip leaves. So the first is not believed.
        doubtful, self._floored = not (raw or self._floored), not raw
        if doubtful:
            return None
        self._countdown = (self._countdown + 1) % _TEMPERATURE_EVERY
        if self._countdown == 1:
            self.chip_c = (self._fetch(_FETCH_TEMPERATURE) - 10214) / 37.39
        return raw - self._rest

    def _fetch(self, request: bytes) -> int:
        frame = self._frame
        self._bus.write(self._address, request)
        self._bus.write(self._address, _READ_BUFFER)
        self._bus.read(self._address, frame)
        if crc(frame[0] ^ 0xFF, frame[1]) != frame[2]:  # Sensirion's CRC, but started from 0
            raise SensorError(faults.GARBLED)
        return frame[0] << 8 | frame[1]
