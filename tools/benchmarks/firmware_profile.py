"""What the firmware costs on 32-bit MicroPython, and what that suggests for an ESP32."""

import asyncio
import collections
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from benchmarks import rigs, runtime32
from benchmarks.scorecard import Row, at_most, chosen, report
from vo2mask.emulator import runtime
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.flashing.build import compiled_files
from vo2mask.health import ALLOCATION_KB_S

_ON_BOARD = Path(__file__).parent / "on_board"
# On an ESP32 at 240 MHz. An integer addition in a loop: shaoziyang/micropython_benchmarks.
# A switch between 100 tasks: 322 us at 160 MHz in peterhinch/micropython-async, issue 79.
_ESP32_US = np.array([2.61, 322 * 160 / 240])
_REPEATS = 9
_BLOCKED_MS = 20  # only a stretched clock or a flash write takes so long
_COLLECTION_MS = 7  # estimated at 6 to 8 from the blocks of code that one executes
_DUMP = (
    "import profiler as p\n"
    "print('steps', p.count, p.last_us - p.first_us, p.collections,"
    " bytes(memoryview(p.steps)[{0}:{0} + 50]).hex())"
)


class Run(NamedTuple):
    steps: np.ndarray  # the profiler's table
    seconds: float  # emulated
    collections: int
    names: dict[int, str]  # of the tasks

    def task(self, number: float) -> str:
        return self.names.get(int(number), "Guide, trainer or App.run").strip()


def _slow_down() -> float:
    """The larger of the two ratios, from the quickest of several runs here."""
    words = [runtime.executable(), _ON_BOARD / "yardstick.py"]
    runs = [subprocess.check_output(words).split() for _ in range(_REPEATS)]
    return float((_ESP32_US / np.array(runs, float).min(axis=0)).max())


async def _profile(rig: Rig, rider: Rider, count_heap: bool, replies: IO[bytes]) -> int:
    """Notes the board's replies in a file, and returns the size of the heap."""
    rig.power_on()
    process = rig.board.runtime
    assert process
    send = process.send
    process.send = lambda reply: (replies.write(reply), send(reply))
    await asyncio.sleep(12)
    async with rigs.allowed_client(rig) as client:
        await rigs.ride(rider, client)
        await asyncio.sleep(15)
        await rig.peek(f"import profiler; profiler.install({not count_heap})")
        await asyncio.sleep(20)
        for at in range(0, 7500, 50):
            await rig.peek(_DUMP.format(at))
        await rig.peek("import profiler as p\nfor item in p.names.items(): print('task', *item)")
    return process.heap_bytes


def _replay(replies: IO[bytes], heap_bytes: int) -> bytes:
    """The same run again with no board model between the steps, as the yardstick runs too."""
    replies.seek(0)
    os.lseek(replies.fileno(), 0, os.SEEK_SET)
    options = runtime.launch_options(heap_bytes, replies.fileno())
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(**options, stdin=subprocess.PIPE, stdout=output) as process:
            process.wait()
        output.seek(0)
        return output.read()


def _parsed(printed: bytes) -> Run:
    parts = re.findall(rb"steps (\d+) (\d+) (\d+) (\w+)", printed)
    names = {int(n): name.decode() for n, name in re.findall(rb"task (\d+) ([\w. ]+)", printed)}
    table = np.frombuffer(bytes.fromhex(b"".join(part[3] for part in parts).decode()), np.uint16)
    count, us, collected = map(int, parts[0][:3])
    steps = table.reshape(-1, 3)[:count].astype(float)
    return Run(steps, us / 1e6, collected, names)


def _runs(count_heap: bool) -> list[Run]:
    rider = Rider()
    with tempfile.TemporaryFile() as replies:
        with rigs.ridden(rider) as rig:
            profiler = (_ON_BOARD / "profiler.py").read_bytes()
            boot = compiled_files()["boot.py"] + b"import profiler"
            rig.write_files({"profiler.py": profiler, "boot.py": boot})
            rig.board.memory.heap_kb = 448  # so that only the firmware's own collections run
            heap_bytes = rig.wait(_profile(rig, rider, count_heap, replies))
            if count_heap:
                return [_parsed(bytes(rig.board.console.output))]
        return [_parsed(_replay(replies, heap_bytes)) for _ in range(_REPEATS)]


def memory() -> Iterator[Row]:
    """Allocation during a guided ramp with everything on, on 32-bit MicroPython"""
    (run,) = _runs(count_heap=True)
    by_task: collections.Counter[str] = collections.Counter()
    for number, size, _ in run.steps:
        by_task[run.task(number)] += size
    for name, size in by_task.most_common():
        yield Row(name, f"{size / run.seconds / 1024:.2f} KB/s")
    yield at_most("By all tasks", by_task.total() / run.seconds / 1024, ALLOCATION_KB_S, "KB/s", 1)
    compiled = sum(len(data) for name, data in compiled_files().items() if name.endswith(".mpy"))
    yield Row("Compiled size", f"{compiled / 1024:.1f} KB")


def cpu() -> Iterator[Row]:
    """CPU during a guided ramp with everything on, estimated for an ESP32 at 240 MHz"""
    # The emulation repeats itself exactly, so each step's quickest time is its undisturbed one.
    runs = _runs(count_heap=False)
    seconds, factor = runs[0].seconds, _slow_down()
    here_ms = np.min([run.steps[:, 1] for run in runs], axis=0) / 1000
    io_ms = runs[0].steps[:, 2] / 10
    free = io_ms < _BLOCKED_MS
    yield Row("Here, per emulated second", f"{here_ms.sum() / seconds:.2f} ms")
    yield Row("Slow-down on the ESP32", f"{factor:.0f} times")
    python_ms = factor * here_ms.sum() + _COLLECTION_MS * runs[0].collections
    python, transfers = python_ms / seconds / 10, io_ms[free].sum() / seconds / 10
    label = f"Python {python:.0f} % and transfers {transfers:.0f} %"
    yield at_most(label, python + transfers, 30, "%")
    yield Row("Waiting on stretching and flash", f"{io_ms[~free].sum() / seconds / 10:.0f} %")
    step_ms = (factor * here_ms + io_ms) * free
    task = runs[0].task(runs[0].steps[step_ms.argmax(), 0])
    yield at_most(f"Longest other step ({task})", step_ms.max(), 10, "ms", 1)
    yield Row("Steps over 10 ms", f"{(step_ms > 10).sum() / seconds:.2f} a second")
    yield Row(
        f"Collections, of {_COLLECTION_MS} ms each",
        f"{runs[0].collections / seconds:.1f} a second",
    )


if __name__ == "__main__":
    runtime32.use()
    sys.exit(report(chosen(memory, cpu)))
