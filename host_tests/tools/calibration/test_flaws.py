"""The warmth, gas and bag calibrations, on a mask whose flaws are known."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

from simulations import flawed, synthetic
from simulations.rehearsing import rehearse
from vo2mask.analysis import analyze
from vo2mask.board_files import ROOT
from vo2mask.calibration import bag, gases, printed, warmth
from vo2mask.cli import cli
from vo2mask.emulator import calibrated, direct, protocols, workbench
from vo2mask.emulator.flaws import IDEAL, TYPICAL
from vo2mask.emulator.hands import EXACT
from vo2mask.emulator.wearer import Wearer
from vo2mask.reading import read
from vo2mask.recording import Calibration, Pressure

FLAWS = replace(TYPICAL, curve=1, warmth_per_c=0.003, warmth_lag_s=180)
SCENES = {"warmth": workbench.WarmBox, "gas": workbench.Mixing, "bag": workbench.BagRun}


@cache
def run_of(name, flaws=FLAWS):
    scene = SCENES[name](flaws=flaws, hands=EXACT)
    return direct.record(scene, scene.over_s)


def failed(outcome):
    return {check.code for check in outcome.checks if not check.passed}


def vo2mask(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


def test_warmth_finds_the_cells_gain_and_lag_despite_a_drift():
    recording = run_of("warmth")
    gas = recording.gas
    drifting = replace(gas, o2_percent=gas.o2_percent * (1 + 3e-6 * gas.time_s))
    found = warmth.calibrate(replace(recording, gas=drifting)).settings
    assert found["o2_warmth_pct_c"] == pytest.approx(0.3, abs=0.015)
    assert found["o2_warmth_lag_s"] == pytest.approx(180, abs=35)


def test_warmth_needs_the_whole_procedure():
    assert failed(warmth.calibrate(flawed.cut(run_of("warmth"), 900))) == {"cooling"}
    assert "warming" in failed(warmth.calibrate(run_of("gas")))
    assert "co2" in failed(warmth.calibrate(run_of("bag")))


def test_gas_accepts_a_fully_curved_cell_and_works_out_the_syringes_mixture():
    found = gases.calibrate(run_of("gas"), gases.Mixture(air_l=2.4, inert_l=0.6)).settings
    assert found["o2_mixture_pct"] == pytest.approx(16.7, abs=0.05)
    assert found["o2_offset_pct"] == pytest.approx(-2.0, abs=0.1)
    assert gases.calibrate(run_of("gas"), gases.Mixture()).warnings[-1].code == "mixture_unnamed"


def test_the_bag_agrees_with_sensors_in_mixed_breath():
    found = bag.calibrate(run_of("bag", IDEAL)).settings
    assert found["bag_ratio"] == pytest.approx(1, abs=0.015)


def test_a_bag_that_never_flowed_or_came_after_no_work_fails():
    recording = run_of("bag")
    time_s, pa = recording.pressure.time_s, recording.pressure.pressure_pa
    unsqueezed = Pressure(time_s, np.where(time_s > 403, np.resize(pa[:800], pa.size), pa))
    assert failed(bag.calibrate(replace(recording, pressure=unsqueezed))) == {
        "bag_o2",
        "bag_ratio",
    }
    assert failed(bag.calibrate(run_of("gas"))) == {"work"}


def test_an_earlier_test_gains_from_calibrations_made_later(tmp_path):
    wearer = Wearer(protocols.ramp(480), flaws=FLAWS)
    test = synthetic.write(direct.record(wearer, wearer.end_s + 90), tmp_path / "test")
    saved = []
    for name, more in (
        ("warmth", ()),
        ("gas", ("--strokes", "4:1")),
        ("bag", ()),
    ):
        folder = synthetic.write(run_of(name), tmp_path / name)
        ran = vo2mask("calibrate", name, "--from", folder, "--json", *more, *saved)
        (tmp_path / f"{name}.json").write_text(ran.stdout, "utf-16")  # as PowerShell saves it
        saved += ["--calibration", tmp_path / f"{name}.json"]
    before, after = (
        json.loads(vo2mask("analyze", test, "--json", *w).stdout) for w in ((), saved)
    )
    truth, (low, high) = wearer.vo2max_ml_min(), after["vo2max_interval_ml_min"]
    assert before["vo2max_ml_min"] > 1.12 * truth
    assert after["vo2max_ml_min"] == pytest.approx(truth, rel=0.03)
    assert low < truth < high < low + 0.25 * truth
    assert [step["done"] for step in after["calibrations"]] == [False, True, True, True]
    advised = [term["code"] for term in after["uncertainty"] if "calibrate" in term["remedy"]]
    assert advised == ["flow"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Passed.", "not the JSON"),
        ("[1]", "not the JSON"),
        ('{"passed": false, "settings": {}}', "failed"),
        ('{"settings": {"mass_kg": 70}}', "no calibration"),
        ('{"settings": {"bag_ratio": 7}}', "bag_ratio must be"),
        ('{"format": 2, "settings": {}}', "Update"),
        ('{"settings": {"flow_reynolds": [9], "flow_cd": [1]}, "tube_mm": [26, 16]}', "size"),
    ],
)
def test_a_file_that_is_no_usable_calibration_is_refused(tmp_path, text, cause):
    (tmp_path / "saved.json").write_text(text)
    folder = ROOT / "host_tests" / "fixtures" / "recording_format_1"
    ran = vo2mask("analyze", folder, "--json", "--calibration", tmp_path / "saved.json")
    assert ran.exit_code == 2 and cause in ran.stderr and "saved.json" in ran.stderr


def test_a_saved_calibration_of_format_1_applies_and_names_another_mask():
    fixtures = ROOT / "host_tests" / "fixtures"
    words = (
        fixtures / "recording_format_1",
        "--json",
        "--calibration",
        fixtures / "calibration-1.json",
    )
    warnings = json.loads(vo2mask("analyze", *words).stdout)["warnings"]
    assert "calibration_mismatch" in [notice["code"] for notice in warnings]


@pytest.mark.slow
def test_a_rehearsed_bag_passes_and_is_stored(tmp_path):
    status, shown, said = rehearse("bag", tmp_path)
    assert status == 0 and shown["stored"] and "hold the bag" in said
    assert shown["settings"]["bag_ratio"] == pytest.approx(1.11, abs=0.03)
    assert read(tmp_path)[0].meta.calibration == Calibration()


def test_the_shared_flawed_masks_calibrate(shared_data):
    from benchmarks.flawed_masks import shared_masks

    assert [row for row in shared_masks(shared_data) if not row.passed] == []


def test_a_mask_of_unknown_size_gives_no_litres():
    recording = run_of("bag")
    meta = replace(recording.meta, tube=replace(recording.meta.tube, known=False))
    summary = analyze(replace(recording, meta=meta)).summary()
    assert summary["verdict"] == "failed" and summary["o2_litres"] is None


def test_a_mask_with_no_scd30_gains_from_gas_and_bag():
    wearer = Wearer(protocols.ramp(480), flaws=TYPICAL)
    recording = calibrated.without_scd30(direct.record(wearer, wearer.end_s + 120))
    found = printed.Printed("", calibrated.settings(wearer, scd30=False))
    result = analyze(printed.applied(recording, [found]))
    assert result.peak.vo2_ml_min == pytest.approx(wearer.vo2max_ml_min(), rel=0.05)
    assert [step.code for step in result.calibrations if step.done] == ["gas", "bag"]
