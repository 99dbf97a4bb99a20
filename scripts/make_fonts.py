"""Renders the mask's bitmap fonts from DejaVu Sans Bold. The format is in firmware/font.py."""

import struct
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

SOURCE = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans-Bold.ttf"
TARGET = Path(__file__).resolve().parents[1] / "firmware" / "fonts"
DIGITS = "-./0123456789:"
TEXT = "".join(map(chr, range(32, 127))) + "°"
FONTS = {"small": (15, TEXT), "medium": (26, DIGITS), "large": (54, DIGITS)}


def render(size: int, characters: str) -> bytes:
    font = ImageFont.truetype(SOURCE, size, layout_engine=ImageFont.Layout.BASIC)
    _, top, _, bottom = font.getbbox("0" if characters == DIGITS else "0bg", mode="1")
    index, glyphs = b"", b""
    for character in characters:
        image = Image.new("1", (round(font.getlength(character, mode="1")), int(bottom - top)))
        ImageDraw.Draw(image).text((0, -top), character, fill=1, font=font)
        index += struct.pack("<BH", image.width, 3 + 3 * len(characters) + len(glyphs))
        glyphs += image.tobytes()
    return bytes((int(bottom - top), ord(characters[0]), len(characters))) + index + glyphs


if __name__ == "__main__":
    for name, (size, characters) in FONTS.items():
        (TARGET / f"{name}.bin").write_bytes(render(size, characters))
