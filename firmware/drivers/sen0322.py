"""DFRobot SEN0322 oxygen cell. It has no checksum, and nothing here writes its calibration."""

import asyncio

from micropython import const

from . import faults
from .bus import Bus
from .faults import SensorError

_SIGNAL = const(0x03)
_KEY = const(0x0A)
_HEALTH = const(0x0E)
_VERSION = const(0x0F)
_NEW = const(0x01)  # any other version is the old firmware, which has no such register
_ADDRESSES = (0x73, 0x72, 0x71, 0x70)  # set by a DIP switch
_JUMP_PERCENT = const(3)  # more than the cell can move between two polls of breath


class SEN0322:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._address = _ADDRESSES[0]
        self._key = 0.0
        self._good = self._last = 0.0
        self.identity = ""
        self.worn = False

    async def start(self) -> None:
        for address in _ADDRESSES:
            if self._bus.answers(address):
                self._address = address
                break
        new = await self._is_new()
        if new != await self._is_new():
            raise SensorError(faults.GARBLED)
        if not self._key:  # once a boot: restarts come when the bus is bad, and can agree on a lie
            key = int.from_bytes(await self._constant(_KEY, 2 if new else 1), "little")
            self._key = key / 1000 if key else 20.9 / 120
        self.worn = new and not (await self._constant(_HEALTH, 1))[0]
        self.identity = "new" if new else "old"
        self._good = 0.0
        self._last = await self._percent()  # so that the first reading has a witness too

    async def read(self) -> tuple[float, ...]:
        """O2 in vol%, from one poll. A jump is believed only once the next poll agrees."""
        percent = await self._percent()
        last, self._last = self._last, percent
        jump = min(abs(percent - last), abs(percent - self._good))
        if not 3 < percent <= 25 or jump > _JUMP_PERCENT:
            raise SensorError(faults.IMPLAUSIBLE)
        self._good = percent
        return (percent,)

    async def _is_new(self) -> bool:
        return (await self._register(_VERSION, 1, 51))[0] == _NEW

    async def _percent(self) -> float:
        signal = await self._register(_SIGNAL, 3, 101)
        return self._key * (signal[0] + signal[1] / 10 + signal[2] / 100)

    async def _constant(self, register: int, size: int) -> bytearray:
        """Three reads must agree: a flipped bit in the key would scale every reading after it."""
        value = await self._register(register, size, 51)
        for _ in range(2):
            if value != await self._register(register, size, 51):
                raise SensorError(faults.GARBLED)
        return value

    async def _register(self, register: int, size: int, wait_ms: int) -> bytearray:
        self._bus.write(self._address, bytes((register,)))
        await asyncio.sleep_ms(wait_ms)  # as long as the vendor's C++ driver waits
        value = bytearray(size)
        self._bus.read(self._address, value)
        return value
