"""Percentiles, stages, FatMax, and the user's own start, end and ramp."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulations.synthetic import Setup, ramp, record, steady, table
from vo2mask.analysis import analyze
from vo2mask.analysis.physiology import edits
from vo2mask.errors import InputError
from vo2mask.reading import read
from vo2mask.recording import Extras, Guide

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def flat_out(vo2=2800, **load):
    return steady(30, 2, vo2, seconds=60, hr_bpm=195, **load)


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("load", "sex", "age", "ml_kg_min", "percentile", "beyond"),
    [
        ({"power_w": 200}, "male", 29.9, 41.9, 50, None),
        ({"power_w": 200, "load": 30}, "female", 40, 21.0, 62.5, None),
        ({"load": 10}, "male", 30, 46.4, 70, None),
        ({"load": 10}, "female", 89, 30.0, 90, "above"),
        ({"load": 10}, "male", 20, 20.0, 10, "below"),
    ],
)
def test_the_percentile_is_from_the_modes_table(load, sex, age, ml_kg_min, percentile, beyond):
    source = flat_out(70 * ml_kg_min, **load)
    summary = analyze(source, mass_kg=70, sex=sex, age_years=age).summary()
    assert summary["percentile"] == pytest.approx(percentile, abs=0.01)
    assert summary["ranking"]["beyond"] == beyond
    assert ("cycle" if "power_w" in load else "treadmill") in summary["ranking"]["table"]


@pytest.mark.parametrize("person", [{"age_years": 15}, {"age_years": 80}, {}])
def test_no_percentile_outside_the_table_or_without_an_age(person):
    result = analyze(flat_out(power_w=200), mass_kg=70, sex="male", **person)
    assert result.summary()["percentile"] is None and "no_percentile" in codes(result)


def test_an_unknown_mode_is_said_to_be_assumed():
    person = {"mass_kg": 70, "sex": "male", "age_years": 30}
    assert "mode_assumed" in codes(analyze(flat_out(), **person))
    assert "cycle" in analyze(flat_out(), mode="bike", **person).ranking.table


def test_steps_are_averaged_at_their_ends_and_give_fatmax():
    time_s = np.arange(2.0, 1501, 2)
    step = (time_s - 1) // 300
    vo2, rer = 1200 + 400 * step, np.array([0.86, 0.84, 0.9, 0.96, 1.02])[step.astype(int)]
    source = table(
        time_s, vo2, rer * vo2, vo2 / 40, power_w=80 + 35 * step, hr_bpm=100 + 20 * step
    )
    result = analyze(source, mass_kg=80)
    assert [stage.power_w for stage in result.stages] == pytest.approx([80, 115, 150, 185, 220])
    assert result.stages[1].o2_pulse_ml == pytest.approx(1600 / 120)
    assert result.fatmax.fat_g_min == pytest.approx(1.67 * 1.6 * 0.16)
    assert (result.fatmax.power_w, result.fatmax.at_lowest_load) == (pytest.approx(115), False)
    assert result.summary()["peak"]["power_w_kg"] == pytest.approx(220 / 80)


def test_a_ramp_has_a_row_each_minute_and_no_fatmax_where_co2_clips():
    assert [stage.end_s for stage in analyze(ramp()).stages[:3]] == [60, 120, 180]
    assert analyze(ramp()).fatmax
    assert analyze(record(ramp(), Setup(own=True))[0]).fatmax is None


def test_published_step_means(shared_data):
    stages = analyze(read(shared_data / "cart_tests/spiro_gxt.csv")[0]).stages
    steps = np.genfromtxt(
        shared_data / "cart_tests/spiro_gxt_peer_steps.csv", delimiter=",", names=True
    )
    assert [stage.vo2_ml_min for stage in stages] == pytest.approx(
        steps["vo2_ml_min"][-9:], rel=0.015
    )


def test_start_and_end_cut_the_breaths_but_keep_the_room_air():
    result = analyze(record(ramp(), Setup(own=True))[0], start_s=200, end_s=450)
    assert 200 < result.breaths.time_s[0] < result.breaths.time_s[-1] <= 450
    assert result.peak.vo2_ml_min == pytest.approx(3800 * (0.2 + 0.89 * 345 / 720), rel=0.04)
    assert "no_baseline" not in codes(result)
    with pytest.raises(InputError, match="runs from 0:04 to 12:0"):
        analyze(ramp(), start_s=900)


@pytest.mark.parametrize(
    ("typed", "key", "at_six_minutes"),
    [
        ("50W+25@1:00", "power_w", 175),
        ("50 w + 12,5 W/min @ 0", "power_w", 125),
        ("8km/h+1@2min", "load", 12),
        ("5mph+0.5@0:00", "load", 12.87),
    ],
)
def test_a_typed_ramp_is_a_planned_load(typed, key, at_six_minutes):
    result = analyze(replace(ramp(), power_w=ramp().load), ramp=typed)
    load = getattr(result.breaths, key)
    assert np.interp(360, result.breaths.time_s, load) == pytest.approx(at_six_minutes, abs=0.01)
    assert result.load_source == "planned"
    assert np.isfinite(result.vt1.power_w if key == "power_w" else result.vt1.speed_km_h)


@pytest.mark.parametrize("typed", ["20+25", "20W+25", "20W+0@0", "90km/h+1@0", "20W+25@20:00"])
def test_a_ramp_that_cannot_be_is_refused(typed):
    with pytest.raises(InputError, match="ramp"):
        analyze(ramp(), ramp=typed)


def test_a_guided_tests_cues_stand_in_for_a_load_that_was_not_measured():
    time_s = np.arange(90.0, 810, 10)
    nothing = np.full(time_s.size, np.nan)
    guide = Guide(time_s, np.full(time_s.size, 7.0), nothing, 6 + (time_s - 90) / 60)
    recording = replace(record(ramp(), Setup(own=True))[0], guide=guide)
    assert analyze(recording).load_source == "measured"
    result = analyze(replace(recording, extras=Extras()))
    assert (result.load_source, result.mode) == ("planned", "treadmill")
    assert result.vt1.speed_km_h == pytest.approx(6 + (result.vt1.time_s - 135) / 60, abs=0.2)


def test_times_as_people_type_them():
    texts = ("4:30", "1:04:30", "-0:30", "270", "4,5min")
    assert [edits.seconds(text) for text in texts] == [270, 3870, -30, 270, 270]


@given(st.text("0123456789:.,-+@Wkm/hin ", min_size=1, max_size=20))
def test_any_text_is_a_ramp_or_is_refused(text):
    try:
        result = analyze(steady(seconds=60), ramp=f"20W+25@{text}" if len(text) % 2 else text)
    except InputError:
        return
    assert result.load_source == "planned"


def test_the_peaks_power_leaves_out_a_cool_down_that_has_just_begun():
    time_s = np.arange(2.0, 601, 2)
    source = table(time_s, 5 * time_s, np.nan, 80, power_w=np.where(time_s > 590, 50, time_s / 2))
    assert analyze(source).peak.power_w == pytest.approx(288, abs=1)
