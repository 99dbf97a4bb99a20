"""The analysis on what the real firmware writes."""

import numpy as np
import pytest

from simulations.emulation import boot, run_cli
from vo2mask.analysis import analyze
from vo2mask.emulator import protocols
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.pins import UPPER_BUTTON
from vo2mask.emulator.wearer import Wearer
from vo2mask.reading import read


def recorded(rig, folder, seconds):
    assert run_cli(rig, "record", "--seconds", seconds, "--out", folder).exit_code == 0
    return read(folder)[0]


def test_demo_mode_gives_its_own_figures_and_is_announced(rig, tmp_path):
    rig.board.pins.pressed.add(UPPER_BUTTON)
    boot(rig, 3).board.pins.pressed.clear()
    rig.run(5)
    result = analyze(recorded(rig, tmp_path, 49.5))
    assert result.warnings[0].code == "demo"
    assert result.peak.ve_l_min == pytest.approx(28, rel=0.005)
    assert result.peak.rf_per_min == pytest.approx(12, rel=0.005)


def test_a_test_begun_on_the_face_takes_the_masks_o2_gain(make_rig, tmp_path):
    wearer = Wearer(protocols.steady(100, 39.5, 80), start_s=30, flaws=IDEAL)
    rig = make_rig(wearer, settings={"pressure_hpa": 1013.25})
    rig.sen0322.gain = 0.92
    recording = recorded(boot(rig, 45), tmp_path, 45)
    result = analyze(recording)
    assert "baseline_from_mask" in [notice.code for notice in result.warnings]
    assert result.peak.vo2_ml_min == pytest.approx(wearer.vo2max_ml_min(), rel=0.03)
    assert np.nanmean(result.breaths.vt_l) == pytest.approx(80 / 39.5, rel=0.005)
    plain = analyze(recording, method="uncorrected")
    assert plain.breaths.time_s.size == pytest.approx(result.breaths.time_s.size, abs=1)
