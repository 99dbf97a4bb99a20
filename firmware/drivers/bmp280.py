"""Bosch BMP280 barometer. A BME280 measures pressure in the same way."""

import asyncio
import struct

from . import faults
from .bmp import Barometer, plausible
from .faults import SensorError

_RESET = b"\xe0\xb6"
_ONE_SHOT = b"\xf4\x2d"  # temperature x1, pressure x4: at most 13.3 ms
_NO_RESULT = 0x80000  # what the data registers hold after a reset


def compensate(calibration: tuple[int, ...], raw_t: int, raw_p: int) -> float:
    """Pressure in Pa by the datasheet's floating-point method."""
    t1, t2, t3, p1, p2, p3, p4, p5, p6, p7, p8, p9 = calibration
    x = raw_t / 16384 - t1 / 1024
    a = (x * t2 + x * x / 64 * t3) / 2 - 64000
    b = (a * a * p6 / 32768 + 2 * a * p5) / 4 + 65536.0 * p4
    c = p1 * (1 + (p3 * a * a / 524288 + p2 * a) / 17179869184.0)
    q = 6250 * (1048576 - raw_p - b / 4096) / c
    return q + (p9 * q * q / 2147483648.0 + p8 * q / 32768 + p7) / 16


class BMP280(Barometer):
    async def start(self) -> None:
        self._send(_RESET)  # other firmware may have left it measuring, behind a filter
        await asyncio.sleep_ms(4)
        words = self._registers(0x88, 24)
        self._calibration = struct.unpack("<H2hH8h", words)

    async def read(self) -> tuple[float, ...]:
        self._send(_ONE_SHOT)
        await asyncio.sleep_ms(16)
        data = self._registers(0xF7, 6)
        raw_p = int.from_bytes(data[:3], "big") >> 4
        raw_t = int.from_bytes(data[3:], "big") >> 4
        if raw_p == _NO_RESULT or not self._calibration[3]:
            raise SensorError(faults.IMPLAUSIBLE)
        return plausible(compensate(self._calibration, raw_t, raw_p))
