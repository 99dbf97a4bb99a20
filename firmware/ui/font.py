"""Bitmap fonts, made by tools/scripts/make_fonts.py.

A file holds the cell's width and height, the first character and the count; then each
character's width; then each one's cell, a bit a pixel. Text comes as bytes, since iterating
over a str would intern each character.
"""

import io

from framebuf import MONO_HLSB, FrameBuffer

DEGREE = "\x7f"


class Font:
    def __init__(self, name: str) -> None:
        with open("/firmware/fonts/%s.bin" % name, "rb") as file:
            width, self.height, self._first, count = file.read(4)
            self._widths = file.read(count)
            self._bits = bytearray(width * self.height // 8)
            # Reading a cell from a stream allocates nothing, which slicing would.
            self._cells = io.BytesIO(file.read(count * len(self._bits)))
        self._cell = FrameBuffer(self._bits, width, self.height, MONO_HLSB)

    def width(self, text: bytes) -> int:
        widths, first, total = self._widths, self._first, 0
        for code in text:
            index = code - first
            if 0 <= index < len(widths):
                total += widths[index]
        return total

    def draw(self, target: FrameBuffer, text: bytes, x: int, y: int, ink: FrameBuffer) -> None:
        """`ink` is a palette of black, which is left out, and the text's colour."""
        widths, cells, bits = self._widths, self._cells, self._bits
        for code in text:
            index = code - self._first
            if 0 <= index < len(widths):
                cells.seek(index * len(bits))
                cells.readinto(bits)
                target.blit(self._cell, x, y, 0, ink)
                x += widths[index]
