"""What a builder will get from a mask with a real one's flaws, and what it is told.

    python -m benchmarks.flawed_masks FIRST_SEED

draws another thirty masks than those of `make validate`.
"""

import csv
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.replays import SHARED_DATA
from benchmarks.scorecard import Row, at_most, report, within
from simulations import flawed
from simulations.synthetic import GRADED
from vo2mask.analysis import Result, analyze
from vo2mask.calibration import bag, gases, printed, warmth
from vo2mask.emulator import calibrated, hands, protocols
from vo2mask.emulator.flaws import drawn
from vo2mask.errors import Vo2maskError
from vo2mask.reading import read
from vo2mask.recording import BreathTable, Recording

MASKS, _QUICK_MASKS = 30, 20
_SHARED_LEAK = 0.2  # of each breath, as the reference data's README gives it
Test = tuple[Result, float]  # with the true VO2max
# The calibrations in the order in which they are done, and the target for the mean error in %
_STATES = {
    "Uncalibrated": ((), 7),
    "Bag alone": (("bag",), 7),
    "Gas alone": (("gas",), 7),
    "Flow alone": (("flow",), 7),
    "Warmth alone": (("warmth",), 7),
    "Bag and gas": (("bag", "gas"), None),
    "Bag, gas and flow": (("bag", "gas", "flow"), None),
    "All four": (("bag", "gas", "flow", "warmth"), 4),
    "All, reversed": (("warmth", "flow", "gas", "bag"), 4),
    "All, part stroke": (("bag", "part stroke", "flow", "warmth"), None),
}
_QUICK_STATES = ("Uncalibrated", "Bag alone", "All four")


@cache
def _tables(data: Path) -> list[BreathTable]:
    """Real ramps: the graded cart tests that take under half an hour, and the bike ramps."""
    paths = [data / "cart_tests" / f"{name}.csv" for name in GRADED]
    paths += sorted(data.glob("cycle_tests/*_ramp.csv")) + sorted(data.glob("treadmill_ramps/?3"))
    tables = [analyze(read(path)[0]).breaths for path in paths]
    return [table for table in tables if np.ptp(table.time_s) < 1800]


def _count(label: str, count: int, total: int, least: float, target: str) -> Row:
    return Row(label, f"{count} of {total}", target, count >= least * total - 1e-9)


def _codes(result: Result) -> set[str]:
    return {notice.code for notice in result.warnings}


def _figures(name: str, tests: Sequence[Test], most_pct: float | None) -> Iterator[Row]:
    """Of the likely value. Without `most_pct` its error is only reported."""
    truths, likely, read = np.array([(t, r.likely_ml_min, r.peak.vo2_ml_min) for r, t in tests]).T
    low, high = np.array([result.interval_ml_min or (np.nan, np.nan) for result, _ in tests]).T
    errors, label = 100 * (likely / truths - 1), f"{name}: mean size of error"
    row = at_most(label, float(np.abs(errors).mean()), most_pct or np.inf, "%", 1)
    yield row if most_pct else Row(label, row.figure)
    yield Row("  errors", f"{errors.min():+.1f} to {errors.max():+.1f} %")
    reading = 100 * np.mean(read / truths - 1)
    yield Row(
        "  their mean, and that of the reading", f"{errors.mean():+.1f} and {reading:+.1f} %"
    )
    inside = int(((low <= truths) & (truths <= high)).sum())
    yield _count("  truth in the interval", inside, len(tests), 0.9, "9 in 10")
    yield Row("  the interval's median width", f"{100 * np.median((high - low) / likely):.0f} %")


def _with(recording: Recording, steps: Sequence[calibrated.Step]) -> Recording:
    return printed.applied(recording, [printed.Printed("", calibrated.in_turn(steps))])


def _slipping(tables: Sequence[BreathTable], seeds: range, quick: bool) -> Iterator[Row]:
    states = {name: _STATES[name] for name in (_QUICK_STATES if quick else _STATES)}
    tests: dict[str, list[Test]] = {name: [] for name in states}
    bare, wide, refused = [], [], Counter[str]()
    for seed in seeds:
        table = tables[seed % len(tables)]
        table = replace(table, mass_kg=table.mass_kg or protocols.MASS_KG)
        wearer = flawed.wearer(table, drawn(seed), seed)
        recording = flawed.misprinted(flawed.recorded(wearer, seed), seed)
        runs = flawed.calibration_runs(wearer, seed, hands.drawn(seed), lent=seed % 4 > 1)
        truth = wearer.vo2max_ml_min()
        for name, (done, _) in states.items():
            try:
                test = _with(recording, [runs[each] for each in done])
            except Vo2maskError:  # its user is told so, and has to do it again
                refused[name] += 1
            else:
                tests[name].append((analyze(test), truth))
        if not quick:
            bare.append((analyze(flawed.cut(recording, wearer.end_s + 2)), truth))
        if not quick and len(wide) < len(tests["All four"]):
            all_four = tests["All four"][-1][0].source
            wide.append((analyze(flawed.with_stc31(all_four, wearer, seed)), truth))
    for name, (_, most_pct) in states.items():
        yield from _figures(name, tests[name], most_pct)
        if refused[name]:
            yield Row("  left out, since a calibration failed", str(refused[name]))
    if not quick:
        yield from _figures("All, and an STC31-C", wide, 4)
        yield from _figures("None, nor closing air", bare, None)
    for name, word in (("Uncalibrated", "rough"), ("All four", "good")):
        count = sum(result.verdict.word == word for result, _ in tests[name])
        yield _count(f"{name}: judged {word}", count, len(seeds), 0.9, "9 in 10")


def drawn_masks(data: Path, first_seed: int = 0) -> Iterator[Row]:
    """The likely VO2max of drawn masks on real ramps. Hands slip, and half are lent"""
    return _slipping(_tables(data), range(first_seed, first_seed + MASKS), quick=False)


def drawn_masks_on_made_up_ramps(data: Path) -> Iterator[Row]:
    """The likely VO2max of drawn masks. Hands slip, and half of the masks are lent"""
    tables = [protocols.ramp(480, vo2max, vo2max) for vo2max in (2400, 3200, 4000)]
    return _slipping(tables, range(_QUICK_MASKS), quick=True)


def _recording(path: Path) -> Recording:
    (found,) = read(path)
    assert isinstance(found, Recording)
    return found


def shared_masks(data: Path) -> Iterator[Row]:
    """The reference data's flawed masks, which another simulation made"""
    folder = data / "flawed_masks"
    index = csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines())
    truths = {row["folder"]: (float(row["vo2max_ml_min"]), int(row["breaths"])) for row in index}
    steps = {
        "bag": bag.calibrate,
        "gas": partial(gases.calibrate, mixture=gases.Mixture(16.74)),
        "warmth": warmth.calibrate,
    }
    raw, done = [], []
    for mask in ("mask_a", "mask_b"):
        runs = [(_recording(folder / mask / name), step) for name, step in steps.items()]
        test, (truth, _) = _recording(folder / mask / "test"), truths[f"{mask}/test"]
        raw.append((analyze(test), truth))
        done.append((analyze(_with(test, runs)), truth))
    yield from _figures("Uncalibrated", raw, 7)
    yield from _figures("Calibrated exactly", done, 4)
    leaks = {path.name: analyze(_recording(path)) for path in folder.glob("leak_*")}
    named = sum("leak_suspected" in _codes(result) for result in leaks.values())
    yield _count("Leaks named", named, len(leaks), 2 / 3, "2 in 3")
    fan, (truth, breaths) = analyze(_recording(folder / "fan")), truths["fan"]
    yield _count("Fan named", int("draught" in _codes(fan)), 1, 1, "always")
    yield within("Fan: breath count", 100 * (fan.breaths.time_s.size / breaths - 1), 3)
    yield within("Fan: VO2max against the truth", 100 * (fan.peak.vo2_ml_min / truth - 1), 4.5)
    # The leaky ride is the fan's test in still air, with the same sensors and noise.
    still = leaks["leak_bike"].peak.vo2_ml_min / (1 - _SHARED_LEAK)
    yield within("Fan: VO2max against still air", 100 * (fan.peak.vo2_ml_min / still - 1), 1.5)


def leaks_and_fans(data: Path) -> Iterator[Row]:
    """Drawn masks that spring a leak of a fifth at 55 to 85 % of the test, or face a fan"""
    late, named, moved = [], [], []
    for seed, table in enumerate([*_tables(data), protocols.ramp()], 100):
        flaws, peak_s = drawn(seed), analyze(table).peak.end_s - table.time_s[0]
        from_s = peak_s * np.random.default_rng(seed).uniform(0.55, 0.85)
        plain, leaky, windy = (
            analyze(flawed.recorded(flawed.wearer(table, each, seed), seed))
            for each in (
                flaws,
                replace(flaws, leak=0.2, leak_from_s=from_s),
                replace(flaws, gusts_pa=0.15),
            )
        )
        late.append(leaky.leak_from_s - flawed.AIR_S - from_s)
        named.append("draught" in _codes(windy) - _codes(plain))
        counts = windy.breaths.time_s.size / plain.breaths.time_s.size
        moved.append(100 * (np.array([counts, windy.peak.vo2_ml_min / plain.peak.vo2_ml_min]) - 1))
    yield _count(
        "Leak named, within 60 s of its start",
        int((np.abs(late) < 60).sum()),
        len(late),
        2 / 3,
        "2 in 3",
    )
    yield _count("Fan named", sum(named), len(named), 1, "always")
    breaths, vo2max = (max(column, key=abs) for column in np.transpose(moved))
    yield within("Fan: breath count, worst", breaths, 3)
    yield within("Fan: VO2max, worst", vo2max, 1.5)


CHECKS = (shared_masks, leaks_and_fans, drawn_masks)
QUICK = (drawn_masks_on_made_up_ramps,)

if __name__ == "__main__":
    raise SystemExit(report([drawn_masks], SHARED_DATA, int(sys.argv[1])))
