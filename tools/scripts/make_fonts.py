"""Renders the mask's fonts from DejaVu Sans Bold. The format is in firmware/ui/font.py.

python -m scripts.make_fonts [DejaVuSans-Bold.ttf]

Without a path, the font is looked for among those installed (Debian: fonts-dejavu-core).
"""

import sys
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

SOURCE = "DejaVuSans-Bold.ttf"
TARGET = Path(__file__).resolve().parents[2] / "firmware" / "fonts"
DIGITS = "-./0123456789"
TEXT = "".join(map(chr, range(32, 127))) + "°"
FONTS = {"small": (15, 16, TEXT), "medium": (26, 24, DIGITS), "large": (46, 32, DIGITS)}


def render(source: str, size: int, cell_width: int, characters: str) -> bytes:
    font = ImageFont.truetype(source, size, layout_engine=ImageFont.Layout.BASIC)
    _, top, _, bottom = font.getbbox("0" if characters == DIGITS else "0bg", mode="1")
    height = int(bottom - top)
    data = bytes((cell_width, height, ord(characters[0]), len(characters)))
    data += bytes(round(font.getlength(character, mode="1")) for character in characters)
    for character in characters:
        cell = Image.new("1", (cell_width, height))
        ImageDraw.Draw(cell).text((0, -top), character, fill=1, font=font)
        data += cell.tobytes()
    return data


if __name__ == "__main__":
    source = sys.argv[1] if sys.argv[1:] else SOURCE
    try:
        fonts = {name: render(source, *shape) for name, shape in FONTS.items()}
    except OSError:
        sys.exit(f"Cannot open {source}. Install DejaVu Sans 2.37, or give the path of {SOURCE}.")
    for name, data in fonts.items():
        (TARGET / f"{name}.bin").write_bytes(data)
