"""What the firmware costs on real MicroPython, and what that suggests for an ESP32."""

import asyncio
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench import rigs
from bench.scorecard import Row, at_most, report
from vo2mask.emulator import protocols, runtime
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.flashing.build import compiled_files
from vo2mask.link.client import Client
from vo2mask.protocol import wire

_ON_BOARD = Path(__file__).parent / "on_board"
# On an ESP32 at 240 MHz. An integer addition in a loop: shaoziyang/micropython_benchmarks.
# A switch between 100 tasks: 322 us at 160 MHz in peterhinch/micropython-async, issue 79.
_ESP32_US = np.array([2.61, 322 * 160 / 240])
_REPEATS = 5
_BLOCKED_MS = 20  # only a stretched clock or a flash write takes so long
_COLLECT = (
    "import profiler as p\n"
    "result = [p.count, p.last_us - p.first_us, bytes(memoryview(p.steps)[{0}:{0} + 100]).hex()]"
)


def _slow_down() -> float:
    """The larger of the two ratios, from the quickest of several runs here."""
    words = [runtime.executable(), _ON_BOARD / "yardstick.py"]
    runs = [subprocess.check_output(words).split() for _ in range(_REPEATS)]
    return float((_ESP32_US / np.array(runs, float).min(axis=0)).max())


async def _steps(rig: Rig, count_heap: bool) -> tuple[np.ndarray, float]:
    rig.board.power_on(to_prompt=True)
    others_us = await rig.peek("import profiler; result = profiler.collection_us()")
    rig.power_on()
    await asyncio.sleep(12)
    async with Client.connect(rig.ble(), print) as client:
        await client.command(wire.START, 1)
        await asyncio.sleep(35)
        await rig.peek(
            f"import gc, profiler; gc.collect(); profiler.install({None if count_heap else others_us})"
        )
        await asyncio.sleep(20)
        parts = [await rig.peek(_COLLECT.format(at)) for at in range(0, 7500, 100)]
    table = np.frombuffer(bytes.fromhex("".join(part[2] for part in parts)), np.uint16)
    return table.reshape(-1, 3)[: parts[0][0]].astype(float), parts[0][1] / 1e6


def _run(count_heap: bool) -> tuple[np.ndarray, float]:
    with rigs.fully_equipped(Wearer(protocols.steady(120, 50, 140), 16)) as rig:
        rig.write_files({"profiler.py": (_ON_BOARD / "profiler.py").read_bytes()})
        rig.board.heap_budget = (2048 if count_heap else 192) * 1024
        return rig.wait(_steps(rig, count_heap))


def memory() -> Iterator[Row]:
    """Allocation during a test with everything on, on the 64-bit emulator"""
    steps, seconds = _run(count_heap=True)
    tasks, counts = np.unique(steps[:, 0], return_counts=True)
    pressure = steps[steps[:, 0] == tasks[counts.argmax()], 1].sum() / seconds
    yield at_most("By the pressure task", pressure / 1024, 4, "KB/s", 1)
    yield Row("By all tasks", f"{steps[:, 1].sum() / seconds / 1024:.1f} KB/s")
    compiled = sum(len(data) for name, data in compiled_files().items() if name.endswith(".mpy"))
    yield Row("Compiled size", f"{compiled / 1024:.1f} KB")


def cpu() -> Iterator[Row]:
    """CPU during a test with everything on, estimated for an ESP32 at 240 MHz"""
    # The emulation repeats itself exactly, so each step's quickest time is its undisturbed one.
    runs = [_run(count_heap=False) for _ in range(_REPEATS)]
    seconds, factor = runs[0][1], _slow_down()
    here_ms = np.min([steps[:, 1] for steps, _ in runs], axis=0) / 1000
    io_ms = runs[0][0][:, 2] / 10
    free = io_ms < _BLOCKED_MS
    yield Row("Here, per emulated second", f"{here_ms.sum() / seconds:.2f} ms")
    yield Row("Slow-down on the ESP32", f"{factor:.0f} times")
    parts = (factor * here_ms.sum(), io_ms[free].sum(), io_ms[~free].sum())
    python, transfers, blocked = (ms / seconds / 10 for ms in parts)
    yield at_most(
        f"Python {python:.0f} % and transfers {transfers:.0f} %", python + transfers, 30, "%"
    )
    yield Row("Waiting on the SCD30's stretch, and on flash", f"{blocked:.0f} %")
    yield at_most("Longest other step", (factor * here_ms + io_ms)[free].max(), 10, "ms", 1)


CHECKS = (memory, cpu)

if __name__ == "__main__":
    sys.exit(report(CHECKS))
