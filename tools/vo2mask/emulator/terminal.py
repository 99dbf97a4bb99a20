"""The board's USB serial port: inside this process, or as a pseudo-terminal for other programs."""

import asyncio
import contextlib
import os
import tty

from vo2mask.emulator.console import Console


class Port:
    """The part of pyserial's interface that the USB link uses."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._received = bytearray()
        console.listeners.append(self._hear)

    def _hear(self, data: bytes) -> None:
        self._received += data

    def read(self, size: int) -> bytes:
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def write(self, data: bytes) -> None:
        self._console.type(data)

    def close(self) -> None:
        self._console.listeners.remove(self._hear)


class Terminal:
    def __init__(self, console: Console, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path = os.ttyname(self._theirs)
        console.listeners.append(self._send)
        loop.add_reader(self._ours, lambda: console.type(os.read(self._ours, 4096)))

    def _send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # nobody is listening
            os.write(self._ours, data)

    def close(self) -> None:
        self._loop.remove_reader(self._ours)
        os.close(self._ours)
        os.close(self._theirs)
