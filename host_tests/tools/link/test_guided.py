"""`vo2mask record --protocol`, with an emulated rider. Steps are skipped to keep it short."""

import asyncio
import contextlib
import csv
import json
import os
import sys
from pathlib import Path

import pytest

from simulations.emulation import boot, meanwhile, run_cli
from vo2mask.analysis import analyze
from vo2mask.cli import _keys, record
from vo2mask.emulator.rider import Rider
from vo2mask.link.guided import Ending
from vo2mask.link.packets import Sample
from vo2mask.protocol import physics, screening, wire
from vo2mask.reading import read

WORKING = (wire.STEP_SETTLE, wire.STEP_OPENING_AIR, wire.STEP_SEAL, wire.STEP_WARM_UP)


@pytest.fixture
def enter(monkeypatch):
    """Append to it to press Enter."""
    presses = []
    pressed = contextlib.nullcontext(lambda: bool(presses and presses.pop()))
    monkeypatch.setattr(record, "enter_key", lambda: pressed)
    return presses


async def skip(rider, enter, *steps):
    for step in steps:
        await rider.reach(step, 2)
        enter.append(True)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_cued_ramp_ends_by_itself_with_the_masks_result(enter, tmp_path):
    async def coach():
        await skip(rider, enter, wire.STEP_SCREENING, *WORKING)
        await rider.reach(wire.STEP_WORK, 40)
        await skip(rider, enter, wire.STEP_WORK, wire.STEP_COOL_DOWN, wire.STEP_CLOSING_AIR)

    rider, live = Rider(), tmp_path / "live"
    rider.presses = False
    words = "--protocol", "run-ramp", "--first", "5 mph", "--increment", "1,5", "--out", live
    with rider.rig(trainer="") as rig:
        with meanwhile(boot(rig), coach()):
            result = run_cli(rig, "record", *words, "--seconds", 200, "--no-report", usb=False)
        run_cli(rig, "sync", "--out", tmp_path / "synced")
    who = "Male, age 26, 72 kg. Run ramp from 8.0 km/h, up 1.5 km/h a minute."
    for text in (who, *screening.QUESTIONS, "Reasons to stop", "Warm-up:", "Mask off:"):
        assert text in " ".join(result.stderr.split())
    meta = json.loads((live / "meta.json").read_text())
    own = meta["mask_result"]["vo2_ml_min"]
    assert f"highest VO2 {own * physics.likely_share(False, False):.0f} mL/min" in result.stdout
    assert f"it read {own} mL/min" in result.stdout
    assert "planned, not measured" in result.stdout
    work = [row for row in rows(live / "guide.csv") if row["step"] == str(wire.STEP_WORK)]
    assert [row["planned_speed_km_h"] for row in work] == ["8.0", "8.7"]
    assert not any(row["speed_km_h"] or row["power_w"] for row in rows(live / "extras.csv"))
    (synced,) = (tmp_path / "synced").iterdir()
    assert json.loads((synced / "meta.json").read_text())["mask_result"] == meta["mask_result"]


def test_a_test_that_ends_out_of_range_is_fetched_whole_with_its_result(enter, tmp_path):
    async def coach():
        await skip(rider, enter, *WORKING)
        await rider.reach(wire.STEP_WORK, 4)
        assert rider.trainer.target_w > 0
        rig.radio.set_in_range(False)
        await asyncio.sleep(6)
        await rig.press("lower")  # which drops the load
        await rig.press("lower", 2)
        await asyncio.sleep(4)
        rig.radio.set_in_range(True)
        await asyncio.sleep(12)
        await rig.press("upper")  # it is a stored test by now

    rider = Rider()
    words = "--protocol", "bike-ramp", "--control", "--no-report", "--out", tmp_path
    with rider.rig() as rig, meanwhile(boot(rig), coach()):
        result = run_cli(rig, "record", *words, "--seconds", 200, usb=False)
        assert rig.loop.time() < 100
    assert "Packets lost: 0." in result.stdout and "The mask's own result" in result.stdout


def test_a_guided_test_outlasts_the_masks_storage():
    ending = Ending(7)
    live = Sample(wire.LIVE, 0, (0, 0, 0, 0, 0, 0, wire.DISK_FULL, 0))
    guide = Sample(wire.GUIDE, 0, (wire.STEP_WORK, wire.BIKE_RAMP, 0, 0, 0, 0, 0, 0))
    assert all(map(ending.includes, [live, guide] * 9))
    assert [ending.includes(live) for _ in range(4)] == [True, True, True, False] and ending.over


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--protocol run-ramp --control", "needs --protocol bike"),
        ("--first 100", "need a --protocol"),
        ("--protocol bike-ramp --first 8km/h", "Its unit may follow: W"),
        ("--protocol run-steps --increment 25", "from 0.1 to 3 km/h"),
    ],
)
def test_a_test_that_makes_no_sense_is_refused(rig, words, complaint):
    result = run_cli(rig, "record", *words.split())
    assert result.exit_code == 2 and complaint in result.stderr


def test_control_without_a_trainer_leaves_no_folder(rig, tmp_path):
    words = "--protocol", "bike-ramp", "--control", "--out", tmp_path / "new"
    assert "no trainer to control" in run_cli(boot(rig), "record", *words).stderr
    assert not (tmp_path / "new").exists()


def test_only_enter_counts_and_only_once(monkeypatch):
    ours, theirs = os.openpty()
    with open(theirs) as keys, open(ours, "wb", buffering=0) as typist:
        monkeypatch.setattr(sys, "stdin", keys)
        with _keys.enter_key() as entered:
            typist.write(b"x")
            assert not entered()
            typist.write(b"\r\r")
            _keys.select.select([keys], [], [], 5)
            assert entered() and not entered()


def test_a_stored_guided_recording_opens_without_a_warning():
    (recording,) = read(Path(__file__).parents[2] / "fixtures" / "recording_guided")
    assert recording.pressure.time_s.size == 320 and not recording.warnings


def test_the_age_and_sex_that_the_mask_knew_reach_the_analysis():
    (recording,) = read(Path(__file__).parents[2] / "fixtures" / "recording_guided")
    choices = analyze(recording).choices
    assert choices.sex == "male" and 20 <= choices.age_years <= 29
    choices = analyze(recording, sex="female", age_years=41).choices
    assert (choices.sex, choices.age_years) == ("female", 41)
