"""Bitmap fonts, made by scripts/make_fonts.py.

A file holds the cell's width and height, the first character and the count; then each
character's width; then each one's cell, a bit a pixel.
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

    def _index(self, character: str) -> int:
        index = ord(character) - self._first
        return index if 0 <= index < len(self._widths) else 0

    def width(self, text: str) -> int:
        total = 0
        for character in text:
            total += self._widths[self._index(character)]
        return total

    def draw(self, target: FrameBuffer, text: str, x: int, y: int, ink: FrameBuffer) -> None:
        """`ink` is a palette of black, which is left out, and the text's colour."""
        for character in text:
            index = self._index(character)
            self._cells.seek(index * len(self._bits))
            self._cells.readinto(self._bits)
            target.blit(self._cell, x, y, 0, ink)
            x += self._widths[index]
