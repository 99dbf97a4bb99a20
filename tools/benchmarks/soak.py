"""Hours on the emulator, across a tick wrap, under a seeded storm of faults.

python -m benchmarks.soak [HOURS [SEED]] [--model NAME]

The buttons' two ways of ending a run, restart and switch-off, are left out of the mashing.
"""

import asyncio
import collections
import contextlib
import math
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks import rigs
from benchmarks.scorecard import Row, at_most, report
from vo2mask.cli._model import model_option
from vo2mask.emulator import protocols
from vo2mask.emulator.chips.base import Chip
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client
from vo2mask.link.fetcher import fetch
from vo2mask.link.packets import Sample
from vo2mask.protocol import wire

_WARM_S = 240  # after this the wearer's gas is steady, so that a wrong value stands out


class Watched(NamedTuple):
    """A chip's first reading."""

    channel: int
    place: int
    tolerance: float
    noticed_s: float = 4.5  # a dead sensor's last reading may stand for one more poll


_PRESSURE = Watched(wire.FAST, 0, 0.2, noticed_s=0.2)
_CO2 = Watched(wire.SLOW, 1, 900)
_O2 = Watched(wire.SLOW, 0, 0.35)
_BAROMETER = Watched(wire.EXTRA, 0, 0.4, noticed_s=12.5)
_WIDE_CO2 = Watched(wire.EXTRA, 1, 5000)
# Whichever page is showing holds 1 to 3 KB of code, which would pass for a leak or hide one.
_PAGES = ("live_pages", "setup_pages", "screening")
_FILL_DISK = (
    "import os\nwith open('ballast', 'wb') as f:\n"
    " for _ in range(os.statvfs('/')[3] - {blocks}): f.write(bytes(4080))"
)


class Soak:
    def __init__(self, rig: Rig, wearer: Wearer, seed: int) -> None:
        self.rig, self.wearer = rig, wearer
        self.rng = random.Random(seed)
        self.counts: collections.Counter[str] = collections.Counter()
        self.wrong: list[str] = []
        self.slowest_return = (0.0, "")
        self.heap: list[int] = []
        usual = {rig.pressure: _PRESSURE, rig.scd30: _CO2, rig.sen0322: _O2}
        self._watched = {
            chip: usual.get(chip, _WIDE_CO2 if isinstance(chip, STC31) else _BAROMETER)
            for chip in rig.bus.chips
        }
        # The valve's flick of backflow is too brief for the times at which the truth is taken.
        self._backflow_pa = 1.1 * min(wearer.pressure_pa(60 + ms / 1000) for ms in range(5000))
        self._zero_pa = rig.pressure.offset_pa
        self._last_ms: int | None = None
        self._dead_since: dict[Chip, float] = {}
        self._able_since: dict[Chip, float] = {}

    def _truth(self, watched: Watched, t: float) -> tuple[float, float]:
        """The lowest and highest value that this reading may have."""
        wearer = self.wearer
        if watched == _PRESSURE:
            scale = wearer.ambient.hpa / self.rig.pressure.reference_hpa
            near = [wearer.pressure_pa(t + step / 50) * scale for step in range(-17, 12, 2)]
            return min(*near, 0) + self._backflow_pa, 1.05 * max(near) + self._zero_pa
        gas = wearer.gas(t)
        o2, co2 = (share * wearer.wet_share(gas) for share in (gas.o2, gas.co2))
        value = {
            _CO2: min(40_000, 1e6 * co2),
            _O2: 99 * o2,
            _BAROMETER: wearer.ambient.hpa,
            _WIDE_CO2: 1e6 * co2 + 3000,
        }[watched]
        return value, value

    def judge(self, sample: Sample) -> None:
        t = (sample.timestamp_ms - self.rig.board.first_tick_ms) / 1000
        if sample.channel == wire.FAST:
            self.counts["pressure samples"] += 1
            self.counts["skipped"] += (
                sample.timestamp_ms - (self._last_ms or 0) > 100 <= (self._last_ms or 0)
            )
            self._last_ms = sample.timestamp_ms
        elif sample.channel == wire.LIVE:
            self.counts["seconds with flash full"] += 2 * bool(
                int(sample.values[6]) & wire.DISK_FULL
            )
        for chip, watched in self._watched.items():
            channel, place, tolerance, noticed_s = watched
            if channel == sample.channel and not math.isnan(value := sample.values[place]):
                low, high = self._truth(watched, t)
                stale = t > self._dead_since.get(chip, math.inf) + noticed_s
                if stale or (t > _WARM_S and not low - tolerance <= value <= high + tolerance):
                    self.wrong.append(f"{type(chip).__name__} gave {value:.2f} at {t:.1f} s")
                if t > self._able_since.get(chip, math.inf):
                    waited = t - self._able_since.pop(chip)
                    self.slowest_return = max(self.slowest_return, (waited, type(chip).__name__))

    async def _outage(self, chips: list[Chip], part: object, name: str, bad: object) -> None:
        good, now = getattr(part, name), self.rig.loop.time
        setattr(part, name, bad)
        if name != "error_rate":
            self._dead_since = dict.fromkeys(chips, now())
        await asyncio.sleep(self.rng.uniform(0.05, 15))
        setattr(part, name, good)
        self._dead_since = {}
        if name == "plugged":
            chips[0].power_up(now())
        self._able_since = {chip: max(now(), chip.ready_at) for chip in chips}
        await asyncio.sleep(10)
        if self._able_since:
            self.slowest_return = (math.inf, "never")

    async def upset_the_bus(self) -> None:
        rig, rng = self.rig, self.rng
        while True:
            await asyncio.sleep(rng.uniform(0, 20))
            chip = rng.choice(rig.bus.chips)
            kind = rng.choice(["unplugged sensors", "CRC errors", "stuck lines", "long stretches"])
            self.counts[kind] += 1
            if kind == "unplugged sensors":
                await self._outage([chip], chip, "plugged", False)
            elif kind == "CRC errors":
                await self._outage([chip], chip, "error_rate", rng.choice([0.02, 0.3, 1.0]))
            elif kind == "long stretches":
                rig.scd30.long_stretch = True
            elif rng.random() < 0.3:
                rig.bus.sda_held = rng.randint(1, 9)
            else:
                line, bad = rng.choice([("sda_held", 1 << 60), ("scl_held", True)])
                await self._outage(rig.bus.chips, rig.bus, line, bad)

    async def upset_the_radio(self) -> None:
        rig, rng = self.rig, self.rng
        while True:
            await asyncio.sleep(rng.uniform(0, 200))
            self.counts["disconnects"] += 1
            rig.loop.call_later(rng.uniform(1, 30), rig.radio.set_in_range, False)
            with contextlib.suppress(Vo2maskError):
                async with Client.connect(rig.ble(), lambda message: None) as client:
                    await client.info()
                    await client.command(wire.START, 1)
                    self.counts["full radio buffers"] += 1
                    rig.radio.jammed = True
                    rig.loop.call_later(rng.uniform(0.5, 4), setattr, rig.radio, "jammed", False)
                    await asyncio.wait_for(client.stay(60), 70)
            await asyncio.sleep(30)
            rig.radio.set_in_range(True)

    async def mash_the_buttons(self) -> None:
        rig, rng = self.rig, self.rng
        while True:
            await asyncio.sleep(rng.uniform(0, 240))
            for _ in range(rng.randint(1, 20)):
                self.counts["button presses"] += 1
                pin = rng.choice([0, 35])
                rig.board.pins.pressed.add(pin)
                await asyncio.sleep(rng.uniform(0.01, 2.2 if pin == 0 else 1.2))
                rig.board.pins.pressed.clear()
                await asyncio.sleep(rng.uniform(0.4, 0.8))

    async def watch(self, seconds: float) -> None:
        """Listens on USB throughout, notes the heap, and now and then empties the storage."""
        rig = self.rig
        await asyncio.sleep(12)
        jobs = self.upset_the_bus(), self.upset_the_radio(), self.mash_the_buttons()
        storm = [asyncio.create_task(job) for job in jobs]
        async with Client.connect(rig.usb(), print) as client:
            client.on_sample = self.judge
            while rig.loop.time() < seconds:
                await client.stay(seconds / 96)
                self.heap.append(await rigs.heap_used(rig, _PAGES))
                if len(self.heap) % 8 == 0:
                    print(f"{rig.loop.time() / 3600:.1f} h", end=" ", file=sys.stderr, flush=True)
                    await self._empty_storage(client)
        print(file=sys.stderr)
        for task in storm:
            if task.done():
                task.result()

    async def _empty_storage(self, client: Client) -> None:
        running = (await client.info())["test"]
        for entry in await client.listing():
            if entry.number != running and not entry.fetched:
                with tempfile.TemporaryDirectory() as folder, contextlib.suppress(Vo2maskError):
                    await fetch(client, entry, Path(folder), self.rig.wall_time, self.wrong.append)
                    self.counts["tests fetched"] += 1


def soak(hours: float, seed: int, model: str) -> Iterator[Row]:
    """Soak, with everything on"""
    seconds = 3600 * hours
    wearer = Wearer(
        protocols.steady(seconds + 900, 24, 55), 15, tube=BUILDS[model].tube, flaws=IDEAL
    )
    with rigs.fully_equipped(wearer, model) as rig:
        rig.execute(_FILL_DISK.format(blocks=18 + round(4 * hours / 3)))
        rig.board.first_tick_ms = (1 << 30) - round(500 * seconds)
        run = Soak(rig, wearer, seed)
        crashes: list[bytes] = []
        rig.board.console.listeners.append(lambda text: b"Error" in text and crashes.append(text))
        rig.power_on()
        try:
            rig.wait(run.watch(seconds))
        except Vo2maskError as error:
            said = [line for line in rig.serial().splitlines() if not line.startswith("@")]
            print("\n".join(said[-40:]), file=sys.stderr)
            cause = f"{error} Reset causes: {rig.board.resets}"
            yield Row(f"Ended after {rig.loop.time():.0f} s", cause, "no end", False)
            return
        yield Row("Emulated hours", f"{rig.loop.time() / 3600:.2f}")
        skipped = run.counts.pop("skipped")
        yield from (
            Row(name[0].upper() + name[1:], str(n)) for name, n in sorted(run.counts.items())
        )
        yield at_most("Crashes and resets", len(crashes) + len(rig.board.resets) - 1, 0)
        yield at_most("Breaches of a datasheet", len(rig.abuses()), 0)
    yield at_most("Holes in the pressure stream", skipped, 0)
    yield at_most("Bad values passed as good", len(run.wrong), 0)
    yield at_most(f"Slowest return ({run.slowest_return[1]})", run.slowest_return[0], 5, "s", 1)
    quarter = len(run.heap) // 4
    # The lower quartile, since the lowest reading may lack a file's buffer of 0.8 to 1.1 KB.
    second, last = (sorted(run.heap[at:][:quarter])[quarter // 4] for at in (quarter, -quarter))
    yield at_most("Heap, last quarter over second", last - second, 512, "bytes")
    yield from (
        Row(str(problem)[:200], "") for problem in (crashes + run.wrong + rig.abuses())[:10]
    )


@click.command()
@click.argument("hours", type=click.FloatRange(0.1), default=24)
@click.argument("seed", default=1)
@model_option
def main(hours: float, seed: int, model: str | None) -> None:
    sys.exit(report([soak], hours, seed, model or "stock"))


if __name__ == "__main__":
    main()
