"""Times `vo2mask analyze` as whole processes, and exits 1 on a miss.

python -m benchmarks.analysis_speed [CHECK...]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.scorecard import Row, chosen, report
from simulations import synthetic

REPEATS, ROUNDS = 3, 9
MINUTES = 15


def generate(folder: Path, minutes: int, own: bool) -> Path:
    source = synthetic.ramp(60 * minutes - 90)
    return synthetic.write(synthetic.record(source, synthetic.Setup(own=own))[0], folder)


class Cost(NamedTuple):
    """CPU time and peak memory are None where the system does not report them."""

    seconds: float
    megabytes: float | None = None
    cpu_s: float | None = None


def python(*arguments: str | Path, **variables: str) -> Cost:
    command = [sys.executable, *map(str, arguments)]
    env = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": ""}  # as an installed package is
    quiet = subprocess.DEVNULL
    started, used = time.perf_counter(), ()
    with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=env) as child:
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            used = megabytes, usage.ru_utime + usage.ru_stime
    if child.returncode:
        sys.exit(f"This failed: {' '.join(command)}")
    return Cost(time.perf_counter() - started, *used)


def run(*arguments: str | Path) -> Cost:
    return python("-m", "vo2mask", "analyze", *arguments)


def cpu_ratio(
    label: str, cost: Callable[[], Cost], yardstick: Callable[[], Cost], limit: float | None = None
) -> Row:
    """Taken in turns, so that a busy machine slows both alike."""
    pairs = [(cost(), yardstick()) for _ in range(ROUNDS)]
    ratio = median((a.cpu_s or a.seconds) / (b.cpu_s or b.seconds) for a, b in pairs)
    if limit is None:
        return Row(label, f"{ratio:.2f} times")
    return Row(label, f"{ratio:.2f} times", f"under {limit}", ratio < limit)


def measure(folder: Path, own: bool) -> Iterator[Row]:
    # Generated elsewhere: on Linux a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        short, long = (
            pool.submit(generate, folder / str(n), n, own).result()
            for n in (MINUTES, 10 * MINUTES)
        )
    for label, options, limit_s in (("--json", ["--json"], 2), ("report", [], 5)):
        (short_s, *_), (long_s, megabytes, _) = (
            min(run(path, *options) for _ in range(REPEATS)) for path in (short, long)
        )
        yield Row(
            f"{MINUTES} min, {label}", f"{short_s:.2f} s", f"under {limit_s} s", short_s < limit_s
        )
        name = f"{10 * MINUTES} min, {label}"
        yield Row(name, f"{long_s:.2f} s", f"under {10 * short_s:.1f} s", long_s <= 10 * short_s)
        if megabytes:
            yield Row(f"{name}, memory", f"{megabytes:.0f} MB", "under 500 MB", megabytes < 500)
    label = f"{MINUTES} min, CPU of the report over --json"
    yield cpu_ratio(label, lambda: run(short), lambda: run(short, "--json"), 1.8)


def our_format(folder: Path) -> Iterator[Row]:
    """A synthetic ramp in our format, best of three"""
    return measure(folder / "ours", own=True)


def prototype_format(folder: Path) -> Iterator[Row]:
    """A synthetic ramp in the prototype's format, best of three"""
    return measure(folder / "prototype", own=False)


def cart_table(folder: Path) -> Iterator[Row]:
    """A cart's export of 600 breaths in 40 columns, best of three"""
    names = ["Zeit", "V'O2", "V'CO2", "V'E", "AF", "HF", *(f"Other {n}" for n in range(34))]
    units = ["min", "mL/min", "mL/min", "L/min", "1/min", "1/min"]
    ramp = synthetic.ramp(60 * MINUTES)
    rows = [names, units + [""] * 34]
    for time_s in np.linspace(ramp.time_s[0], ramp.time_s[-1], 600):
        measured = ramp.vo2_ml_min, ramp.vco2_ml_min, ramp.ve_l_min, ramp.rf_per_min, ramp.hr_bpm
        cells = [f"{np.interp(time_s, ramp.time_s, values):.1f}" for values in measured]
        rows.append([f"{time_s // 60:.0f}:{int(time_s % 60):02d}", *cells, *["1.0"] * 34])
    path = folder / "cart.txt"
    path.write_text("".join("\t".join(row) + "\n" for row in rows))
    seconds = min(run(path, "--json")[0] for _ in range(REPEATS))
    yield Row("Cart table, --json", f"{seconds:.2f} s", "under 0.5 s", seconds < 0.5)
    cart, numpy = partial(run, path, "--json"), partial(python, "-c", "import numpy")
    yield cpu_ratio("Its CPU over that of `import numpy`", cart, numpy, 2.3)
    alone = partial(numpy, OPENBLAS_NUM_THREADS="1")
    yield cpu_ratio("The same, with NumPy's threads off in both", cart, alone)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(report(chosen(our_format, prototype_format, cart_table), Path(scratch)))
