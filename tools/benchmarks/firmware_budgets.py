"""The firmware's figures on the emulator, each beside its target. Exits 1 on a miss.

python -m benchmarks.firmware_budgets [CHECK...]
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import power_cuts, rigs, runtime32
from benchmarks.scorecard import Row, at_most, chosen, report, within
from simulations.emulation import boot, store_tests
from vo2mask.analysis import analyze
from vo2mask.emulator import protocols, scenarios
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.flash import BLOCK
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.rig import Rig, flashed_image
from vo2mask.emulator.scene import Ambient, Venturi
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Client
from vo2mask.link.fetcher import fetch
from vo2mask.link.guided import Plan
from vo2mask.link.recorder import Recorder
from vo2mask.protocol import wire
from vo2mask.reading import read
from vo2mask.recording import Recording
from vo2mask.writer import Writer

_WARM_ROOM = Ambient(celsius=31)  # as the breath, so that the slow thermometer adds no lag


def _recorded(rig: Rig, until_s: float) -> tuple[Writer, Recording]:
    with tempfile.TemporaryDirectory() as folder:
        writer = rig.wait(scenarios.record(rig, Path(folder), until_s))
        (recording,) = read(Path(folder))
    assert isinstance(recording, Recording)
    return writer, recording


def rates() -> Iterator[Row]:
    """A 12-minute ramp test with everything on, recorded through bleak"""
    wearer = Wearer(protocols.ramp(), 60)
    with rigs.fully_equipped(wearer) as rig:
        arrivals: dict[int, list[float]] = {wire.FAST: [], wire.SLOW: []}
        rig.power_on()
        rig.run(scenarios.BOOTED_S)
        with tempfile.TemporaryDirectory() as folder, Writer(Path(folder)) as writer:
            recorder = Recorder(
                rig.ble(),
                writer,
                lambda message: None,
                lambda sample: arrivals.get(sample.channel, []).append(rig.loop.time()),
            )
            rig.wait(recorder.run(wearer.end_s))
    for name, channel, hz in (("FastPacket", wire.FAST, 10), ("SlowPacket", wire.SLOW, 0.5)):
        times = arrivals[channel]
        rate = (len(times) - 1) / (times[-1] - times[0])
        yield within(f"{name} arrives at {rate:.3f} Hz", 100 * (rate / hz - 1), 0.1)
    yield at_most("Packets missing, before any filling in", writer.lost() + recorder.filled, 0)


def _volumes(model: str, limit_pct: float, *efforts: tuple[int, int]) -> Iterator[Row]:
    """An effort is breaths and litres a minute."""
    tube = replace(BUILDS[model].tube, cd=Venturi().cd)  # as the settings have it
    for rate, ve in efforts:
        table = protocols.steady(100, 0.9871 * rate, ve)  # reads fall at every phase of a breath
        wearer = Wearer(table, 20, _WARM_ROOM, tube, flaws=IDEAL)
        with rigs.fully_equipped(wearer, model) as rig:
            breaths = analyze(_recorded(rig, wearer.end_s)[1]).breaths
        errors = 100 * (breaths.vt_l[breaths.time_s > 45] / wearer.breaths[-1].btps_l - 1)
        worst = errors[np.abs(errors).argmax()]
        label = f"{rate} a minute, {ve / rate:.1f} L: mean (worst {worst:+.2f} %)"
        yield within(label, errors.mean(), limit_pct)


def volumes() -> Iterator[Row]:
    """Analysed breath volumes against the wearer's, with everything on"""
    return _volumes("stock", 0.5, (10, 15), (20, 40), (30, 70), (45, 120), (60, 160))


def omron_volumes() -> Iterator[Row]:
    """The same with an Omron D6F-PH0025, in a 20 mm throat"""
    return _volumes("instructables-20", 1, (10, 15), (30, 70), (60, 140))


def bad_radio() -> Iterator[Row]:
    """A ramp test with 20 % of notifications dropped and a 5-minute disconnect"""
    wearer = Wearer(protocols.ramp(), 30)
    with rigs.fully_equipped(wearer) as rig:
        rig.radio.drop_rate = 0.2
        rig.loop.call_at(200, rig.radio.set_in_range, False)
        rig.loop.call_at(500, rig.radio.set_in_range, True)
        writer, recording = _recorded(rig, wearer.end_s)
    yield Row("Pressure samples", str(recording.pressure.time_s.size))
    yield at_most("Samples missing from the recording", writer.lost(), 0)


def cuts() -> Iterator[Row]:
    """200 seeded power cuts during tests, ten to each flash"""
    outcomes = [outcome for seed in range(20) for outcome in power_cuts.cuts(seed, 10)]
    yield Row("In mid-write", str(sum(each.mid_write for each in outcomes)))
    yield at_most("Failed boots", sum(not each.booted for each in outcomes), 0)
    spoilt = sum(not (each.settings_whole and each.older_tests_whole) for each in outcomes)
    yield at_most("Settings or older tests damaged", spoilt, 0)
    yield at_most("Most lost from the running test", max(o.lost_s for o in outcomes), 10, "s", 1)


async def _longest_gap_at_start(rig: Rig) -> float:
    """Between two pressure reads, in ms."""
    async with Client.connect(rig.usb(), print) as client:
        times, read = [], rig.pressure.read
        vars(rig.pressure)["read"] = lambda t, size: (times.append(t), read(t, size))[1]
        await Plan(wire.BIKE_RAMP).start(client, rigs.TOKEN)
        await client.stay(3)
    return 1000 * np.diff(times).max()


_APPENDING = """
import os, time
os.mkdir('latest')
with open('latest/00200-0000001.new', 'wb') as file:
    for _ in range(300):
        began = time.ticks_ms()
        file.write(bytes(200))
        file.flush()
        print(time.ticks_diff(time.ticks_ms(), began))
"""


def stalls() -> Iterator[Row]:
    """How long flash holds up pressure reads. A gap of over 250 ms is a hole"""
    for chip_mb, tests, blocks in ((4, 0, 0), (4, 50, 8), (16, 0, 0), (16, 95, 35)):
        with Rig(image=flashed_image(chip_mb), settings={"mass_kg": 70}) as rig:
            store_tests(rig, tests, blocks)
            gap_ms = boot(rig, 12).wait(_longest_gap_at_start(rig))
        yield at_most(f"A guided test's start, {chip_mb} MB, {tests} stored", gap_ms, 250, "ms")
    for tests in (0, 98):
        with Rig() as rig:
            store_tests(rig, tests, 1)
            times = np.array(rig.execute(_APPENDING).split(), int)
        yield at_most(f"Half an hour of appending, {tests} stored", times.max(), 250, "ms")


async def _sync(rig: Rig) -> tuple[int, float]:
    async with rigs.allowed_client(rig) as client:
        (entry,) = await client.listing()
        began = rig.loop.time()
        with tempfile.TemporaryDirectory() as folder:
            await fetch(client, entry, Path(folder), rig.wall_time, print)
    return entry.size, rig.loop.time() - began


def hour() -> Iterator[Row]:
    """An hour's test, fetched at MTU 23 with 4 packets each 30 ms beside the live stream"""
    with rigs.fully_equipped(Wearer(protocols.steady(3600, 30, 70), 20)) as rig:
        rig.power_on()
        rig.run(12)
        rig.wait(rig.press("lower", 1.7))
        rig.run(3600 - 2.6)
        rig.wait(rig.press("lower", 1.7))
        size, seconds = rig.wait(_sync(rig))
    yield at_most("Flash, in whole blocks", -(-size // (BLOCK - 8)) * BLOCK / 1000, 120, "kB", 1)
    yield at_most("Time to fetch", seconds, 60, "s", 1)


if __name__ == "__main__":
    runtime32.use()
    sys.exit(report(chosen(rates, volumes, omron_volumes, bad_radio, cuts, stalls, hour)))
