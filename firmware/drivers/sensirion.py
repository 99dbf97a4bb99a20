"""The framing that Sensirion's chips share: 16-bit commands, and words with a CRC-8."""

import asyncio
import struct

from micropython import const

from . import faults
from .bus import Bus
from .faults import SensorError

_PREPARE_IDENTITY = const(0x367C)
_IDENTITY = const(0xE102)


def _crc_of(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0x31 if value & 0x80 else 0)) & 0xFF
    return value


_CRC = bytes(_crc_of(value) for value in range(256))


def crc(high: int, low: int) -> int:
    return _CRC[_CRC[high ^ 0xFF] ^ low]


def signed(frame: bytearray, word: int) -> int:
    value = frame[3 * word] << 8 | frame[3 * word + 1]
    return value - 0x10000 if value & 0x8000 else value


class Chip:
    def __init__(self, bus: Bus, address: int) -> None:
        self._bus = bus
        self._address = address
        self.identity = ""

    def _send(self, command: int, argument: int | None = None) -> None:
        if argument is None:
            frame = struct.pack(">H", command)
        else:
            frame = struct.pack(">HHB", command, argument, crc(argument >> 8, argument & 0xFF))
        self._bus.write(self._address, frame)

    def _receive(self, frame: bytearray) -> bytearray:
        self._bus.read(self._address, frame)
        at = len(frame)
        while at:
            at -= 3
            if crc(frame[at], frame[at + 1]) != frame[at + 2]:
                raise SensorError(faults.GARBLED)
        return frame

    async def _ask(self, command: int, words: int, wait_ms: int) -> bytearray:
        """Write, STOP, wait, read. Returns the words without their CRCs."""
        self._send(command)
        await asyncio.sleep_ms(wait_ms + 1)  # a sleep can end 1 ms early
        frame = self._receive(bytearray(3 * words))
        await asyncio.sleep_ms(0)  # lets pressure be read between two stretches of the clock
        for at in range(2 * words):
            frame[at] = frame[at + at // 2]
        return frame[: 2 * words]

    async def _identify(self, product: bytes, wait_ms: int) -> None:
        """Keep the serial number, if the product number starts like this."""
        self._send(_PREPARE_IDENTITY)
        reply = await self._ask(_IDENTITY, 6, wait_ms)
        if not reply.startswith(product):
            raise SensorError(faults.WRONG_PART)
        self.identity = reply[4:].hex()
