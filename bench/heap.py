"""The firmware's heap on 32-bit MicroPython. Exits 1 on a miss.

python -m bench.heap [CHECK...]
"""

import asyncio
import bisect
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import rigs, runtime32
from bench.scorecard import Row, at_most, chosen, report
from vo2mask.emulator import protocols
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.errors import Vo2maskError
from vo2mask.health import HEAP_KB
from vo2mask.link.fetcher import fetch
from vo2mask.protocol import wire


async def _use_everything(rig: Rig) -> int:
    """Returns the heap in use during a test."""
    await asyncio.sleep(12)
    async with rigs.allowed_client(rig) as client:
        await client.info()
        for _ in range(3):
            await rig.press("upper")
        await client.change_settings({"flow_cd": [0.96] * 8})
        await client.command(wire.SPIROMETRY, 1)
        await client.stay(2)
        await client.command(wire.SPIROMETRY, 0)
        number = await client.command(wire.START, 1)
        await client.stay(30)
        await client.health(2)
        await client.change_settings({"mass_kg": 70})
        used = await rigs.heap_used(rig)
        await client.command(wire.STOP, 1)
        (entry,) = await client.listing()
        with tempfile.TemporaryDirectory() as folder:
            await fetch(client, entry, Path(folder), rig.wall_time, print)
        await client.command(wire.DELETE, number, entry.mark)
    return used


def _live_kb(heap_kb: int, fenced: bool = False, model: str = "stock") -> float | None:
    """During a test with everything on, or None if anything failed in a heap of this size."""
    with rigs.fully_equipped(Wearer(protocols.ramp(), 20, tube=BUILDS[model].tube), model) as rig:
        rig.board.heap_budget, rig.board.heap_fenced = 1024 * heap_kb, fenced
        rig.power_on()
        try:
            used = rig.wait(_use_everything(rig))
        except (Vo2maskError, TimeoutError) as error:
            print(f"In {heap_kb} KB: {error}", file=sys.stderr)
            return None
        return None if "MemoryError" in rig.serial() or rig.board.resets[1:] else used / 1024


def fits() -> Iterator[Row]:
    """Heap with everything on and every kind of command used, on 32-bit MicroPython"""
    live = _live_kb(HEAP_KB)
    yield at_most(f"Failures in {HEAP_KB} KB", live is None, 0)
    live = live or _live_kb(2 * HEAP_KB)
    yield Row("Live during a test", f"{live:.1f} KB" if live else "it fails in any heap")


def models() -> Iterator[Row]:
    """The same on the other masks: live during a test"""
    for model in list(BUILDS)[1:]:
        live = _live_kb(HEAP_KB, model=model)
        figure = f"{live:.1f} KB" if live else "it fails"
        yield Row(model, figure, f"survives in {HEAP_KB} KB", live is not None)


def least() -> Iterator[Row]:
    """The same in smaller and in fragmented heaps"""
    sizes = range(HEAP_KB - 24, HEAP_KB + 39)
    at = bisect.bisect(sizes, False, key=lambda kb: _live_kb(kb) is not None)
    yield at_most("Least heap that it survives in", sizes.start + at, HEAP_KB, "KB")
    failed = _live_kb(HEAP_KB, fenced=True) is None
    yield at_most("Failures with no free stretch over 8 KB", failed, 0)
    with Rig() as rig:
        rig.power_on()
        rig.run(12)
        yield Row("Live on the stock mask", f"{rig.wait(rigs.heap_used(rig)) / 1024:.1f} KB")


if __name__ == "__main__":
    runtime32.use()
    sys.exit(report(chosen(fits, models, least)))
