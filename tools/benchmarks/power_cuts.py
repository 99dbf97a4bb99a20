"""Cuts the emulated mask's power during a test, on real littlefs, and sees what is left."""

import asyncio
import contextlib
import json
import random
from collections.abc import Iterator
from typing import NamedTuple

from simulations.emulation import stored_tests
from vo2mask.emulator import protocols
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Client
from vo2mask.link.packets import decode_log
from vo2mask.protocol import wire


class Outcome(NamedTuple):
    mid_write: bool
    booted: bool
    settings_whole: bool
    older_tests_whole: bool
    lost_s: float


async def _until_the_cut(rig: Rig, rng: random.Random, mid_write: bool) -> float:
    """Starts a test, and returns when. Some cuts fall in a change of the settings."""
    async with Client.connect(rig.usb(), print) as client:
        await client.command(wire.START, 1)
        began = rig.loop.time()
        await client.stay(rng.uniform(0, 20))
        if mid_write:
            rig.board.flash.cut_after = rng.choice([rng.randrange(4), rng.randrange(12)])
        change = rng.random() < 0.3 and asyncio.create_task(
            client.change_settings({"mass_kg": 81})
        )
        while mid_write and rig.board.running:
            await asyncio.sleep(0.05)
        rig.board.power_off()
        if change:
            change.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await change
    return began


def cuts(seed: int, count: int) -> Iterator[Outcome]:
    """One after another on the same flash, so that any damage adds up."""
    rng = random.Random(seed)
    wearer = Wearer(protocols.steady(60 * count, rng.uniform(10, 60), 60), 5)
    with Rig(wearer, settings={"mass_kg": 70}, seed=seed) as rig:
        tests: dict[str, bytes] = {}
        rig.power_on()
        for _ in range(count):
            powered = rig.loop.time()
            rig.run(4)
            mid_write = rng.random() < 0.7
            began = rig.wait(_until_the_cut(rig, rng, mid_write))
            cut = rig.loop.time()
            older, tests = tests, stored_tests(rig)
            samples = decode_log(tests[max(tests)]).samples
            stamps = [s.timestamp_ms for s in samples if s.channel == wire.FAST]
            kept = powered + stamps[-1] / 1000 if stamps else began
            mass = json.loads(rig.read_files("/")["settings.json"])["mass_kg"]
            rig.board.console.output.clear()
            rig.power_on()
            rig.run(9)
            booted = "self-check done" in rig.serial() and "crashed" not in rig.serial()
            whole = older.items() < tests.items()
            yield Outcome(mid_write, booted, mass in (70, 81), whole, cut - kept)
            rig.power_on()
