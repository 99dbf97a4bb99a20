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
        self._top = 0
        self._command = bytearray(1)
        self._span = bytearray(4)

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
        self._top = 52 if upside_down else 53
        self._send(_COLUMNS, struct.pack(">HH", _LEFT, _LEFT + WIDTH - 1))
        self._send(_INVERT)  # this panel needs it for true colours
        self._send(_NORMAL)

    def show(self) -> None:
        self._send(_DISPLAY_ON)
        self._backlight.value(1)

    def stop(self) -> None:
        self._backlight.value(0)
        self._send(_SLEEP)

    def write_rows(self, y: int, pixels: bytearray) -> None:
        """Whole rows of big-endian RGB565, from row `y` down."""
        top = self._top + y
        struct.pack_into(">HH", self._span, 0, top, top + len(pixels) // (2 * WIDTH) - 1)
        self._send(_ROWS, self._span)
        self._send(_PIXELS, pixels)

    def _send(self, command: int, data: bytes | bytearray = b"") -> None:
        self._cs.value(0)
        self._dc.value(0)
        self._command[0] = command
        self._spi.write(self._command)
        if data:
            self._dc.value(1)
            self._spi.write(data)
        self._cs.value(1)
