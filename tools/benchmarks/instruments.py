"""The spirometer and the room calorimeter against their targets: python -m benchmarks.instruments

The public room logs are used if they are in ../shared/data/room_co2.
"""

import itertools
import json
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from benchmarks.scorecard import Row, report, within
from simulations import rooms
from simulations.emulation import boot, run_cli
from vo2mask.cli import cli
from vo2mask.emulator.lungs import Blast, Blower
from vo2mask.emulator.rig import Rig

ROOM_LOGS = Path(__file__).resolve().parents[3] / "shared" / "data" / "room_co2"
BLASTS = [
    Blast(2, 1.5),
    Blast(2, 3.0, slow_share=0.4, slow_s=2.5),
    Blast(4, 2.8, rise_s=0.12),
    Blast(6, 4.2, slow_share=0.15, slow_s=2.0),
    Blast(8, 3.8, slow_share=0.0),
    Blast(8, 5.5, rise_s=0.05),
]
_FIGURES = {"pef_l_s": "PEF", "fev1_l": "FEV1", "fvc_l": "FVC"}


def _run(*words: object) -> dict:
    result = CliRunner().invoke(cli, [*map(str, words), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def _table(folder: Path, header: str, *columns: np.ndarray) -> Path:
    path = folder / "table.csv"
    np.savetxt(path, np.column_stack(columns), "%.5f", ",", header=header, comments="")
    return path


def _error_pct(found: float | None, true: float) -> float:
    return np.inf if found is None else 100 * (found / true - 1)


def _worst(label: str, pairs: list[tuple[dict, Blast]], limits: tuple) -> Iterator[Row]:
    for (key, name), limit in zip(_FIGURES.items(), limits, strict=True):
        errors = [_error_pct(found[key], getattr(blast, key)) for found, blast in pairs]
        yield _worst_row(f"{name}, worst of {len(pairs)}{label}", errors, limit)


def _worst_row(label: str, errors_pct: list[float], limit: float | None) -> Row:
    row = within(label, max(errors_pct, key=abs), limit or 0)
    return row if limit else Row(row.label, row.figure)


def through_the_mask(folder: Path) -> Iterator[Row]:
    """Blows with PEF 2 to 8 L/s, through the emulated firmware and radio"""
    pairs = []
    for seed, blast in enumerate(BLASTS):
        with Rig(Blower([blast], every_s=60), seed=seed) as rig:
            words = ("spirometry", "--blows", 1, "--json", "--out", folder / f"blow{seed}")
            pairs.append((json.loads(run_cli(boot(rig), *words, usb=False).stdout), blast))
    yield from _worst("", pairs, (3, 2.5, 2.5))


def from_a_flow_table(folder: Path) -> Iterator[Row]:
    """The same blows from a flow CSV, at 100 to 500 Hz"""
    rng = np.random.default_rng(0)
    for label, noise, offset, limit in (
        (", clean", 0, 0, 0.5),
        (", noise 5, offset 30 mL/s", 0.005, 0.03, 0.5),
        (", noise 20 mL/s", 0.02, 0, None),
    ):
        pairs = []
        for blast, rate in itertools.product(BLASTS, (100, 250, 500)):
            time_s = np.arange(0, 22, 1 / rate)
            flow = np.array([blast.flow_l_s(t - 2.003) for t in time_s])
            flow += rng.normal(offset, noise, flow.size)
            pairs.append(
                (_run("spirometry", _table(folder, "time_s,flow_l_s", time_s, flow)), blast)
            )
        yield from _worst(label, pairs, (limit,) * 3)


def simulated_rooms(folder: Path) -> Iterator[Row]:
    """VCO2, worst of 12 simulated rooms of 3 to 20 m3, with noise, lag and air exchange given"""
    for label, plan, limit in (
        ("One rise of 30 min", lambda vco2, per_h: [(5, 0, per_h), (30, vco2, per_h)], 3),
        ("Three cycles, 500 to 1000 ppm", partial(rooms.cycles, 3, high_ppm=1000), 3),
        ("Three cycles as guided live", partial(rooms.cycles, 3, least_min=3), 3),
        ("Three cycles cut at 650 ppm, however quick", partial(rooms.cycles, 3), None),
    ):
        errors = []
        cases = itertools.product((3, 8, 14, 20), ((200, 0.3), (280, 1.0), (350, 3.0)))
        for seed, (volume, (vco2, per_h)) in enumerate(cases):
            start_ppm = 500 if "cycles" in label else 420
            log = rooms.simulate(plan(vco2, per_h), volume, start_ppm, jitter=0.2, seed=seed)
            given = ("--volume-m3", volume, "--air-exchange-per-h", per_h, "--outdoor-ppm", 420)
            found = _run("room", _table(folder, "time_s,co2_ppm", *log), *given)
            errors.append(_error_pct(found["vco2_ml_min"], vco2))
        yield _worst_row(label, errors, limit)


def public_logs(folder: Path) -> Iterator[Row]:
    """Measured logs, read as they are"""
    if not ROOM_LOGS.is_dir():
        yield Row("Skipped", "the logs are absent")
        return

    def read(name: str, volume_m3: float) -> tuple[dict, set[str]]:
        found = _run("room", ROOM_LOGS / name, "--volume-m3", volume_m3)
        return found, {warning["code"] for warning in found["warnings"]}

    each = (read("scd40_two_people.csv", 50)[0]["vco2_ml_min"] or 0) / 2
    yield Row("Two people, each", f"{each:.0f} mL/min", "150 to 1000, awake", 150 < each < 1000)
    found, codes = read("scd40_empty_room.csv", 50)
    empty = found["vco2_ml_min"] is None and "no_occupant" in codes
    yield Row("Empty room", "no occupant" if empty else "an occupant", "no occupant", empty)
    found, codes = read("scd30_bedroom_2024_01_14_15.txt", 30.24)
    left_out = f"{found['readings_left_out']} left out"
    yield Row("Bedroom, faulty readings", left_out, "clipping flagged", "co2_clipped" in codes)
    count = len(read("office_occupancy.txt", 72)[0]["cycles"])
    yield Row("Office, six days", f"{count} rises", "read", count > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        checks = (through_the_mask, from_a_flow_table, simulated_rooms, public_logs)
        sys.exit(report(checks, Path(scratch)))
