"""Takes the README's picture of the top of the demo's report.

python -m scripts.make_report_shot [report.html]

Without a path, the demo is run first.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from simulations.phone import chromium

TARGET = Path(__file__).resolve().parents[2] / "docs" / "images" / "report.png"
WIDTH_PX, MARGIN_PX = 900, 16


def shoot(report: Path) -> None:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": 600})
        page.goto(report.resolve().as_uri())
        bottom = page.evaluate("document.querySelector('.plots').getBoundingClientRect().bottom")
        top = {"x": 0, "y": 0, "width": WIDTH_PX, "height": bottom + MARGIN_PX}
        picture = Image.open(io.BytesIO(page.screenshot(clip=top, full_page=True)))
    few = picture.convert("RGB").quantize(
        256, Image.Quantize.MAXCOVERAGE, 3, dither=Image.Dither.NONE
    )
    few.save(TARGET, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        demo = Path(scratch, "demo")
        if not sys.argv[1:]:
            subprocess.run([sys.executable, "-m", "vo2mask", "demo", "--out", demo], check=True)
        shoot(Path(sys.argv[1]) if sys.argv[1:] else demo / "report.html")
