"""What a builder will get from a mask with a real one's flaws, and what it is told."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.scorecard import Row, at_most, within
from simulations import flawed
from simulations.synthetic import GRADED
from vo2mask.analysis import Result, analyze
from vo2mask.calibration import bag, gases, printed, warmth
from vo2mask.emulator import calibrated, protocols
from vo2mask.emulator.flaws import drawn
from vo2mask.reading import read
from vo2mask.recording import BreathTable, Recording

MASKS = 30
Test = tuple[Result, float]  # with the true VO2max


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


def _figures(name: str, tests: Sequence[Test], is_calibrated: bool) -> Iterator[Row]:
    errors = np.array([100 * (result.peak.vo2_ml_min / truth - 1) for result, truth in tests])
    ends = np.array([result.interval_ml_min or (np.nan, np.nan) for result, _ in tests])
    truths, values = np.array([(truth, result.peak.vo2_ml_min) for result, truth in tests]).T
    spans, mean = 100 * np.ptp(ends, axis=1) / values, float(np.abs(errors).mean())
    inside = int(((ends[:, 0] <= truths) & (truths <= ends[:, 1])).sum())
    spread = f"{errors.min():+.1f} to {errors.max():+.1f} %"
    if is_calibrated:
        yield at_most(f"{name}: mean size of error", mean, 2.5, "%", 1)
        yield Row(f"{name}: errors", spread, "within 5 %", bool(np.abs(errors).max() <= 5))
    else:
        yield Row(f"{name}: mean size of error", f"{mean:.1f} %")
        yield Row(f"{name}: errors", spread)
    yield _count(f"{name}: truth in the interval", inside, len(tests), 0.9, "9 in 10")
    label = f"{name}: widest interval (median {np.median(spans):.0f} %)"
    yield at_most(label, spans.max(), 25 if is_calibrated else 50, "%", 1)
    good = sum(result.verdict.grade == "good" for result, _ in tests)
    yield _count(f"{name}: judged good", good, len(tests), 0.95, "95 %")


def drawn_masks(data: Path) -> Iterator[Row]:
    """Masks drawn across the ranges of every flaw, each with a real ramp test replayed"""
    tables, raw, done, wide, bare = _tables(data), [], [], [], []
    for seed in range(MASKS):
        wearer = flawed.wearer(tables[seed % len(tables)], drawn(seed), seed)
        recording, truth = flawed.recorded(wearer, seed), wearer.vo2max_ml_min()
        found = printed.Printed("", calibrated.settings(wearer, seed, flawed.o2_gain(seed)))
        raw.append((analyze(recording), truth))
        done.append((analyze(printed.applied(recording, [found])), truth))
        bare.append((analyze(flawed.cut(recording, wearer.end_s + 2)), truth))
        recording = flawed.with_stc31(recording, wearer, seed)
        wide.append((analyze(printed.applied(recording, [found])), truth))
    yield from _figures("Uncalibrated", raw, False)
    yield from _figures("Calibrated", done, True)
    yield from _figures("And an STC31-C", wide, True)
    for row in _figures("No closing air", bare, False):
        yield Row(row.label, row.figure)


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
        "warmth": warmth.calibrate,
        "gas": lambda recording: gases.calibrate(recording, gases.Mixture(16.74)),
        "bag": bag.calibrate,
    }
    raw, done = [], []
    for mask in ("mask_a", "mask_b"):
        found: list[printed.Printed] = []
        for name, calibrate in steps.items():
            outcome = calibrate(printed.applied(_recording(folder / mask / name), found))
            found.append(printed.Printed(name, outcome.settings))
        test, (truth, _) = _recording(folder / mask / "test"), truths[f"{mask}/test"]
        raw.append((analyze(test), truth))
        done.append((analyze(printed.applied(test, found)), truth))
    yield from _figures("Uncalibrated", raw, False)
    yield from _figures("Calibrated", done, True)
    leaks = [analyze(_recording(path)) for path in sorted(folder.glob("leak_*"))]
    named = sum("leak_suspected" in _codes(result) for result in leaks)
    yield _count("Leaks named", named, len(leaks), 2 / 3, "2 in 3")
    fan, (truth, breaths) = analyze(_recording(folder / "fan")), truths["fan"]
    yield _count("Fan named", int("draught" in _codes(fan)), 1, 1, "always")
    yield within("Fan: breath count", 100 * (fan.breaths.time_s.size / breaths - 1), 3)
    yield within("Fan: VO2max against the truth", 100 * (fan.peak.vo2_ml_min / truth - 1), 1.5)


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


def real_tests(data: Path) -> Iterator[Row]:
    """Real tests from metabolic carts, which should be judged good"""
    paths = [path for path in data.glob("cart_tests/*_*.csv") if "peer" not in path.name]
    paths += [*data.glob("cycle_tests/rider*"), *data.glob("treadmill_ramps/[0-9]*")]
    verdicts = {path.name: analyze(read(path)[0]).verdict for path in sorted(paths)}
    for name, verdict in verdicts.items():
        if verdict.grade != "good":
            yield Row(name, f"{verdict.grade}: {verdict.cause}")
    good = sum(verdict.grade == "good" for verdict in verdicts.values())
    yield _count("Judged good", good, len(verdicts), 0.95, "95 %")


CHECKS = (shared_masks, real_tests, leaks_and_fans, drawn_masks)
