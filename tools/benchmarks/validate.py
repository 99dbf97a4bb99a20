"""Prints the analysis's accuracy beside its targets, and exits 1 on a miss.

    python -m benchmarks.validate [DATA_FOLDER] [--quick | --ci] [--cache DIR]

To add a check, write a function from the data folder to rows and list it in CHECKS.
"""

import csv
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import click
import numpy as np

from benchmarks import flawed_masks, mishaps, replays, thresholds
from benchmarks.scorecard import Row, at_most, report, within
from simulations import calibrating, flawed, rehearsing, synthetic
from vo2mask.analysis import Result, analyze
from vo2mask.analysis.maths.formulas import physics
from vo2mask.emulator import calibrated, direct, hands, protocols
from vo2mask.emulator.flaws import drawn
from vo2mask.emulator.rehearsals import PROCEDURES
from vo2mask.reading import read
from vo2mask.recording import BreathTable

HPA_PER_MMHG = 1.333224
SEEDS = 3


def error_pct(found: float | None, truth: float) -> float:
    return np.nan if found is None else 100 * (found / truth - 1)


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
    good = sum(result.verdict.grade == "good" for result, _, _, _ in tests)
    yield Row("Judged good", f"{good} of {len(tests)}", "95 %", good >= 0.95 * len(tests))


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
            yield within(f"Haldane, worst row, {table.name}", worst(errors), 0.2)


def synthetic_recordings(data: Path) -> Iterator[Row]:
    """Every graded cart test through the synthetic generator"""
    for kind, fixed in (("prototype", {}), ("ours", {"own": True})):
        tests = []
        for seed, name in enumerate(synthetic.GRADED * SEEDS):
            setup = synthetic.varied(1000 + seed, **fixed)
            recording, truth = synthetic.record(_cart(data, name).breaths, setup)
            result = analyze(recording, pressure_hpa=setup.pressure_hpa)
            tests.append((result, truth.vo2max_ml_min, truth.o2_litres, truth.breaths))
        for row in accuracy(tests):  # the prototype's gaps and moving mean are only reported
            label = f"{row.label} ({kind})"
            yield replace(row, label=label) if fixed else Row(label, row.figure)


def closing_air(data: Path) -> Iterator[Row]:
    """What closing air costs and buys on ideal sensors: VO2max's mean size of error"""
    return _closing_air({name: _cart(data, name).breaths for name in synthetic.GRADED}, SEEDS)


def closing_air_on_made_up_ramps(data: Path) -> Iterator[Row]:
    """What closing air costs and buys on ideal sensors: VO2max's mean size of error"""
    return _closing_air({str(n): protocols.ramp(480, 2400 + 200 * n, n) for n in range(10)}, 1)


def _closing_air(tables: dict[str, BreathTable], repeats: int) -> Iterator[Row]:
    errors = []
    for seed, replay in enumerate(replays.spread(tables) * repeats):
        wearer, seconds = replay.wearer, replay.wearer.end_s + replay.air_after_s
        steady = direct.record(wearer, seconds, seed, replay.o2_gain)
        gain = 1 + (-1) ** seed * 0.01 * steady.gas.time_s / seconds
        drifting = replace(
            steady, gas=replace(steady.gas, o2_percent=gain * steady.gas.o2_percent)
        )
        cuts = product((steady, drifting), (wearer.end_s + 2, seconds))
        found = [analyze(flawed.cut(*cut)).peak.vo2_ml_min for cut in cuts]
        errors.append([error_pct(each, wearer.vo2max_ml_min()) for each in found])
    without, closed, unseen, corrected = np.abs(errors).mean(axis=0)
    yield Row("A steady cell, no closing air", f"{without:.2f} %")
    yield at_most("  and with 90 s of it", closed, round(without + 0.15, 2), "%", 2)
    yield Row("A cell that drifts by 1 %, no closing air", f"{unseen:.2f} %")
    yield at_most("  and with 90 s of it", corrected, 1.5, "%", 2)


def uncorrected_method(data: Path) -> Iterator[Row]:
    """The uncorrected method on the mask recordings (reported only)"""
    for row in _index(data / "mask_recordings"):
        result = analyze(read(data / "mask_recordings" / row["folder"])[0], method="uncorrected")
        vo2max = error_pct(result.peak.vo2_ml_min, float(row["vo2max_ml_min"]))
        breaths = error_pct(result.breaths.time_s.size, int(row["breaths"]))
        yield Row(f"VO2max and breaths, {result.name}", f"{vo2max:+.0f} % and {breaths:+.1f} %")


def syringe(data: Path, recordings: Path) -> Iterator[Row]:
    """`calibrate flow` on an emulated tube whose Cd runs from 0.88 to 0.95"""
    for shape, cd in calibrating.TUBES.items():
        with tempfile.TemporaryDirectory() as folder:
            printed, stored = calibrating.guided_flow(cd, Path(folder))
        yield within(f"Stored Cd, worst ({shape})", calibrating.cd_error_pct(stored, cd), 1)
        errors = [stroke["error_pct"] for stroke in printed["strokes"]]
        yield within(f"Worst stroke left out ({shape})", worst(errors), 3.5)


def rehearsals(data: Path, recordings: Path) -> Iterator[Row]:
    """Each guided procedure, played by `emulate --wearer`"""
    for name in PROCEDURES:
        with tempfile.TemporaryDirectory() as folder:
            status, printed, _ = rehearsing.rehearse(name, Path(folder))
        passed = not status and bool(
            printed.get("passed") or printed.get("fvc_l") or printed.get("vco2_ml_min")
        )
        yield Row(name, "passed" if passed else "failed", "passed", passed)


def breath_volumes(data: Path, recordings: Path) -> Iterator[Row]:
    """Breath volume through the emulator: mean error, and the scatter of single breaths"""
    for replay in replays.even_breathing():
        result = analyze(read(replay.recorded(recordings))[0])
        errors = 100 * (result.breaths.vt_l / [b.btps_l for b in replay.wearer.breaths] - 1)
        yield within(f"{replay.name} (SD {errors.std():.1f} %)", errors.mean(), 0.5)


def emulated_tests(data: Path, recordings: Path) -> Iterator[Row]:
    """Every graded cart test through the emulator, three times with fresh noise"""
    tests, own, bare = [], [], []
    spread = replays.spread({name: _cart(data, name).breaths for name in synthetic.GRADED})
    for seed, each in enumerate(spread * SEEDS):
        replay = replace(each, name=f"{each.name} {seed}", seed=seed)
        wearer, (recording,) = replay.wearer, read(replay.recorded(recordings))
        result, truth = analyze(recording), wearer.vo2max_ml_min()
        unclosed = analyze(flawed.cut(recording, result.breaths.time_s[-1] + 2))
        bare.append(error_pct(unclosed.peak.vo2_ml_min, truth))
        tests.append((result, truth, wearer.o2_litres(), len(wearer.breaths)))
        label = f"VO2max, {replay.name}, {wearer.ambient.hpa:.0f} hPa"
        yield Row(label, f"{error_pct(result.peak.vo2_ml_min, truth):+.2f} %")
        own.append([error_pct(v, result.peak.vo2_ml_min) for v in replay.own_results(recordings)])
    yield from accuracy(tests)
    without = float(np.abs(bare).mean())
    closed = np.mean([abs(error_pct(each.peak.vo2_ml_min, truth)) for each, truth, _, _ in tests])
    yield Row("Mean size of error with no closing air", f"{without:.2f} %")
    yield at_most("  and with 90 s of it", float(closed), round(without + 0.25, 2), "%", 2)
    live, corrected = zip(*own, strict=True)
    yield within("Live VO2max against the desktop's, worst", worst(live), 3)
    yield Row("The mask's own result against it, worst", f"{worst(corrected):+.2f} %")


def flawed_through_firmware(data: Path, recordings: Path) -> Iterator[Row]:
    """Drawn masks through the emulator: the mask's likely VO2max against the report's"""
    names = "gasexchanger_b", "spiro_ramp", "whippr_ramp"
    states = {"uncalibrated": (), "bag": ("bag",), "gas": ("o2",), "calibrated": ("bag", "o2")}
    gaps = []
    for seed, (state, name) in enumerate(product(states, names)):
        wearer = flawed.wearer(_cart(data, name).breaths, drawn(seed), seed)
        found = calibrated.settings(wearer, seed, hands=hands.drawn(seed))
        stored = {key: value for key, value in found.items() if key.startswith(states[state])}
        replay = replays.Replay(f"{state} {name}", wearer, air_after_s=90, settings=stored)
        desktop = analyze(read(replay.recorded(recordings))[0]).likely_ml_min
        share = physics.likely_share("o2_mixture_pct" in stored, "bag_ratio" in stored)
        gaps.append(error_pct(share * replay.own_results(recordings)[1], desktop))
        truth = error_pct(desktop, wearer.vo2max_ml_min())
        yield Row(f"{replay.name} (report {truth:+.1f} %)", f"{gaps[-1]:+.1f} %")
    yield at_most("Mean size of the gap", float(np.abs(gaps).mean()), 2.5, "%", 1)


CHECKS = (
    mask_recordings,
    uncorrected_method,
    published_results,
    *thresholds.CHECKS,
    synthetic_recordings,
    closing_air,
    *flawed_masks.CHECKS,
    *mishaps.CHECKS,
)
WITHOUT_DATA = (closing_air_on_made_up_ramps, *flawed_masks.QUICK, *mishaps.QUICK)
EMULATED = (syringe, rehearsals, breath_volumes, emulated_tests, flawed_through_firmware)


@click.command()
@click.argument("data", default=replays.SHARED_DATA, type=click.Path(path_type=Path))
@click.option("--quick", is_flag=True, help="Leave out the emulator, which takes minutes.")
@click.option("--ci", is_flag=True, help="Only the few checks that need no reference data.")
@click.option(
    "--cache",
    "kept",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the emulated recordings here, and reuse them. Empty it after a firmware change.",
)
def main(data: Path, quick: bool, ci: bool, kept: Path | None) -> None:
    if ci:
        raise SystemExit(report(WITHOUT_DATA, data))
    if not (data / "cart_tests").is_dir():
        raise click.UsageError(f"{data} holds no cart_tests. Give the reference data's folder.")
    status = report(CHECKS, data)
    if not quick:
        with tempfile.TemporaryDirectory() as scratch:
            status |= report(EMULATED, data, kept or Path(scratch))
    raise SystemExit(status)


if __name__ == "__main__":
    main()
