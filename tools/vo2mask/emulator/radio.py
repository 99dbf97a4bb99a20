"""NimBLE's server side as MicroPython shows it, over a bumble device.

Notifications wait in a few buffers and leave four to each 30 ms connection interval.
"""

import asyncio
import random
from collections import deque
from collections.abc import Callable
from typing import Any

from bumble import att, hci
from bumble.core import UUID
from bumble.device import Connection, Device
from bumble.gatt import Characteristic, CharacteristicValue, Service

from vo2mask.emulator.central import FAILED, NOT_CONNECTED, Central, address_fields

_E2BIG, _ENOMEM, _ENODEV, _EBUSY, _EINVAL = 7, 12, 19, 16, 22
_MAX_SERVICES = 8
_BUFFERS = 12
_INTERVAL_S = 0.030
_PACKETS_AN_INTERVAL = 4
_VALUE_BYTES = 20
_ADVERT_BYTES = 31


class Radio:
    def __init__(self, device: Device, rng: random.Random) -> None:
        self._device, self._rng = device, rng
        self._loop = asyncio.get_running_loop()
        self._built_in = len(device.gatt_server.attributes), len(device.gatt_server.services)
        self.pending: list[list[Any]] = []
        self.central = Central(device, self.pending.append, self._need_active)
        self.drop_rate = 0.0  # share of notifications that the client never sees
        self.jammed = False  # nothing leaves the buffers
        self.connect_reported_failed = False  # although the link is up: ESP-IDF issue 15670
        self.advert: tuple[float, bytes, bytes] | None = None
        self.listeners: list[Callable[[str, bytes], None]] = []  # told each UUID and notification
        self._on = False
        self._uuids: dict[int, str] = {}
        self._in_range = True
        self._values: dict[int, bytes] = {}
        self._sizes: dict[int, int] = {}
        self._clients: dict[int, Connection] = {}
        self._outbox: deque[tuple[Connection, int, bytes]] = deque()
        self._sending = False
        self._changing = asyncio.Lock()
        device.on(device.EVENT_CONNECTION, self._connected)

    def set_in_range(self, in_range: bool) -> None:
        """Out of range of the client; a strap on the wearer stays connected."""
        self._in_range = in_range
        self._settle()

    def events(self) -> list[list[Any]]:
        events = self.pending[:]
        self.pending.clear()
        return events

    def active(self, on: bool | None) -> bool:
        if on is not None and on != self._on:
            self._on = bool(on)
            self.advert = None
            self._clients.clear()
            self.pending.clear()
            self.central.shut_down()
            self._settle()
        return self._on

    def _need_active(self) -> None:
        if not self._on:
            raise OSError(_ENODEV)

    def set_name(self, name: str) -> None:
        self._need_active()
        self._device.name = name

    def advertise(self, interval_us: int | None, data: bytes, response: bytes | None) -> None:
        self._need_active()
        if max(len(data), len(response or b"")) > _ADVERT_BYTES or 0 < (interval_us or 0) < 20_000:
            raise OSError(_EINVAL)
        self.advert = (interval_us / 1000, data, response or b"") if interval_us else None
        self._settle()

    def _settle(self) -> None:
        self.central.spawn(self._apply())

    async def _apply(self) -> None:
        """Make the bumble device do what the firmware and the range call for."""
        async with self._changing:
            await self._device.stop_advertising()
            for connection in list(self._device.connections.values()):
                wanted = self._in_range and self._clients.get(connection.handle) is connection
                if connection.role == hci.Role.PERIPHERAL and not wanted:
                    await self.central.hang_up(connection)
            if self.advert and self._in_range:
                interval_ms, data, response = self.advert
                await self._device.start_advertising(
                    advertising_data=data,
                    scan_response_data=response,
                    advertising_interval_min=interval_ms,
                    advertising_interval_max=interval_ms,
                )

    def register(self, table: list[Any]) -> list[list[int]]:
        self._need_active()
        if self.advert or self._clients:
            raise OSError(_EBUSY)
        if len(table) > _MAX_SERVICES:
            raise OSError(_E2BIG)
        server = self._device.gatt_server
        del server.attributes[self._built_in[0] :], server.services[self._built_in[1] :]
        server.attributes_by_handle.clear()
        handles = []
        for uuid, members in table:
            characteristics = [self._characteristic(*member) for member in members]
            server.add_service(Service(UUID.from_bytes(uuid), characteristics))
            handles.append([characteristic.handle for characteristic in characteristics])
            self._uuids |= {made.handle: str(made.uuid).lower() for made in characteristics}
        self._values = {handle: b"" for service in handles for handle in service}
        self._sizes = dict.fromkeys(self._values, _VALUE_BYTES)
        return handles

    def _characteristic(self, uuid: bytes, flags: int) -> Characteristic[bytes]:
        def read(connection: Connection) -> bytes:
            if not flags & 0x02:
                raise att.ATT_Error(att.ErrorCode.READ_NOT_PERMITTED)
            return self._values[made.handle]

        def write(connection: Connection, value: bytes) -> None:
            if not flags & 0x0C:
                raise att.ATT_Error(att.ErrorCode.WRITE_NOT_PERMITTED)
            self._values[made.handle] = value[: self._sizes[made.handle]]
            self.pending.append([3, connection.handle, made.handle])

        made: Characteristic[bytes] = Characteristic(
            UUID.from_bytes(uuid),
            Characteristic.Properties(flags),
            Characteristic.READABLE | Characteristic.WRITEABLE,
            CharacteristicValue(read, write),
        )
        return made

    def read(self, handle: int) -> bytes:
        self._need_active()
        if handle not in self._values:
            raise OSError(_EINVAL)
        return self._values[handle]

    def write(self, handle: int, data: bytes, send_update: bool) -> None:
        self.read(handle)
        self._values[handle] = data
        for number, connection in self._clients.items() if send_update else ():
            if self._device.gatt_server.subscribers.get(connection, {}).get(handle, b"\0")[0] & 1:
                self.notify(number, handle, data)

    def set_buffer(self, handle: int, size: int) -> None:
        self.read(handle)
        self._sizes[handle] = size

    def notify(self, number: int, handle: int, data: bytes) -> int:
        """Returns the errno, or 0. Whether the client has subscribed makes no difference."""
        if not self._on:
            return _ENODEV
        if number not in self._clients:
            return NOT_CONNECTED
        if len(self._outbox) >= _BUFFERS:
            return _ENOMEM
        for listener in self.listeners:
            listener(self._uuids[handle], data)
        connection = self._clients[number]
        self._outbox.append((connection, handle, data[: connection.att_mtu - 3]))
        self._schedule()
        return 0

    def _schedule(self) -> None:
        if self._outbox and not self._sending:
            self._sending = True
            event = (self._loop.time() + 1e-6) // _INTERVAL_S + 1
            self._loop.call_at(event * _INTERVAL_S, self._connection_event)

    def _connection_event(self) -> None:
        self._sending = False
        for _ in range(0 if self.jammed else min(_PACKETS_AN_INTERVAL, len(self._outbox))):
            connection, handle, data = self._outbox.popleft()
            alive = self._clients.get(connection.handle) is connection
            if alive and self._rng.random() >= self.drop_rate:
                pdu = bytes(
                    [att.Opcode.ATT_HANDLE_VALUE_NOTIFICATION, *handle.to_bytes(2, "little")]
                )
                self._device.gatt_server.send_gatt_pdu(connection, pdu + data)
        self._schedule()

    def disconnect(self, number: int) -> bool:
        self._need_active()
        connection = self._device.connections.get(number)
        if connection:
            self.central.spawn(self.central.hang_up(connection))
        return connection is not None

    def _connected(self, connection: Connection) -> None:
        if connection.role != hci.Role.PERIPHERAL:
            return
        if self.advert is None:  # it came just as the board lost power
            return self._settle()
        fields = [connection.handle, *address_fields(connection.peer_address)]

        def gone(reason: int) -> None:
            if self._clients.pop(connection.handle, None):
                self._outbox.clear()
                self.pending.append([2, *fields])

        self.advert = None
        self._clients[connection.handle] = connection
        connection.on(connection.EVENT_DISCONNECTION, gone)
        failed = self.connect_reported_failed
        self.pending.append([2, connection.handle, *FAILED] if failed else [1, *fields])
