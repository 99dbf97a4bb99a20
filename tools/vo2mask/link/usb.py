"""The mask's packets as lines on its serial port."""

import asyncio
import time
from collections.abc import Callable
from typing import Protocol

from vo2mask.link.transport import LinkLost, Receiver
from vo2mask.protocol import framing, wire

_POLL_S = 0.02
_LONGEST_LINE = 4096


class SerialPort(Protocol):
    def read(self, size: int) -> bytes:
        """Whatever has arrived, without waiting."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class UsbTransport:
    def __init__(self, port: SerialPort, receive: Receiver) -> None:
        self.lost = asyncio.Event()
        self._port = port
        self._reader = asyncio.create_task(self._read(receive))

    async def _read(self, receive: Receiver) -> None:
        partial = b""
        while True:
            try:
                data = self._port.read(1 << 16)
            except OSError:
                return self.lost.set()
            *lines, partial = (partial[-_LONGEST_LINE:] + data).split(b"\n")
            for line in lines:
                if packet := framing.from_line(line.strip()):
                    receive(*packet)
            await asyncio.sleep(_POLL_S)

    async def send(self, command: bytes) -> None:
        try:
            self._port.write(framing.to_line(wire.COMMAND, command))
        except OSError as error:
            raise LinkLost("The USB cable came out.") from error

    async def close(self) -> None:
        self._reader.cancel()
        self._port.close()


class UsbConnector:
    def __init__(
        self, open_port: Callable[[], SerialPort], now: Callable[[], float] = time.time
    ) -> None:
        self._open_port = open_port
        self.now = now

    async def connect(self, receive: Receiver) -> UsbTransport:
        return UsbTransport(self._open_port(), receive)
