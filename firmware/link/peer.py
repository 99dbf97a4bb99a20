"""The mask as a GATT client of one strap or trainer. Each link takes one operation at a time."""

import asyncio
import time

from bluetooth import BLE, UUID
from micropython import const

from ..common import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_LINK = const(0xFFFF)  # NimBLE's own mark, so that any operation on it raises OSError
NOTIFICATIONS = const(1)
INDICATIONS = const(2)

_SERVICE = const(9)
_SERVICES_DONE = const(10)
_CHARACTERISTIC = const(11)
_CHARACTERISTICS_DONE = const(12)
_DESCRIPTOR = const(13)
_DESCRIPTORS_DONE = const(14)
_READ = const(15)
_READ_DONE = const(16)
_WRITE_DONE = const(17)
_PATIENCE_MS = const(5000)


class Peer:
    def __init__(self, ble: BLE, choice: str, wanted: tuple) -> None:
        """`wanted` holds each service and characteristic that would do, best first."""
        self._ble: Any = ble  # the stubs mistype connection handles
        self.choice = choice.encode().lower()  # the start of its name, or its address
        self.wanted = wanted
        self.connection = NO_LINK
        self.handle = self.characteristic = 0  # of its measurement, once that is subscribed to
        self.joins = 0
        self.heard = time.ticks_ms()
        self.control: Any = None  # what sets a trainer's power. It hears all its packets
        self.found: Any = None
        self.awaited = self._uuid = 0

    def note(self, event: int, data: Any) -> None:
        """Takes an event of this link, in the radio's handler."""
        if event in (_SERVICE, _CHARACTERISTIC, _DESCRIPTOR):
            if data[-1] == UUID(self._uuid) and not self.found:
                self.found = data[1:-1]
        elif event == _READ:
            self.found = bytes(data[2])
        elif event == _WRITE_DONE:
            self.found = not data[2]
        if event == self.awaited:
            self.awaited = 0

    async def ask(self, event: int, uuid: int, call: Any, *arguments: Any) -> Any:
        """Start an operation, wait for its last event, and return what it found, or None."""
        self.found, self._uuid, self.awaited = None, uuid, event
        call(*arguments)
        began = time.ticks_ms()
        while self.awaited and clock.since(began) < _PATIENCE_MS:
            await asyncio.sleep_ms(100)
        if self.awaited:
            raise OSError("no answer")
        return self.found

    async def find(self, service: int, characteristic: int) -> tuple[int, int] | None:
        """The handles of its value and of its service's end."""
        ble, link = self._ble, self.connection
        span = await self.ask(
            _SERVICES_DONE, service, ble.gattc_discover_services, link, UUID(service)
        )
        value = span and await self.ask(
            _CHARACTERISTICS_DONE, characteristic, ble.gattc_discover_characteristics, link, *span
        )
        return value and (value[1], span[1])

    async def subscribe(self, service: int, characteristic: int, kind: int) -> int:
        """Returns the value's handle, or 0 if there is no such value."""
        span = await self.find(service, characteristic)
        switch = span and await self.ask(
            _DESCRIPTORS_DONE, 0x2902, self._ble.gattc_discover_descriptors, self.connection, *span
        )
        if not (span and switch):
            return 0
        await self.write(switch[0], bytes((kind, 0)))
        return span[0]

    async def read(self, handle: int) -> bytes | None:
        return await self.ask(_READ_DONE, 0, self._ble.gattc_read, self.connection, handle)

    async def write(self, handle: int, data: bytes) -> None:
        write = self._ble.gattc_write
        if not await self.ask(_WRITE_DONE, 0, write, self.connection, handle, data, 1):
            raise OSError("refused")

    def gone(self) -> None:
        self.connection, self.handle, self.awaited, self.found = NO_LINK, 0, 0, None

    def leave(self) -> None:
        link = self.connection
        self.gone()
        try:
            self._ble.gap_disconnect(link)
        except OSError:
            pass
