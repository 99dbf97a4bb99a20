import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from simulations import calibrating, synthetic
from simulations.emulation import boot, run_cli, session
from vo2mask.calibration import strokes, syringe
from vo2mask.cli import cli
from vo2mask.emulator.scene import Venturi
from vo2mask.emulator.workbench import Syringe
from vo2mask.errors import InputError
from vo2mask.recording import Gas, Meta, Pressure, Recording

CD = calibrating.TUBES["logarithmic"]
META = Meta(pressure_hpa=1013.25, o2_polls=1, volume_mean=True)


def pumped(strokes_s=calibrating.STROKES_S, litres=None, co2_ppm=500.0, **meta):
    """A recording of the emulator's syringe, without the firmware."""
    scene = Syringe(strokes_s, 5, tube=Venturi(cd=CD), litres=litres)
    read_s = np.arange(0.01, int(scene.end_s), 0.02)
    reads = np.array([scene.pressure_pa(t) for t in read_s]) * 1013.25 / 966
    reads = (reads + np.random.default_rng(0).normal(0.03, 0.012, reads.size)).clip(max=500)
    root = (np.sign(reads) * np.sqrt(np.abs(reads))).reshape(-1, 5).mean(axis=1)
    gas_s = np.arange(0, scene.end_s, 2.0)
    gas = Gas(gas_s, *(np.full(gas_s.size, value) for value in (20.7, co2_ppm, 25, 37.5)))
    pressure = Pressure(0.1 * np.arange(1, root.size + 1), root * np.abs(root))
    return Recording("strokes", pressure, gas, meta=replace(META, **meta))


def test_guided_calibration_recovers_the_tube_and_reaches_meta_json(tmp_path):
    printed, stored = calibrating.guided_flow(CD, tmp_path)
    assert printed["passed"] and printed["stored"] and len(printed["strokes"]) == 12
    assert stored["cd"] == printed["settings"]["flow_cd"]
    assert abs(calibrating.cd_error_pct(stored, CD)) < 1
    again = CliRunner().invoke(cli, ["calibrate", "flow", "--from", str(tmp_path), "--json"])
    assert json.loads(again.stdout) == printed | {"stored": False}


def test_a_stroke_is_judged_by_the_others():
    """The slowest stroke bends a curve towards itself, which would hide its error."""
    recording = pumped((12, *calibrating.STROKES_S), [3.16] + [3.0] * 12)
    result = syringe.calibrate(recording)
    good = strokes.find(recording, 3, 1013.25)
    assert syringe.fit(good, 3).litres(good[0]) < 3 * 1.035
    assert result.strokes[0]["error_pct"] > 3.5
    assert not result.outcome.settings


@pytest.mark.parametrize(
    ("recording", "failed"),
    [
        (lambda: pumped([2.0] * 9), {"slow_strokes", "fast_strokes"}),
        (lambda: pumped(litres=[3.0] * 11 + [2.7]), {"worst_stroke"}),
        (lambda: pumped(litres=[2.4] * 12), {"cd_lowest", "cd_highest"}),
        (lambda: pumped(co2_ppm=30_000), {"co2"}),
    ],
    ids=["one speed", "short stroke", "leak", "breath"],
)
def test_a_doubtful_calibration_has_nothing_to_store(recording, failed):
    outcome = syringe.calibrate(recording()).outcome
    assert {check.code for check in outcome.checks if not check.passed} == failed
    assert not outcome.settings


def test_without_an_scd30_a_usual_room_is_assumed_and_said_to_be():
    outcome = syringe.calibrate(replace(pumped(), gas=Gas())).outcome
    assert "humidity_assumed" in [notice.code for notice in outcome.warnings]
    usual = syringe.calibrate(pumped()).outcome.settings["flow_cd"]
    assert outcome.settings["flow_cd"] == pytest.approx(usual, rel=0.01)


def test_puffs_and_clipped_or_holed_strokes_are_left_out_and_named():
    recording = pumped((2.0, 0.3, 1.0, *calibrating.STROKES_S), [3, 3, 0.5] + [3] * 12)
    recording.pressure.pressure_pa[60] = np.nan
    result = syringe.calibrate(recording)
    assert result.outcome.passed and len(result.strokes) == 12
    assert [notice.code for notice in result.outcome.warnings] == ["strokes_left_out"] * 3


@pytest.mark.parametrize(
    ("meta", "words"), [({"pressure_hpa": None}, "--pressure-hpa"), ({"demo": True}, "demo mode")]
)
def test_unusable_recordings_are_refused(meta, words):
    with pytest.raises(InputError, match=words):
        syringe.calibrate(pumped([2.0], **meta))


def test_only_a_pass_from_the_same_mask_and_tube_is_stored(rig, tmp_path):
    def attempt(recording, **described):
        path = synthetic.write(recording, tmp_path) / "meta.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | described))
        ran = run_cli(rig, "calibrate", "flow", "--from", tmp_path, "--store")
        info = session(rig, lambda client: client.info(), usb=True)
        return ran.exit_code, len(info["calibration"]["cd"])

    boot(rig)
    good = pumped()
    assert attempt(pumped(litres=[3.0] * 11 + [2.7])) == (1, 0)
    assert attempt(good, mask_id="A1B2C3") == (2, 0)
    assert attempt(good, tube={"inlet_mm": 41}) == (2, 0)
    assert attempt(good) == (0, 8)
