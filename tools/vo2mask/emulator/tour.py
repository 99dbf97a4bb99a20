"""The demo: a whole test on the emulated mask, with pictures of its screen."""

import asyncio
import json
from collections.abc import Callable
from pathlib import Path

from PIL import Image

from vo2mask import writer
from vo2mask.emulator import scenarios
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.errors import InputError
from vo2mask.link.guided import Plan
from vo2mask.link.recorder import Recorder
from vo2mask.protocol import wire

PAGES = ("vo2", "ventilation", "energy", "sensors")
# A guided test's pictures: the step, and the seconds into it
STEPS = {
    "screening": (wire.STEP_SCREENING, 0),
    "consent": (wire.STEP_CONSENT, 0),
    "opening-air": (wire.STEP_OPENING_AIR, 30),
    "seal": (wire.STEP_SEAL, 15),
    "warm-up": (wire.STEP_WARM_UP, 120),
    "ramp": (wire.STEP_WORK, 480),
    "cool-down": (wire.STEP_COOL_DOWN, 3),
    "closing-air": (wire.STEP_CLOSING_AIR, 40),
    "result": (wire.STEP_RESULT, 0),
}
_GUIDED_S = 1300  # roughly, for the progress bar
_LONGEST_S = 3600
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


async def _photograph_pages(rig: Rig, out: Path) -> None:
    for page in PAGES:
        save_screen(await rig.screen(), out / f"screen-{page}.png")
        await rig.press("upper")


async def _photograph(rig: Rig, wearer: Wearer, out: Path) -> None:
    await asyncio.sleep(4)
    save_screen(await rig.screen(), out / "screen-self-check.png")
    if not isinstance(wearer, Rider):
        await asyncio.sleep(wearer.end_s - 12 - rig.loop.time())
        return await _photograph_pages(rig, out)
    for name, (step, seconds) in STEPS.items():
        await wearer.reach(step, seconds)
        if wearer.progress and wearer.progress.step == step:
            await asyncio.sleep(0.6)
            save_screen(await rig.screen(), out / f"screen-{name}.png")
        if step == wire.STEP_COOL_DOWN:  # during the ramp, any press would have ended it
            await rig.press("upper")
            await _photograph_pages(rig, out)


async def _record_guided(rig: Rig, out: Path) -> writer.Writer:
    rig.power_on()
    await asyncio.sleep(scenarios.BOOTED_S)
    plan = Plan(wire.BIKE_RAMP, control=True)
    with writer.Writer(out) as written:
        await Recorder(rig.ble(), written, lambda message: None, plan=plan).run(_LONGEST_S)
    return written


async def run(
    rig: Rig, wearer: Wearer, out: Path, advance: Callable[[float], None]
) -> writer.Writer:
    """A Rider takes the guided ramp, with the trainer under control. Any other wearer is recorded.

    `advance` is told the share that is done.
    """
    guided = isinstance(wearer, Rider)
    until_s = _GUIDED_S if guided else wearer.end_s + scenarios.AIR_AFTER_S
    pictures = asyncio.create_task(_photograph(rig, wearer, out))
    recording = asyncio.create_task(
        _record_guided(rig, out) if guided else scenarios.record(rig, out, until_s)
    )
    while not (await asyncio.wait([recording], timeout=5))[0]:
        advance(min(0.99, rig.loop.time() / until_s))
    written = recording.result()
    await asyncio.wait([pictures], timeout=5)
    if not pictures.cancel():
        pictures.result()
    advance(1)
    return written
