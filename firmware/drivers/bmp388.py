"""Bosch BMP388 and BMP390 barometers."""

import asyncio
import struct

from . import faults
from .bmp import Barometer, plausible
from .faults import SensorError

_RESET = b"\x7e\xb6"
_OVERSAMPLING = b"\x1c\x03"  # temperature x1, pressure x8: 19 ms
_ONE_SHOT = b"\x1b\x13"
_NO_RESULT = 0x800000  # what the data registers hold after a reset


def compensate(calibration: tuple[int, ...], raw_t: int, raw_p: int) -> float:
    """Pressure in Pa by the datasheet's floating-point method."""
    t1, t2, t3, p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11 = calibration
    d = (raw_t - 256 * t1) / 2**24
    t = d * t2 / 64 + d * d * t3
    offset = 8 * p5 + t * (p6 / 64 + t * (p7 / 256 + t * p8 / 2**15))
    slope = 16 * (p1 - 16384) + t * ((p2 - 16384) / 32 + t * (p3 / 256 + t * p4 / 2**13))
    u = raw_p / 2**24
    return offset + u * (slope + u * (p9 + t * p10 + u * p11 * 128))


class BMP388(Barometer):
    async def start(self) -> None:
        self._send(_RESET)  # other firmware may have left it measuring, behind a filter
        await asyncio.sleep_ms(4)
        self._calibration = struct.unpack("<HHbhhbbHHbbhbb", self._registers(0x31, 21))

    async def read(self) -> tuple[float, ...]:
        self._send(_OVERSAMPLING)
        self._send(_ONE_SHOT)
        await asyncio.sleep_ms(25)
        data = self._registers(0x04, 6)
        raw_p, raw_t = int.from_bytes(data[:3], "little"), int.from_bytes(data[3:], "little")
        if raw_p == _NO_RESULT:
            raise SensorError(faults.IMPLAUSIBLE)
        return plausible(compensate(self._calibration, raw_t, raw_p))
