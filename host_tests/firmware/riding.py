"""What the tests of a guided ramp on the emulated mask share."""

import asyncio
import contextlib

from simulations.emulation import boot, session
from simulations.storm import HARD_W, TOKEN, lead_to
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.rider import Rider
from vo2mask.protocol import wire

EASY_W = 50


@contextlib.contextmanager
def ridden(quirks=None, flaws=IDEAL, **settings):
    rider = Rider(flaws=flaws)
    rider.presses = False
    with rider.rig(quirks, **{"strap": "", **settings}) as rig:
        yield rider, boot(rig, 8)
        assert rider.trainer.abuses == rig.abuses() == []


async def skip_to(step, rider, client):
    await rider.reach(1)
    while (now := rider.progress.step) < step:
        await client.command(wire.NEXT_STEP, TOKEN, now)
        await rider.reach(now + 1)


async def ride_hard(rider, rig, client):
    await lead_to(wire.STEP_WARM_UP, rider, rig, client)
    await rider.reach(wire.STEP_WARM_UP, 3)
    await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_WARM_UP)
    await rider.reach(wire.STEP_WORK, 2)
    assert rider.trainer.target_w >= HARD_W


def run(rig, work, usb=True):
    """A step that never comes fails the test, instead of hanging it."""

    async def bounded(client):
        staying = asyncio.create_task(client.stay(200))
        try:
            return await asyncio.wait_for(work(client), 200)
        finally:
            staying.cancel()

    return session(rig, bounded, usb)
