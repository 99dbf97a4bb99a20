"""The emulated mask with everything on, which is what the budgets are held against."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from vo2mask.emulator import scenarios
from vo2mask.emulator.chips.bosch import BMP280
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Client


def fully_equipped(wearer: Wearer, model: str = "stock") -> Rig:
    """Strap, trainer, barometer, STC31-C, GoldenCheetah, fan, and the longest calibration."""
    calibration = {"flow_reynolds": list(range(2000, 18000, 2000)), "flow_cd": [0.97] * 8}
    rig = scenarios.equipped(wearer, model, goldencheetah=True, fan_pin=27, **calibration)
    if not BUILDS[model].barometer:
        rig.fit(BMP280)
    rig.fit(STC31)
    return rig


async def heap_used(rig: Rig) -> int:
    """The least of a few looks, since one may fall in the painting of a page."""
    free = []
    for _ in range(3):
        free.append(await rig.heap_free())
        await asyncio.sleep(0.7)
    return rig.board.heap_budget - max(free)


@contextlib.asynccontextmanager
async def allowed_client(rig: Rig) -> AsyncIterator[Client]:
    """Over the radio, with a wearer who presses the button when asked."""

    async def allow() -> None:
        await asyncio.sleep(1)
        await rig.press("upper")

    presses = []
    async with Client.connect(
        rig.ble(), lambda message: presses.append(asyncio.create_task(allow()))
    ) as client:
        yield client
