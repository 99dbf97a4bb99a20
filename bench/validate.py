"""Prints the analysis's accuracy beside its targets, and exits 1 on a miss.

    python bench/validate.py [DATA_FOLDER]

To add a check, write a function from the data folder to rows and list it in CHECKS.
"""

import csv
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from vo2mask.analysis import Result, analyze
from vo2mask.analysis.formulas import physics
from vo2mask.reading import read

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from host_tests import synthetic  # noqa: E402

HPA_PER_MMHG = 1.333224
SEEDS = 3


@dataclass(frozen=True)
class Row:
    label: str
    figure: str
    target: str = ""  # a row without one is only reported
    passed: bool = True


def error_pct(found: float | None, truth: float) -> float:
    return np.nan if found is None else 100 * (found / truth - 1)


def within(label: str, error: float, limit: float) -> Row:
    return Row(label, f"{error:+.2f} %", f"within {limit:g} %", abs(error) <= limit)


def worst(errors: Sequence[float]) -> float:
    return errors[int(np.argmax(np.abs(errors)))]


def accuracy(tests: Sequence[tuple[Result, float, float, int]]) -> Iterator[Row]:
    """Each test is a result with its true VO2max in mL/min, litres of O2 and breath count."""
    vo2max = [error_pct(result.peak.vo2_ml_min, truth) for result, truth, _, _ in tests]
    litres = [error_pct(result.o2_litres, truth) for result, _, truth, _ in tests]
    breaths = [error_pct(result.breaths.time_s.size, truth) for result, _, _, truth in tests]
    intervals = [(result.interval_ml_min or (0, 0), truth) for result, truth, _, _ in tests]
    inside = sum(low <= truth <= high for (low, high), truth in intervals)
    mean = float(np.mean(np.abs(vo2max)))
    yield Row("VO2max, mean size of error", f"{mean:.2f} %", "within 2.5 %", mean <= 2.5)
    yield within("VO2max, worst", worst(vo2max), 4.5)
    yield within("Total O2, worst", worst(litres), 3)
    yield within("Breath count, worst", worst(breaths), 3)
    yield Row(
        "Truth in the 95 % interval", f"{inside} of {len(tests)}", "all", inside == len(tests)
    )


def _index(folder: Path) -> list[dict[str, str]]:
    return list(csv.DictReader((folder / "index.csv").read_text("utf-8").splitlines()))


@cache
def _cart(data: Path, name: str) -> Result:
    return analyze(read(data / "cart_tests" / f"{name}.csv")[0])


@cache
def _masks(data: Path) -> list[tuple[dict[str, str], Result]]:
    folder = data / "mask_recordings"
    return [
        (row, analyze(read(folder / row["folder"])[0], pressure_hpa=float(row["pressure_hpa"])))
        for row in _index(folder)
    ]


def mask_recordings(data: Path) -> Iterator[Row]:
    """Simulated mask recordings, pressure given"""
    tests = [
        (result, float(row["vo2max_ml_min"]), float(row["o2_litres"]), int(row["breaths"]))
        for row, result in _masks(data)
    ]
    for result, truth, _, _ in tests:
        yield Row(f"VO2max, {result.name}", f"{error_pct(result.peak.vo2_ml_min, truth):+.2f} %")
    yield from accuracy(tests)


def published_results(data: Path) -> Iterator[Row]:
    """Cart tests against published results"""
    for name, published in (("spiro_gxt", 4732.28), ("spiro_ramp", 5001.2)):
        yield within(
            f"VO2max, {name}", error_pct(_cart(data, name).peak.vo2_ml_min, published), 0.5
        )
    for row in _index(data / "cart_tests"):
        if row["file"].startswith("parvo"):
            table = _cart(data, Path(row["file"]).stem).breaths
            hpa = float(row["baro_mmhg"]) * HPA_PER_MMHG
            dry = 1000 * table.ve_l_min * physics.stpd(hpa, 37.0, physics.saturation_hpa(37.0))
            vo2, _ = physics.haldane(dry, table.feo2_pct / 100, table.feco2_pct / 100)
            errors = (100 * (vo2 / table.vo2_ml_min - 1))[table.vo2_ml_min > 200]
            yield within(f"Haldane and STPD, worst row, {table.name}", worst(errors), 0.2)


def labelled_thresholds(data: Path) -> Iterator[Row]:
    """Thresholds against the labels of thresholds_app_001"""
    summary = _cart(data, "thresholds_app_001").summary()
    yield within("VT1", error_pct(summary["vt1_vo2_ml_min"], 3150), 8)
    yield within("VT2", error_pct(summary["vt2_vo2_ml_min"], 3700), 8)


def mask_thresholds(data: Path) -> Iterator[Row]:
    """Thresholds from each mask recording against those from its cart test"""
    for row, result in _masks(data):
        mask, cart = result.summary(), _cart(data, row["cart_test"]).summary()
        for name in ("vt1", "vt2"):
            ours, theirs = mask[f"{name}_vo2_ml_min"], cart[f"{name}_vo2_ml_min"]
            figure = f"{error_pct(ours, theirs):+.1f} %" if ours and theirs else "not found"
            yield Row(f"{name.upper()}, {result.name}", figure)


def synthetic_recordings(data: Path) -> Iterator[Row]:
    """Every graded cart test through the synthetic generator (reported only)"""
    for kind, fixed in (("prototype", {}), ("ours", {"own": True})):
        tests = []
        for seed, name in enumerate(synthetic.GRADED * SEEDS):
            setup = synthetic.varied(1000 + seed, **fixed)
            recording, truth = synthetic.record(_cart(data, name).breaths, setup)
            result = analyze(recording, pressure_hpa=setup.pressure_hpa)
            tests.append((result, truth.vo2max_ml_min, truth.o2_litres, truth.breaths))
        yield from (Row(f"{row.label} ({kind})", row.figure) for row in accuracy(tests))


def unseen_drift(data: Path) -> Iterator[Row]:
    """VO2max of a synthetic ramp whose O2 gain falls by 1 % (reported only)"""
    for label, after_s in (("No room air after the test", 0.0), ("Five minutes of it", 300.0)):
        setup = synthetic.Setup(own=True, o2_drift=-0.01, air_after_s=after_s)
        recording, truth = synthetic.record(synthetic.ramp(), setup)
        error = error_pct(analyze(recording).peak.vo2_ml_min, truth.vo2max_ml_min)
        yield Row(label, f"{error:+.1f} %")


def breath_volumes(data: Path) -> Iterator[Row]:
    """Mean error of breath volume from synthetic 10 Hz volume means"""
    for rate, litres in ((10, 1.0), (20, 1.5), (40, 2.0), (60, 2.3)):
        source = synthetic.steady(rate, litres, vo2=33 * rate * litres)
        recording, truth = synthetic.record(source, synthetic.Setup(own=True, backflow=0.5))
        errors = 100 * (analyze(recording).breaths.vt_l / truth.vt_l - 1)
        yield within(f"{rate} breaths/min of {litres} L", float(np.nanmean(errors)), 0.2)


CHECKS: list[Callable[[Path], Iterator[Row]]] = [
    mask_recordings,
    published_results,
    labelled_thresholds,
    mask_thresholds,
    synthetic_recordings,
    unseen_drift,
    breath_volumes,
]


def show(title: str | None, rows: Iterator[Row]) -> int:
    """Print one block of the table, and return how many targets it missed."""
    print(f"\n{title}")
    missed = 0
    for row in rows:
        verdict = ("ok" if row.passed else "MISS") if row.target else ""
        line = f"  {row.label:<54}{row.figure:>10}   {row.target:<14}{verdict}"
        print(line.rstrip(), flush=True)
        missed += not row.passed
    return missed


def main() -> int:
    data = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "data"
    if not (data / "cart_tests").is_dir():
        print(f"{data} holds no cart_tests. Give the reference data's folder.", file=sys.stderr)
        return 2
    missed = sum(show(check.__doc__, check(data)) for check in CHECKS)
    print(f"\nTargets missed: {missed}" if missed else "\nEvery row that has a target meets it.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
