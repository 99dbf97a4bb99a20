"""The firmware's heap on 32-bit MicroPython. Exits 1 on a miss.

python -m benchmarks.heap [CHECK...]
"""

import asyncio
import bisect
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import rigs, runtime32
from benchmarks.scorecard import Row, at_most, chosen, report
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.errors import Vo2maskError
from vo2mask.health import HEAP_KB, WHOLE_HEAP_KB
from vo2mask.link.fetcher import fetch
from vo2mask.protocol import wire


async def _use_everything(rig: Rig, rider: Rider) -> int:
    """Returns the heap in use during the ramp."""
    await asyncio.sleep(12)
    async with rigs.allowed_client(rig) as client:
        await client.info()
        for _ in range(3):
            await rig.press("upper")
        await client.change_settings({"flow_cd": [0.96] * 8})
        await client.command(wire.SPIROMETRY, 1)
        await client.stay(2)
        await client.command(wire.SPIROMETRY, 0)
        number = await rigs.ride(rider, client)
        await client.stay(35)
        await client.health(2)
        await client.change_settings({"mass_kg": 70})
        used = await rigs.heap_used(rig)
        await rigs.skip_to(wire.STEP_RESULT, rider, client)
        await client.stay(3)
        (entry,) = await client.listing()
        with tempfile.TemporaryDirectory() as folder:
            await fetch(client, entry, Path(folder), rig.wall_time, print)
        await client.command(wire.DELETE, number, entry.mark)
    return used


def _live_kb(
    heap_kb: int, model: str = "stock", everything: bool = True, fenced: bool = False
) -> float | None:
    """During the ramp, or None if anything failed in a heap of this size."""
    rider = Rider(tube=BUILDS[model].tube)
    with rigs.ridden(rider, model, everything) as rig:
        rig.board.memory.heap_kb, rig.board.memory.fenced = heap_kb, fenced
        rig.power_on()
        try:
            used = rig.wait(_use_everything(rig, rider))
        except (Vo2maskError, TimeoutError):
            return None
        return None if "MemoryError" in rig.serial() or rig.board.resets[1:] else used / 1024


def _survival(label: str, model: str, everything: bool, heap_kb: int = HEAP_KB) -> Row:
    live = _live_kb(heap_kb, model, everything)
    roomy = live or _live_kb(2 * heap_kb, model, everything)
    figure = f"{roomy:.1f} KB live" if roomy else "it fails in any heap"
    return Row(label, figure, f"survives in {heap_kb} KB", live is not None)


def _least_kb(model: str, everything: bool) -> int:
    sizes = range(HEAP_KB - 7, HEAP_KB + 9)
    at = bisect.bisect(sizes, False, key=lambda kb: _live_kb(kb, model, everything) is not None)
    return sizes.start + at


def fits() -> Iterator[Row]:
    """A guided test with strap, trainer and client, and every kind of command, on 32 bits"""
    yield _survival("The stock mask", "stock", everything=False)
    yield _survival("With everything on", "stock", everything=True, heap_kb=WHOLE_HEAP_KB)


def models() -> Iterator[Row]:
    """The same on the other masks"""
    for model in list(BUILDS)[1:]:
        yield _survival(model, model, everything=False)


def options() -> Iterator[Row]:
    """The same with a barometer, an STC31-C and every option on"""
    yield _survival("The stock mask", "stock", everything=True)
    failed = _live_kb(HEAP_KB, fenced=True) is None
    yield at_most("Failures with no free stretch over 8 KB", failed, 0)


def least() -> Iterator[Row]:
    """The least heap in which that test survives"""
    for model in BUILDS:
        yield at_most(model, _least_kb(model, everything=False), HEAP_KB, "KB")
    yield at_most("stock, with everything on", _least_kb("stock", everything=True), HEAP_KB, "KB")
    with Rig() as rig:
        rig.power_on()
        rig.run(12)
        idle_kb = rig.wait(rigs.heap_used(rig)) / 1024
    yield Row("Live with no test, client or accessory", f"{idle_kb:.1f} KB")


if __name__ == "__main__":
    runtime32.use()
    sys.exit(report(chosen(fits, models, options, least)))
