"""The demo: a whole test on the emulated mask, with pictures of its screen."""

import asyncio
import json
from collections.abc import Callable
from pathlib import Path

from PIL import Image

from vo2mask import writer
from vo2mask.emulator import scenarios
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.errors import InputError

PAGES = ("vo2", "ventilation", "energy", "sensors")
_ZOOM = 2


def save_screen(picture: Image.Image, path: Path) -> None:
    size = picture.width * _ZOOM, picture.height * _ZOOM
    picture.resize(size, Image.Resampling.NEAREST).save(path)


def clear_earlier_demo(out: Path) -> None:
    """Only an emulated recording is ever replaced."""
    try:
        emulated = json.loads((out / "meta.json").read_bytes())["emulated"] is True
    except (OSError, ValueError, LookupError, TypeError):
        emulated = False
    for name in writer.FILES if emulated else ():
        (out / name).unlink(missing_ok=True)
    writer.Writer(out)  # refuses any other
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {out} ({error.strerror}).") from error


async def _photograph(rig: Rig, wearer: Wearer, out: Path) -> None:
    await asyncio.sleep(4)
    save_screen(await rig.screen(), out / "screen-self-check.png")
    await asyncio.sleep(wearer.end_s - 12 - rig.loop.time())
    for page in PAGES:
        save_screen(await rig.screen(), out / f"screen-{page}.png")
        await rig.press("upper")


async def run(
    rig: Rig, wearer: Wearer, out: Path, advance: Callable[[float], None]
) -> writer.Writer:
    """`advance` is told the share that is done."""
    until_s = wearer.end_s + scenarios.AIR_AFTER_S
    pictures = asyncio.create_task(_photograph(rig, wearer, out))
    recording = asyncio.create_task(scenarios.record(rig, out, until_s))
    while not (await asyncio.wait([recording], timeout=5))[0]:
        advance(rig.loop.time() / until_s)
    written = recording.result()
    await pictures
    advance(1)
    return written
