"""The figures of docs/thresholds.md. `make validate` prints them, and so does

python -m benchmarks.thresholds
"""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.replays import SHARED_DATA
from benchmarks.scorecard import Row, report, within
from simulations import people
from vo2mask.analysis import Result, analyze
from vo2mask.reading import read
from vo2mask.recording import Array, BreathTable

_PEOPLE = 30


@cache
def _result(path: Path) -> Result:
    return analyze(read(path)[0])


def _without(table: BreathTable, *names: str) -> Result:
    blank: dict = dict.fromkeys(names, np.full(table.time_s.size, np.nan))
    return analyze(replace(table, **blank))


def _pair(result: Result) -> Array:
    return np.array([found.vo2_ml_min if found else np.nan for found in (result.vt1, result.vt2)])


def _count(label: str, found: int, total: int, least: int | None = None) -> Row:
    target = "" if least is None else f"at least {least}"
    return Row(label, f"{found} of {total}", target, found >= (least or 0))


def labelled(data: Path) -> Iterator[Row]:
    """Thresholds against published ones"""
    for name, labels in (("thresholds_app_001", (3150, 3700)), ("gasexchanger_a", (2925, 3633))):
        errors = 100 * (_pair(_result(data / "cart_tests" / f"{name}.csv")) / labels - 1)
        yield from (within(f"VT{n}, {name}", error, 8) for n, error in enumerate(errors, 1))


def treadmill_ramps(data: Path) -> Iterator[Row]:
    """Thresholds in real running ramps"""
    results = [_result(path) for path in sorted(data.glob("treadmill_ramps/[0-9]*"))]
    found = np.array([_pair(result) for result in results])
    no_co2 = np.array([_pair(_without(result.breaths, "vco2_ml_min")) for result in results])
    shares = 100 * found / [[result.peak.vo2_ml_min] for result in results]
    for n, (name, least) in enumerate((("VT1", 22), ("VT2", 19))):
        yield _count(f"{name} found", np.isfinite(found[:, n]).sum(), len(results), least)
        alone = sum(t.by_one_method for r in results if (t := (r.vt1, r.vt2)[n]))
        yield Row(f"{name} found by one method alone", str(alone))
        yield Row(f"{name}, mean share of the peak", f"{np.nanmean(shares[:, n]):.0f} %")
        yield _count(f"{name} found without CO2", np.isfinite(no_co2[:, n]).sum(), len(results))
        moved = 100 * np.nanmean(abs(no_co2 / found - 1)[:, n])
        yield Row(f"{name}, mean size of shift without CO2", f"{moved:.1f} %")


def rides(data: Path) -> Iterator[Row]:
    """Thresholds in real rides"""
    ramps, constant = (
        [_result(path).breaths for path in sorted(data.glob(f"cycle_tests/*_{kind}*.csv"))]
        for kind in ("ramp", "constant")
    )
    for label, names in (
        ("", ()),
        (", no power", ("power_w",)),
        (", no power or CO2", ("power_w", "vco2_ml_min")),
    ):
        found = sum(bool(_without(table, *names).vt1) for table in ramps)
        yield _count(f"Ramps with VT1{label}", found, len(ramps), len(ramps))
        none = sum(np.isnan(_pair(_without(table, *names))).all() for table in constant)
        yield _count(f"Constant rides with none{label}", none, len(constant), len(constant))


def simulated_people(data: Path) -> Iterator[Row]:
    """Thresholds of simulated people: found, mean error and its mean size (reported only)"""
    for minutes in (4, 7, 12):
        tests = (people.on_ramp(seed, 60 * minutes) for seed in range(_PEOPLE))
        errors = np.array([100 * (_pair(analyze(table)) / true - 1) for table, *true in tests])
        for n, column in enumerate(errors.T, 1):
            known = column[np.isfinite(column)]
            figure = f"{known.size} of {_PEOPLE}, {known.mean():+.1f} %, {abs(known).mean():.1f} %"
            yield Row(f"VT{n}, ramp of {minutes} min", figure)


def masks(data: Path) -> Iterator[Row]:
    """VT1 and VT2 of each simulated mask recording, against those of its cart test"""
    folder = data / "mask_recordings"
    for row in csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines()):
        mask = analyze(read(folder / row["folder"])[0], pressure_hpa=float(row["pressure_hpa"]))
        cart = _result(data / "cart_tests" / f"{row['cart_test']}.csv")
        errors = 100 * (_pair(mask) / _pair(cart) - 1)
        figures = (f"{error:+.1f} %" if np.isfinite(error) else "not found" for error in errors)
        yield Row(mask.name, " and ".join(figures))


def impossible_breaths(data: Path) -> Iterator[Row]:
    """Impossible breaths"""
    patterns = ("cart_tests/[gptw]*.csv", "cycle_tests/rider*", "treadmill_ramps/[0-9]*")
    paths = [path for pattern in patterns for path in data.glob(pattern)]
    paths += [data / "cart_tests" / f"spiro_{name}.csv" for name in ("gxt", "ramp")]
    whole = sum(all(n.code != "impossible_breaths" for n in _result(p).warnings) for p in paths)
    yield _count("Real tests that keep every breath", whole, len(paths), len(paths))


CHECKS = (labelled, treadmill_ramps, rides, simulated_people, masks, impossible_breaths)

if __name__ == "__main__":
    raise SystemExit(report(CHECKS, SHARED_DATA))
