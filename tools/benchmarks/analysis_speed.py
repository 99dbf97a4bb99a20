"""Times `vo2mask analyze` as whole processes, and exits 1 on a miss.

python -m benchmarks.analysis_speed
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.scorecard import Row, report
from simulations import synthetic

REPEATS = 3
MINUTES = 15


def generate(folder: Path, minutes: int, own: bool) -> Path:
    source = synthetic.ramp(60 * minutes - 90)
    return synthetic.write(synthetic.record(source, synthetic.Setup(own=own))[0], folder)


def run(*arguments: str | Path) -> tuple[float, float | None]:
    """Seconds, and peak memory in MB where the system reports it."""
    command = [sys.executable, "-m", "vo2mask", "analyze", *map(str, arguments)]
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}  # an installed package is compiled
    quiet = subprocess.DEVNULL
    started, megabytes = time.perf_counter(), None
    with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=env) as child:
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if child.returncode:
        sys.exit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - started, megabytes


def measure(folder: Path, own: bool) -> Iterator[Row]:
    # Generated elsewhere: on Linux a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        short, long = (
            pool.submit(generate, folder / str(n), n, own).result()
            for n in (MINUTES, 10 * MINUTES)
        )
    for label, options, limit_s in (("--json", ["--json"], 2), ("report", [], 5)):
        (short_s, _), (long_s, megabytes) = (
            min(run(path, *options) for _ in range(REPEATS)) for path in (short, long)
        )
        yield Row(
            f"{MINUTES} min, {label}", f"{short_s:.2f} s", f"under {limit_s} s", short_s < limit_s
        )
        name = f"{10 * MINUTES} min, {label}"
        yield Row(name, f"{long_s:.2f} s", f"under {10 * short_s:.1f} s", long_s <= 10 * short_s)
        if megabytes:
            yield Row(f"{name}, memory", f"{megabytes:.0f} MB", "under 500 MB", megabytes < 500)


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(report([our_format, prototype_format, cart_table], Path(scratch)))
