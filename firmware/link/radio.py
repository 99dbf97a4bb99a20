"""The GATT server: one client at a time, and advertising whenever there is none."""

import bluetooth
from micropython import const

from ..common import wire
from .session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CENTRAL_DISCONNECT = const(2)
_GATTS_WRITE = const(3)
CONNECT_FAILED = const(0xFF)  # in place of the address type, in a disconnect event
_ENOMEM = const(12)
_ENOTCONN = const(-128)  # after its trip through a signed byte
_ADVERTISE_US = const(100_000)
_BACKLOG = const(12)
_PACKET_BYTES = const(20)

# Other profiles' characteristics, by the digits that tell their UUIDs apart
BATTERY_LEVEL = const(0x2A19)
HEART_RATE = const(0x2A37)
VENTILATION = const(0x1527)
GAS_EXCHANGE = const(0x1528)
UART = const(0x6E40)


class Radio:
    def __init__(self, ble: bluetooth.BLE, handles: dict, advert: bytes, response: bytes) -> None:
        """`handles` is by the mask's own channels, and by the names above."""
        self.ble = ble
        self._handles = handles
        self._advert = advert
        self._response = response
        self._connection = 0
        self._advertising = False
        self._backlog: list[tuple[int, bytes]] = []
        self._failure: Exception | None = None
        self.session: Session | None = None
        self.other_events: Callable[[int, Any], None] | None = None
        ble.irq(self._event)

    def _event(self, event: int, data: Any) -> None:
        """Runs between any two steps of the tasks, so it only leaves notes for them."""
        try:
            if event > _GATTS_WRITE:
                if self.other_events:
                    self.other_events(event, data)
            elif event != _CENTRAL_DISCONNECT or data[1] == CONNECT_FAILED:
                # A link can be up although NimBLE says that it failed. If it is not, the first
                # notification will tell.
                self._open(data[0])
                if event == _GATTS_WRITE and data[1] == self._handles[wire.COMMAND]:
                    self.session.inbox = self.ble.gatts_read(data[1])  # type: ignore[union-attr]
            elif data[0] == self._connection:
                self._close()
        except Exception as error:  # MicroPython would remove this handler until the next boot
            self._failure = error

    def _open(self, connection: int) -> None:
        if not self.session or connection != self._connection:
            self._close()
            self._connection = connection
            self.session = Session(self._offer, trusted=False)

    def _close(self) -> None:
        session, self.session = self.session, None
        self._advertising = False
        if session:
            session.open = False

    def service(self) -> None:
        """Raises what went wrong in the handler."""
        failure, self._failure = self._failure, None
        if failure:
            raise failure
        if self.session:
            self._drain()
        elif not self._advertising:
            self._backlog.clear()
            self._advertising = True  # set first, since a connection may clear it at any moment
            try:
                self.ble.gap_advertise(_ADVERTISE_US, self._advert, resp_data=self._response)
            except OSError:
                self._advertising = False

    def send(self, channel: int, packet: bytes | bytearray) -> None:
        """Notify now, or soon if the stack is full. Past the backlog, only the log has it."""
        if self.session and not self._offer(channel, packet) and len(self._backlog) < _BACKLOG:
            self._backlog.append((channel, bytes(packet)))

    def send_text(self, text: str) -> None:
        """Over the Nordic UART service, if that was registered."""
        for at in range(0, len(text) * (UART in self._handles), _PACKET_BYTES):
            self.send(UART, text[at : at + _PACKET_BYTES].encode())

    def publish(self, which: int, value: bytes) -> None:
        """Set a standard characteristic, and notify whoever has subscribed to it."""
        try:
            self.ble.gatts_write(self._handles[which], value, True)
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
        ble: Any = self.ble  # the stubs leave out the connection's handle
        session = self.session
        try:
            ble.gatts_notify(self._connection, self._handles[channel], packet)
        except OSError as error:
            if error.errno == _ENOTCONN and session is self.session:
                self._close()
            return error.errno != _ENOMEM  # anything else means that nobody is left to tell
        return True
