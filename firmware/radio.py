"""The GATT server: one client at a time, and advertising whenever there is none."""

import bluetooth
from micropython import const

from . import VERSION, wire
from .session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CENTRAL_CONNECT = const(1)
_CENTRAL_DISCONNECT = const(2)
_GATTS_WRITE = const(3)
_READ = const(0x02)
_WRITE = const(0x08)
_NOTIFY = const(0x10)
_ENOMEM = const(12)
_ADVERTISE_US = const(100_000)
_BACKLOG = const(12)


def _field(kind: int, data: Any) -> bytes:
    data = bytes(data)
    return bytes((len(data) + 1, kind)) + data


class Radio:
    def __init__(self, ble: bluetooth.BLE, mask_id: str, profile: tuple | None) -> None:
        """`profile` is a further service to offer; its handles end up in `profile_handles`."""
        self._ble = ble
        self._connection = 0
        self._advertising = False
        self._backlog: list[tuple[int, bytes]] = []
        self.session: Session | None = None
        self.other_events: Callable[[int, Any], None] | None = None
        self.name = "VO2-" + mask_id
        ble.config(gap_name=self.name)
        service = bluetooth.UUID(wire.uuid(0))
        self._register(service, mask_id, profile)
        # Each holds 31 bytes, so the name goes in the scan response.
        self._advert = _field(0x01, b"\x06") + _field(0x06, service)
        self._response = _field(0x09, self.name.encode())
        if profile:
            self._response += _field(0x06, profile[0])
        ble.irq(self._event)

    def _register(self, service: bluetooth.UUID, mask_id: str, profile: tuple | None) -> None:
        uuid = bluetooth.UUID
        channels = [
            (uuid(wire.uuid(channel)), _WRITE if channel == wire.COMMAND else _NOTIFY)
            for channel in range(wire.FAST, wire.DATA + 1)
        ]
        facts = ((0x2A29, "vo2mask"), (0x2A24, "T-Display"), (0x2A25, mask_id), (0x2A26, VERSION))
        services: Any = [
            (service, channels),
            (uuid(0x180A), [(uuid(number), _READ) for number, _ in facts]),
            (uuid(0x180F), [(uuid(0x2A19), _READ | _NOTIFY)]),
        ]
        handles: Any = self._ble.gatts_register_services(services + ([profile] if profile else []))
        self._handles = handles[0]
        self.battery_handle = handles[2][0]
        self.profile_handles = handles[-1] if profile else ()
        for handle, fact in zip(handles[1], facts):
            self._ble.gatts_write(handle, fact[1].encode())
        # One byte more than any command, so that a longer write shows instead of being cut.
        self._ble.gatts_set_buffer(self._handles[wire.COMMAND - 1], 21)

    def _event(self, event: int, data: Any) -> None:
        """Runs between any two steps of the tasks, so it only leaves notes for them."""
        if event == _CENTRAL_CONNECT:
            self._connection = data[0]
            self.session = Session(self._offer, trusted=False)
            self._advertising = False
        elif event == _CENTRAL_DISCONNECT:
            if self.session:
                self.session.open = False
            self.session = None
            self._advertising = False
        elif event == _GATTS_WRITE:
            if self.session and data[1] == self._handles[wire.COMMAND - 1]:
                self.session.inbox = self._ble.gatts_read(data[1])
        elif self.other_events:
            self.other_events(event, data)

    def service(self) -> None:
        if self.session:
            self._drain()
        elif not self._advertising:
            self._backlog.clear()
            self._advertising = True  # set first, since a connection may clear it at any moment
            try:
                self._ble.gap_advertise(_ADVERTISE_US, self._advert, resp_data=self._response)
            except OSError:
                self._advertising = False

    def send(self, channel: int, packet: bytes | bytearray) -> None:
        """Notify now, or soon if the stack is full. Past the backlog, only the log has it."""
        if self.session and not self._offer(channel, packet) and len(self._backlog) < _BACKLOG:
            self._backlog.append((channel, bytes(packet)))

    def publish(self, handle: int, value: bytes) -> None:
        """Set a standard characteristic, and notify whoever has subscribed to it."""
        try:
            self._ble.gatts_write(handle, value, True)
        except OSError:
            pass  # a newer value follows within seconds

    def _offer(self, channel: int, packet: bytes | bytearray) -> bool:
        return self._drain() and self._notify(channel, packet)

    def _drain(self) -> bool:
        while self._backlog:
            if not self._notify(*self._backlog[0]):
                return False
            self._backlog.pop(0)
        return True

    def _notify(self, channel: int, packet: bytes | bytearray) -> bool:
        try:
            self._ble.gatts_notify(self._connection, self._handles[channel - 1], packet)
        except OSError as error:
            return error.errno != _ENOMEM  # anything else means that nobody is left to tell
        return True
