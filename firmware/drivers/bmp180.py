"""Bosch BMP180 barometer."""

import asyncio
import struct

from . import faults
from .bmp import Barometer, plausible
from .faults import SensorError


def compensate(calibration: tuple[int, ...], raw_t: int, raw_p: int) -> int:
    """Pressure in Pa by the datasheet's integer method, without oversampling."""
    ac1, ac2, ac3, ac4, ac5, ac6, b1, b2, _, mc, md = calibration
    x = (raw_t - ac6) * ac5 >> 15
    d = x + (mc << 11) // (x + md) - 4000
    s = d * d >> 12
    b3 = (4 * ac1 + (b2 * s >> 11) + (ac2 * d >> 11) + 2) >> 2
    b4 = ac4 * (32768 + (((ac3 * d >> 13) + (b1 * s >> 16) + 2) >> 2)) >> 15
    q = 100_000 * (raw_p - b3) // b4
    return q + (((3038 * (q >> 8) ** 2 >> 16) + (-7357 * q >> 16) + 3791) >> 4)


class BMP180(Barometer):
    async def start(self) -> None:
        words = self._registers(0xAA, 22)
        self._calibration = struct.unpack(">3h3H5h", words)

    async def read(self) -> tuple[float, ...]:
        raw_t = await self._convert(b"\xf4\x2e")
        raw_p = await self._convert(b"\xf4\x34")
        try:
            return plausible(compensate(self._calibration, raw_t, raw_p))
        except ZeroDivisionError:
            raise SensorError(faults.IMPLAUSIBLE)

    async def _convert(self, command: bytes) -> int:
        self._send(command)
        await asyncio.sleep_ms(7)
        return int.from_bytes(self._registers(0xF6, 2), "big")
