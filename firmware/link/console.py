"""USB serial: the radio's packets as lines of text, and a CSV line for spreadsheets."""

import select
import sys
import time
from math import isnan

from micropython import const

from ..common import clock, framing, wire
from .session import Session

_LINE_BYTES = const(40)
_IDLE_MS = const(10_000)
_LISTEN_MS = const(200)  # with no session, since each look at the port allocates


class Console:
    def __init__(self) -> None:
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._line = b""
        self._heard = time.ticks_ms()
        self.session: Session | None = None

    def service(self) -> None:
        session = self.session
        if session and session.busy:
            self._heard = time.ticks_ms()
        elif session and clock.since(self._heard) > _IDLE_MS:
            session.open = False
            self.session = None
        elif not session:
            if 0 <= clock.since(self._heard) < _LISTEN_MS:
                return
            self._heard = time.ticks_ms()
        budget = _LINE_BYTES
        while budget and self._poll.poll(0):
            budget -= 1
            byte = sys.stdin.buffer.read(1)
            if byte in b"\r\n":
                self._take(framing.from_line(self._line))
            self._line = byte if byte in b"@\r\n" else self._line[:_LINE_BYTES] + byte

    def _take(self, packet: tuple[int, bytes] | None) -> None:
        if packet and packet[0] == wire.COMMAND:
            # Whoever holds the cable could rewrite the firmware, so no button press is asked.
            self.session = self.session or Session(self.send, trusted=True)
            self.session.inbox = packet[1]
            self._heard = time.ticks_ms()

    def send(self, channel: int, packet: bytes | bytearray) -> bool:
        if self.session:
            sys.stdout.write(framing.to_line(channel, packet).decode())
        return True


def csv_line(seconds: int, values: tuple[float, ...], demo: bool) -> str:
    cells = ",".join("" if isnan(value) else "%.2f" % value for value in values)
    return "%d,%s,%s" % (seconds, cells, "demo" if demo else "measured")
