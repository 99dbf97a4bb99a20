"""Scatter, pauses and failing gear are taken for what they are."""

from dataclasses import replace

import numpy as np
import pytest

from simulations import people, synthetic
from vo2mask.analysis import analyze
from vo2mask.cli import _findings
from vo2mask.reading import read
from vo2mask.recording import Extras

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
RIDE = people.exercising(0, "bike")
GASES = ("vo2_ml_min", "vco2_ml_min", "ve_l_min")


def codes(result):
    return {notice.code for notice in result.warnings}


def scaled(table, factor, names=GASES):
    return replace(table, **{name: factor * getattr(table, name) for name in names})


def test_scattered_breaths_in_a_warm_up_are_no_leak():
    runs = (people.exercising(seed, "treadmill", 420, 0.12, 300) for seed in range(20))
    assert not any("leak_suspected" in codes(analyze(scaled(r, np.nan, ["hr_bpm"]))) for r in runs)


def test_an_overshoot_in_the_warm_up_is_no_leak():
    run = people.exercising(1, "treadmill", warm_up_s=400, scatter=0.02)
    overshoot = np.interp(run.time_s, (200, 250, 275, 280), (1, 1.2, 1.2, 1))
    assert analyze(scaled(run, overshoot)).verdict.grade == "good"


def test_the_stops_between_steps_are_no_leak_even_with_no_load(shared_data):
    (table,) = read(shared_data / "cart_tests" / "spiro_gxt.csv")
    assert analyze(scaled(table, np.nan, ["load"])).verdict.grade == "good"


def test_a_real_runners_vo2_that_settles_in_the_warm_up_is_no_leak(shared_data):
    (table,) = read(shared_data / "owners_files" / "false_leak" / "breeze_warm_up_run.txt")
    result = analyze(table)
    assert result.verdict.grade == "good" and result.vt1 and result.vt2


@pytest.mark.parametrize("kind", ["falls", "halves", "sticks"])
def test_a_failing_strap_gives_no_peak_heart_rate(kind):
    small = replace(scaled(RIDE, 0.45), power_w=np.nan * RIDE.power_w, mass_kg=None)
    hr = {
        "falls": RIDE.hr_bpm * np.interp(RIDE.time_s, (540, 620), (1, 0.25)),
        "halves": RIDE.hr_bpm * np.where(RIDE.time_s > 600, 0.5, 1),
        "sticks": np.where(RIDE.time_s > 450, 135, RIDE.hr_bpm),
    }[kind]
    result = analyze(replace(small, hr_bpm=hr))
    assert np.isnan(result.peak.hr_bpm) and "hr_implausible" in codes(result)
    assert np.isfinite(result.breaths.hr_bpm[RIDE.time_s < 400]).all()
    assert result.verdict.grade == "good"


def test_a_strap_that_reads_high_while_dry_is_believed_later():
    result = analyze(replace(RIDE, hr_bpm=np.where(RIDE.time_s < 150, 230, RIDE.hr_bpm)))
    assert result.peak.hr_bpm == analyze(RIDE).peak.hr_bpm


def test_zeros_in_power_are_lost_readings_but_a_pause_is_real():
    result = analyze(replace(RIDE, power_w=RIDE.power_w * (RIDE.time_s % 20 > 3)))
    assert result.peak.power_w == pytest.approx(analyze(RIDE).peak.power_w, rel=0.01)
    assert "load_dropouts" in codes(result) and result.verdict.grade == "good"
    paused = analyze(replace(RIDE, power_w=RIDE.power_w * (abs(RIDE.time_s - 400) > 15)))
    assert "load_dropouts" not in codes(paused)


def test_a_masks_trainer_and_strap_are_screened_too():
    recording, _ = synthetic.record(synthetic.ramp(300, 1600), synthetic.Setup(own=True))
    clean, time_s = analyze(recording), recording.gas.time_s
    share = (time_s - clean.breaths.time_s[0]).clip(0) / 300
    power, nothing = 20 + 110 * share.clip(max=1), np.nan * time_s
    hr = np.where(share > 0.75, 43, 90 + 90 * share)
    extras = Extras(time_s, nothing, nothing, hr, power * (time_s % 14 > 2), nothing)
    result = analyze(replace(recording, extras=extras))
    whole = analyze(replace(recording, extras=replace(extras, power_w=power)))
    assert result.peak.power_w == pytest.approx(whole.peak.power_w, rel=0.01)
    assert np.isnan(result.peak.hr_bpm) and {"hr_implausible", "load_dropouts"} <= codes(result)


@pytest.mark.parametrize("minutes", [5, 6, 7])
def test_a_short_recorded_ramp_is_found_though_vo2_starts_late_and_with_a_leap(minutes):
    ramp = synthetic.ramp(60 * minutes, 2400)
    share = ramp.time_s / 60 / minutes
    late = np.interp(share, (0, 0.5, 0.6, 1), (0.2, 0.2, 0.8, 1.09)) / (0.2 + 0.89 * share)
    result = analyze(scaled(ramp, late))
    assert result.ramp_s and result.ramp_s[0] < 90


@pytest.mark.parametrize(
    ("times_s", "watts"),
    [
        ((0, 180, 181, 360, 361, 800), (100, 100, 150, 150, 250, 250)),  # a warm-up in steps
        ((0, 400, 650), (60, 250, 250)),  # a warm-up that rises
        ((0, 120, 121, 700), (60, 60, 245, 255)),
    ],
)
def test_a_ride_at_constant_power_gets_no_threshold(times_s, watts):
    ramp = synthetic.ramp(times_s[-1], 3400)
    result = analyze(replace(ramp, power_w=np.interp(ramp.time_s, times_s, watts)))
    assert not (result.ramp_s or result.vt1 or result.vt2)


def test_a_threshold_is_a_range_unless_the_user_set_it(capsys):
    result = analyze(RIDE)
    vt1 = result.vt1
    assert vt1.range_ml_min == pytest.approx((0.92 * vt1.vo2_ml_min, 1.08 * vt1.vo2_ml_min))
    assert vt1.range_hr_bpm[0] < vt1.hr_bpm < vt1.range_hr_bpm[1]
    assert np.ptp(vt1.range_power_w) == pytest.approx(0.16 * vt1.vo2_ml_min / 10.3, rel=0.15)
    _findings.show(result)
    assert "{:.0f} to {:.0f} W".format(*vt1.range_power_w) in capsys.readouterr().out
    assert analyze(RIDE, vt1_ml_min=2000).summary()["vt1"]["range_power_w"] == [None, None]
