"""A strap or a trainer: which device it is, and the one task that uses its link."""

import asyncio
import binascii
import struct
import time

from micropython import const

from ..common import clock, state
from ..common.wire import NAN
from ..storage import rtc_notes
from . import fitness_packets
from .gatt_client import NOTIFICATIONS, GattClient, Gone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_HEART_RATE_SERVICE = const(0x180D)
_FRESH_MS = const(4500)  # looked at twice a second
_MUTE_MS = const(30_000)


class Accessory:
    """By itself it is a heart-rate strap."""

    kind = "strap"
    slot = 0  # of its address in RTC memory

    def __init__(self, choice: str, readings: array) -> None:
        self.choice = choice.encode().lower()  # the start of its name, or its address
        # What is noted of a device holds only for as long as the setting stays the same.
        self.mark = struct.pack("<H", binascii.crc32(self.choice) & 0xFFFF)
        self.address = rtc_notes.joined(self.slot, self.mark)  # its type, then six bytes
        self.candidates: list[bytes] = []  # what answers to `choice`, until there is an address
        self.name = ""
        self.seen = False  # in the last scan
        self.link: GattClient | None = None
        self._readings = readings
        self._place = state.HEART
        self._characteristic = self._handle = 0  # of its measurement
        self._heard = self._updated = time.ticks_ms()

    def keep_to(self, address: bytes) -> None:
        """No other device will do from now on, until the mask is switched off."""
        self.address = address
        rtc_notes.note_joined(self.slot, self.mark + address)

    def loaded(self) -> bool:
        """Whether it may hold more than the easy load."""
        return False

    def hear(self, handle: int, packet: bytes) -> None:
        """In the radio's handler."""
        if handle == self._handle:
            self._heard = time.ticks_ms()
            reading = fitness_packets.parse(self._characteristic, packet)
            if reading:
                self._place, value = reading
                self._readings[self._place] = value
                self._updated = self._heard

    def expire(self) -> None:
        if not 0 <= clock.since(self._updated) < _FRESH_MS:
            self._readings[self._place] = NAN

    async def run(self) -> None:
        """Serves each link that the finder makes, to its end."""
        while True:
            link = self.link
            if link:
                try:
                    await self.serve(link)
                except (Gone, MemoryError):
                    pass
                finally:
                    link.close()
                    self.link, self._handle = None, 0
            await asyncio.sleep_ms(200)

    async def serve(self, link: GattClient) -> None:
        found = await link.discover(_HEART_RATE_SERVICE, (fitness_packets.HEART_RATE,))
        await self.listen(link, found, fitness_packets.HEART_RATE)
        while self.talks(link):
            await asyncio.sleep_ms(500)

    async def listen(self, link: GattClient, found: dict, characteristic: int) -> int:
        """Takes this as the measurement, if the device has it. Returns its handle, or 0."""
        if characteristic in found:
            self._characteristic, self._heard = characteristic, time.ticks_ms()
            self._handle = await link.subscribe(found[characteristic], NOTIFICATIONS)
        return self._handle

    def talks(self, link: GattClient) -> bool:
        return link.up and bool(self._handle) and clock.since(self._heard) < _MUTE_MS
