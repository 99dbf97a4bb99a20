"""Collects what a page shows, then paints it in strips.

A whole frame would take 64,800 bytes and block for 19 ms. Each pixel is sent once, in its
final colour, so nothing flickers.
"""

import asyncio

import framebuf
from micropython import const

from ..drivers.st7789 import HEIGHT, ST7789, WIDTH
from .font import Font

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

_STRIP_ROWS = const(3)
_PAUSE_ROWS = const(9)
_LINE_ROWS = const(18)
# An item is x, y, height, colour, content and font.
_ITEM_Y = const(1)
_ITEM_HEIGHT = const(2)

# RGB565 with the bytes swapped: framebuf stores little-endian, the panel takes big-endian.
WHITE = const(0xFFFF)
GREY = const(0x75AD)
DARK = const(0x6529)
GREEN = const(0x0E47)
AMBER = const(0x04FE)
RED = const(0x8AFA)
BLUE = const(0x1F56)

LEFT = const(0)
CENTRE = const(1)
RIGHT = const(2)


class Screen:
    def __init__(self, panel: ST7789) -> None:
        self._pixels = bytearray(2 * WIDTH * _STRIP_ROWS)
        self._strip = framebuf.FrameBuffer(self._pixels, WIDTH, _STRIP_ROWS, framebuf.RGB565)
        self._ink = framebuf.FrameBuffer(bytearray(4), 2, 1, framebuf.RGB565)
        self._items: list[tuple] = []
        self.panel = panel
        self.small = Font("small")
        self.medium = Font("medium")  # this and `large` have only digits and - .
        self.large = Font("large")

    def clear(self) -> None:
        self._items = []

    def text(
        self, text: str, x: int, y: int, colour: int, align: int = LEFT, font: Font | None = None
    ) -> None:
        font, codes = font or self.small, text.encode()
        if align:
            x -= font.width(codes) * align // 2
        self._items.append((x, y, font.height, colour, codes, font))

    def box(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        self._items.append((x, y, height, colour, width, None))

    def bars(self, heights: bytearray, x: int, y: int, height: int, colour: int) -> None:
        """A chart, four pixels a bar."""
        self._items.append((x, y, height, colour, heights, None))

    def message(self, title: str, body: str, colour: int) -> None:
        """A title over up to five wrapped lines, leaving the bottom line free."""
        self.text(title, 2, 2, colour)
        self.box(0, 20, WIDTH, 2, colour)
        self.paragraph(self.wrap(body), 26, WHITE)

    def wrap(self, text: str) -> list[str]:
        lines = [""]
        for word in text.split():
            longer = lines[-1] + " " + word if lines[-1] else word
            if lines[-1] and self.small.width(longer.encode()) > WIDTH - 2:
                lines.append(word)
            else:
                lines[-1] = longer
        return lines

    def paragraph(self, lines: list[str], y: int, colour: int) -> None:
        for line in lines:
            self.text(line, 2, y, colour)
            y += _LINE_ROWS

    async def paint(self, pause: Callable[[], Awaitable[None]], rows: int = HEIGHT) -> None:
        """Send what was collected, down to this row. `pause` comes before every third strip."""
        items, self._items = self._items, []
        self.panel.begin_frame()
        for top in range(0, rows, _STRIP_ROWS):
            if not top % _PAUSE_ROWS:
                await pause()
            self._strip.fill(0)
            for item in items:
                if -item[_ITEM_HEIGHT] < item[_ITEM_Y] - top < _STRIP_ROWS:
                    self._draw(item, top)
                    await asyncio.sleep_ms(0)  # pressure may be due by now
            self.panel.write_rows(self._pixels)
        self.panel.show()

    def _draw(self, item: tuple, top: int) -> None:
        x, y, height, colour, content, font = item
        y -= top
        if font:
            self._ink.pixel(1, 0, colour)
            font.draw(self._strip, content, x, y, self._ink)
        elif isinstance(content, int):
            self._strip.rect(x, y, content, height, colour, True)
        else:
            for bar in content:
                self._strip.rect(x, y + height - bar, 3, bar, colour, True)
                x += 4
