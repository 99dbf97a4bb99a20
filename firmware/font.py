"""Bitmap fonts, made by scripts/make_fonts.py.

A file is: height, first character, count; then a width and a uint16 offset for each character;
then the glyphs, one bit a pixel, in rows of whole bytes.
"""

import framebuf

DEGREE = "\x7f"


class Font:
    def __init__(self, name: str) -> None:
        with open("/firmware/fonts/%s.bin" % name, "rb") as file:
            head = file.read(3)
            self._data = bytearray(file.seek(0, 2))  # FrameBuffer takes only writable memory
            file.seek(0)
            file.readinto(self._data)
        self.height, self._first, self._count = head

    def _entry(self, code: int) -> int:
        index = code - self._first
        return 3 + 3 * index if 0 <= index < self._count else 3

    def width(self, text: str) -> int:
        total = 0
        for code in text.encode():
            total += self._data[self._entry(code)]
        return total

    def draw(
        self, target: framebuf.FrameBuffer, text: str, x: int, y: int, ink: framebuf.FrameBuffer
    ) -> None:
        """`ink` is a palette of black, which is left out, and the text's colour."""
        data, view, height = self._data, memoryview(self._data), self.height
        for code in text.encode():
            at = self._entry(code)
            width = data[at]
            bits = view[data[at + 1] | data[at + 2] << 8 :]
            target.blit(framebuf.FrameBuffer(bits, width, height, framebuf.MONO_HLSB), x, y, 0, ink)
            x += width
