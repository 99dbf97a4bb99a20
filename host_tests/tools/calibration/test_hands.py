"""A calibration is a measurement with its own error, and checks its needs before it starts."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from simulations import flawed
from simulations.emulation import boot, run_cli
from vo2mask.analysis import Result, analyze
from vo2mask.calibration import gases, printed
from vo2mask.emulator import protocols
from vo2mask.emulator.flaws import TYPICAL
from vo2mask.emulator.wearer import Wearer
from vo2mask.protocol import screening
from vo2mask.recording import Recording

BAG = {"bag_ratio": 1.1, "bag_tidal_l": 2.4, "bag_per_min": 40.0}
GAS = {"o2_offset_pct": -1.0, "o2_mixture_pct": 16.7}


@cache
def ramp() -> Recording:
    recording = flawed.recorded(Wearer(protocols.ramp(300), flaws=TYPICAL), air_after_s=60)
    return replace(recording, meta=replace(recording.meta, mass_kg=70))


def calibrated(**settings: float) -> Result:
    return analyze(printed.applied(ramp(), [printed.Printed("", settings)]))


def unsure(result: Result, code: str) -> float:
    return next(term.percent for term in result.budget if term.code == code)


def test_a_certificate_is_surer_than_whole_strokes_and_those_than_a_part_stroke():
    certificate = gases.Mixture(o2_pct=16)
    whole, part = gases.Mixture(strokes=(4, 1)), gases.Mixture(air_l=2.4, inert_l=0.6)
    assert certificate.error < whole.error < part.error / 3
    sure, rough = (calibrated(**GAS, o2_offset_error=error) for error in (0.2, 0.8))
    assert unsure(sure, "o2_linearity") < unsure(rough, "o2_linearity") / 2


@pytest.mark.parametrize(
    ("settings", "name", "possible", "impossible"),
    [(GAS, "o2_offset_pct", -2.0, -3.5), (BAG, "bag_ratio", 1.19, 1.3)],
)
def test_a_slip_beyond_what_is_possible_is_not_followed(settings, name, possible, impossible):
    edge, beyond = (calibrated(**settings | {name: value}) for value in (possible, impossible))
    assert beyond.likely_ml_min == pytest.approx(edge.likely_ml_min, rel=0.035)


def test_another_wearers_bag_is_less_sure():
    own, lent = (calibrated(**BAG, bag_mass_kg=kg) for kg in (70, 85))
    assert unsure(lent, "lingering") > unsure(own, "lingering") + 0.5
    assert lent.likely_ml_min == own.likely_ml_min


def test_files_saved_before_calibrations_had_errors_still_apply(tmp_path: Path):
    saved = []
    for name, settings in (("bag", BAG), ("gas", GAS)):
        (tmp_path / name).write_text(
            json.dumps({"format": 1, "passed": True, "settings": settings})
        )
        saved.append(printed.load(tmp_path / name))
    result = analyze(printed.applied(ramp(), saved))
    assert {step.code for step in result.calibrations if step.done} == {"bag", "gas"}
    assert result.verdict.word == "good"


@pytest.mark.parametrize(
    ("kind", "settings", "unplugged", "cause"),
    [
        ("warmth", {"pressure_hpa": 1013}, "scd30", "thermometer"),
        ("bag", {"pressure_hpa": 1013}, "sen0322", "O2 sensor"),
        ("bag", {"pressure_hpa": 1013, "tube_known": False}, None, "calibrate flow"),
        ("bag", {}, None, "no air pressure"),
    ],
)
def test_a_lack_is_named_before_anyone_starts(
    make_rig, tmp_path, kind, settings, unplugged, cause
):
    rig = make_rig(settings=settings)
    if unplugged:
        getattr(rig, unplugged).plugged = False
    ran = run_cli(boot(rig), "calibrate", kind, "--out", tmp_path / "run")
    assert ran.exit_code == 2 and cause in ran.stderr and "minutes" not in ran.stderr


def test_the_bag_is_not_begun_after_a_yes_to_a_health_question(make_rig, tmp_path):
    rig = boot(make_rig(settings={"pressure_hpa": 1013}))
    ran = run_cli(rig, "calibrate", "bag", "--out", tmp_path / "run", input="maybe\nyes\n")
    assert all(question in ran.stderr for question in screening.QUESTIONS)
    assert ran.exit_code and ran.stderr.count("Is any answer yes?") == 2
    assert "Another wearer" in ran.stderr and "put the mask on" not in ran.stderr
