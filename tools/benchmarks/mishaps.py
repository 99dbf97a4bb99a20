"""Whether "good" can be believed: the figures of docs/verdict.md.

`make validate` prints them, and so does `python -m benchmarks.mishaps [CHECK ...]`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.replays import SHARED_DATA
from benchmarks.scorecard import Row, chosen, report
from simulations import flawed, mishaps, people
from vo2mask.analysis import Result, analyze
from vo2mask.calibration import printed
from vo2mask.emulator import calibrated, hands
from vo2mask.emulator.flaws import drawn
from vo2mask.reading import read
from vo2mask.recording import BreathTable, Recording

GEAR = tuple(product((True, False), repeat=2))  # with heart rate, and with load
_REAL_RAMPS = (
    "cycle_tests/rider1_ramp.csv",
    "cycle_tests/rider2_ramp.csv",
    "cycle_tests/rider4_ramp.csv",
    *(f"treadmill_ramps/{number:02}" for number in (3, 9, 15, 21)),
)


@dataclass(frozen=True)
class Sound:
    """A test on a calibrated mask, whose narrow interval is the hardest to keep true."""

    recording: Recording
    times: mishaps.Times
    truth_ml_min: float

    def after(self, mishap: mishaps.Mishap | None, heart: bool, load: bool) -> Result:
        recording = mishaps.with_gear(self.recording, heart, load)
        return analyze(mishap(recording, self.times) if mishap else recording)

    def misleads(self, result: Result) -> bool:
        low, high = result.interval_ml_min or (0, 0)
        return result.verdict.grade == "good" and not low <= self.truth_ml_min <= high


def sound(table: BreathTable, seed: int) -> Sound:
    wearer = flawed.wearer(table, drawn(seed), seed)
    found = printed.Printed(
        "", calibrated.settings(wearer, seed, flawed.o2_gain(seed), hands=hands.EXACT)
    )
    recording = printed.applied(flawed.recorded(wearer, seed), [found])
    peak_s = analyze(table).peak.end_s + wearer.offset_s
    times = mishaps.Times(wearer.start_s, peak_s - 150 - 25 * (seed % 3), peak_s, wearer.end_s)
    return Sound(recording, times, wearer.vo2max_ml_min())


def is_a_limit(mishap: mishaps.Mishap, load: bool) -> bool:
    """The two that docs/verdict.md names as beyond what a recording shows."""
    return mishap is mishaps.wet_cell or (mishap is mishaps.hose_blocks_slowly and not load)


def _is_opened(result: Result) -> bool:
    return any(notice.code == "flow_fading" for notice in result.warnings)


def _trials(tests: Sequence[Sound]) -> Iterator[Row]:
    clean = [test.after(None, *gear) for test in tests for gear in GEAR]
    good = sum(result.verdict.grade == "good" for result in clean)
    yield Row("No mishap: judged good", f"{good} of {len(clean)}", "all", good == len(clean))
    opened = sum(map(_is_opened, clean))
    yield Row("No mishap: interval opened upwards", f"{opened} of {len(clean)}")
    for mishap in mishaps.MISHAPS:
        tried: Counter[bool] = Counter()
        misled: Counter[bool] = Counter()
        for test, (heart, load) in product(tests, GEAR):
            tried[is_a_limit(mishap, load)] += 1
            misled[is_a_limit(mishap, load)] += test.misleads(test.after(mishap, heart, load))
        name = mishap.__name__.replace("_", " ").capitalize()
        if tried[False]:
            yield Row(name, f"{misled[False]} of {tried[False]}", "never", not misled[False])
        if tried[True]:
            name += ", no load" * bool(tried[False])
            yield Row(f"{name} (a known limit)", f"{misled[True]} of {tried[True]}")


def simulated_mishaps(data: Path) -> Iterator[Row]:
    """Mishaps in a simulated ride and run: good, with the truth outside the interval"""
    modes = enumerate(("bike", "treadmill"))
    return _trials([sound(people.exercising(seed, mode), seed) for seed, mode in modes])


def _with_pulse(table: BreathTable) -> BreathTable:
    """The running ramps have no heart rate, so one that rises evenly to the peak stands in."""
    if np.isfinite(table.hr_bpm).any():
        return table
    end_s = analyze(table).peak.end_s
    pulse = np.interp(table.time_s, (0, 120, end_s, end_s + 120), (80, 135, 190, 130))
    return replace(table, hr_bpm=pulse)


def replayed_mishaps(data: Path) -> Iterator[Row]:
    """Mishaps in real ramps, replayed: good, with the truth outside the interval"""
    tables = (_with_pulse(analyze(read(data / name)[0]).breaths) for name in _REAL_RAMPS)
    return _trials([sound(table, seed) for seed, table in enumerate(tables, 2)])


def _halves(data: Path) -> Iterator[tuple[str, list[Result]]]:
    paths = [path for path in data.glob("cart_tests/*_*.csv") if "peer" not in path.name]
    paths = sorted(
        [*paths, *data.glob("cycle_tests/rider*"), *data.glob("treadmill_ramps/[0-9]*")]
    )
    for half, its_paths in (("Limits set on these", paths[::2]), ("Held out", paths[1::2])):
        yield half, [analyze(read(path)[0]) for path in its_paths]


def fading_flow(data: Path) -> Iterator[Row]:
    """A hose that slowly blocks, in every real ramp with a load: misleading, and false alarms"""
    for half, results in _halves(data):
        tables = [each.breaths for each in results if each.ramp_s and each.load_fit]
        tests = [sound(table, seed) for seed, table in enumerate(tables)]
        for label, load in (("", True), (", no load (a known limit)", False)):
            misled = sum(
                t.misleads(t.after(mishaps.hose_blocks_slowly, True, load)) for t in tests
            )
            opened = sum(_is_opened(test.after(None, True, load)) for test in tests)
            figure = f"{misled} of {len(tests)}"
            yield Row(half, figure, "never", not misled) if load else Row(half + label, figure)
            yield Row("  no mishap, yet opened upwards", f"{opened} of {len(tests)}")


def real_tests(data: Path) -> Iterator[Row]:
    """Real tests from metabolic carts that are judged good"""
    for half, results in _halves(data):
        tables = [result.breaths for result in results]
        for label, names in (("", ()), (", no load or pulse", ("power_w", "load", "hr_bpm"))):
            good = 0
            for table in tables:
                blank: dict = dict.fromkeys(names, np.nan * table.time_s)
                verdict = analyze(replace(table, **blank)).verdict
                good += verdict.grade == "good"
                if verdict.grade != "good":
                    yield Row(f"  {table.name}", f"{verdict.grade}: {verdict.cause}")
            yield Row(half + label, f"{good} of {len(tables)}", "95 %", good >= 0.95 * len(tables))


QUICK = (simulated_mishaps,)
CHECKS = (simulated_mishaps, replayed_mishaps, fading_flow, real_tests)

if __name__ == "__main__":
    raise SystemExit(report(chosen(*CHECKS), SHARED_DATA))
