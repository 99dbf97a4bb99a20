"""One connection to a strap or a trainer. Only one task may use it, and it is never reopened."""

import asyncio
import time

from bluetooth import BLE, UUID
from micropython import const

from ..common import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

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
_CONFIGURATION = const(0x2902)  # the descriptor that switches notifications on
_PATIENCE_MS = const(5000)
POLL_MS = const(50)


class Gone(Exception):
    """The link has ended, or is of no more use."""


class GattClient:
    def __init__(self, ble: BLE, connection: int) -> None:
        self._ble: Any = ble  # the stubs mistype connection handles
        self.connection = connection
        self.up = True  # once it is down, the stack may give its number to another device
        self._awaited = self._status = 0
        self._sought: tuple = ()
        self._found: dict = {}

    def note(self, event: int, data: Any) -> None:
        """Takes an event of this link, in the radio's handler."""
        if event == self._awaited:
            self._awaited, self._status = 0, data[-1]
        elif event == _READ:
            self._found[_READ] = bytes(data[2])
        elif event in (_SERVICE, _CHARACTERISTIC, _DESCRIPTOR):
            for number in self._sought:
                if data[-1] == UUID(number) and number not in self._found:
                    self._found[number] = data[1:-1]

    async def _ask(self, last_event: int, sought: tuple, call: Any, *arguments: Any) -> dict:
        """Runs one procedure to its end, and returns what it found."""
        self._awaited, self._sought, self._found = last_event, sought, {}
        try:
            if self.up:
                call(self.connection, *arguments)
        except OSError:
            raise Gone
        began = time.ticks_ms()
        while self.up and self._awaited and clock.since(began) < _PATIENCE_MS:
            await asyncio.sleep_ms(POLL_MS)
        broke_off = self._status and last_event < _READ  # what it missed is not absent
        if not self.up or self._awaited or broke_off:
            raise Gone
        return self._found

    async def discover(self, service: int, characteristics: tuple) -> dict:
        """Of those that the device has, each one's last handle and its value's handle."""
        ble = self._ble
        services = await self._ask(
            _SERVICES_DONE, (service,), ble.gattc_discover_services, UUID(service)
        )
        return services and await self._ask(
            _CHARACTERISTICS_DONE,
            characteristics,
            ble.gattc_discover_characteristics,
            *services[service],
        )

    async def subscribe(self, characteristic: tuple, kind: int) -> int:
        """Takes what `discover` found. Returns the value's handle, or 0 if that is refused."""
        last, value, _ = characteristic
        if last > value:
            find = self._ble.gattc_discover_descriptors
            found = await self._ask(_DESCRIPTORS_DONE, (_CONFIGURATION,), find, value, last)
            if found and await self.write(found[_CONFIGURATION][0], bytes((kind, 0))):
                return value
        return 0

    async def read(self, characteristic: tuple) -> bytes:
        found = await self._ask(_READ_DONE, (), self._ble.gattc_read, characteristic[1])
        return found.get(_READ, b"")

    async def write(self, handle: int, data: bytes) -> bool:
        """Whether the device took it without an ATT error."""
        await self._ask(_WRITE_DONE, (), self._ble.gattc_write, handle, data, 1)
        return not self._status

    def close(self) -> None:
        was_up, self.up = self.up, False
        try:
            if was_up:
                self._ble.gap_disconnect(self.connection)
        except OSError:
            pass
