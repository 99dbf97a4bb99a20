"""The T-Display's 240 x 135 ST7789 panel, in landscape. It cannot be read or detected."""

import asyncio
import struct

from machine import SPI, Pin
from micropython import const

WIDTH = const(240)
HEIGHT = const(135)

_RESET = const(0x01)
_SLEEP = const(0x10)
_WAKE = const(0x11)
_NORMAL = const(0x13)
_INVERT = const(0x21)
_DISPLAY_ON = const(0x29)
_COLUMNS = const(0x2A)
_ROWS = const(0x2B)
_PIXELS = const(0x2C)
_ORIENTATION = const(0x36)
_PIXEL_FORMAT = const(0x3A)
_LEFT = const(40)


class ST7789:
    def __init__(self, spi: SPI, cs: Pin, dc: Pin, reset: Pin, backlight: Pin) -> None:
        self._spi = spi
        self._cs = cs
        self._dc = dc
        self._reset = reset
        self._backlight = backlight
        self._command = bytearray(1)

    async def start(self, upside_down: bool) -> None:
        """The short set-up, which goes with RGB order. The panel stays dark until `show`."""
        self._reset.value(0)
        await asyncio.sleep_ms(11)
        self._reset.value(1)
        await asyncio.sleep_ms(121)
        self._send(_RESET)
        await asyncio.sleep_ms(151)
        self._send(_WAKE)
        await asyncio.sleep_ms(121)
        self._send(_PIXEL_FORMAT, b"\x55")
        self._send(_ORIENTATION, b"\xa0" if upside_down else b"\x60")
        top = 52 if upside_down else 53
        self._send(_ROWS, struct.pack(">HH", top, top + HEIGHT - 1))
        self._send(_COLUMNS, struct.pack(">HH", _LEFT, _LEFT + WIDTH - 1))
        self._send(_INVERT)  # this panel needs it for true colours
        self._send(_NORMAL)

    def show(self) -> None:
        self._send(_DISPLAY_ON)
        self._backlight.value(1)

    def stop(self) -> None:
        self._backlight.value(0)
        self._send(_SLEEP)

    def begin_frame(self) -> None:
        """The bus has no other chip, so the panel stays selected until the next command."""
        self._select(_PIXELS)

    def write_rows(self, pixels: bytearray) -> None:
        """The frame's next rows, in big-endian RGB565."""
        self._spi.write(pixels)

    def _select(self, command: int) -> None:
        """Sends the command, and leaves the panel waiting for its data."""
        self._cs.value(1)  # ends a frame that was left open
        self._cs.value(0)
        self._dc.value(0)
        self._command[0] = command
        self._spi.write(self._command)
        self._dc.value(1)

    def _send(self, command: int, data: bytes = b"") -> None:
        self._select(command)
        if data:
            self._spi.write(data)
        self._cs.value(1)
