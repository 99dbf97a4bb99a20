"""The emulated mask with everything on, which is what the budgets are held against."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from vo2mask.emulator import scenarios
from vo2mask.emulator.chips.bosch import BMP280
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Client
from vo2mask.link.guided import Plan
from vo2mask.protocol import wire

TOKEN = 1
_LONGEST_CALIBRATION = {"flow_reynolds": list(range(2000, 18000, 2000)), "flow_cd": [0.97] * 8}
_OPTIONS = {"goldencheetah": True, "uart": True, "vo2_as_heart_rate": True, "fan_pin": 27}


def _with_every_chip(rig: Rig, model: str) -> Rig:
    if not BUILDS[model].barometer:
        rig.fit(BMP280)
    rig.fit(STC31)
    return rig


def fully_equipped(wearer: Wearer, model: str = "stock") -> Rig:
    """With a strap, a trainer, a barometer, an STC31-C, and every option on."""
    rig = scenarios.equipped(wearer, model, **_OPTIONS, **_LONGEST_CALIBRATION)
    return _with_every_chip(rig, model)


def ridden(rider: Rider, model: str = "stock", everything: bool = True) -> Rig:
    """For a guided test: the same, or else with only the model's own chips and no options."""
    rig = rider.rig(model=model, **(_OPTIONS if everything else {}), **_LONGEST_CALIBRATION)
    return _with_every_chip(rig, model) if everything else rig


async def skip_to(step: int, rider: Rider, client: Client) -> None:
    """The rider answers the questions. Each later step gets a few seconds."""
    await asyncio.wait_for(rider.reach(wire.STEP_SETTLE), 120)
    while rider.progress and rider.progress.step < step:
        leaving = rider.progress.step
        await client.stay(20 if leaving in (wire.STEP_SEAL, wire.STEP_WARM_UP) else 3)
        await client.command(wire.NEXT_STEP, TOKEN, leaving)
        await asyncio.wait_for(rider.reach(leaving + 1), 30)


async def ride(rider: Rider, client: Client) -> int:
    """Start a bike ramp in which the mask sets the power. Returns its number once it climbs."""
    number = await Plan(wire.BIKE_RAMP, control=True).start(client, TOKEN)
    await skip_to(wire.STEP_WORK, rider, client)
    return number


async def heap_used(rig: Rig, without: tuple[str, ...] = ()) -> int:
    """The least of a few looks, since one may fall in the painting of a page."""
    free = []
    for _ in range(3):
        free.append(await rig.heap_free(without))
        await asyncio.sleep(0.7)
    return 1024 * rig.board.memory.heap_kb - max(free)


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
