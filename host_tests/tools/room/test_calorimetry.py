import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.signal import lfilter

from simulations.rooms import cycles, simulate
from vo2mask.errors import InputError
from vo2mask.room.calorimetry import Room, analyze
from vo2mask.room.cycling import Cycler
from vo2mask.room.log import Log

STEADY_PPM = 420 + 250 * 295.15 / 273.15 * 60 / 10 / 2  # 250 mL/min, 10 m3, 2 changes an hour


def summary(readings, volume_m3=10, **known):
    return analyze(Log("room", *readings, 22, 1013.25, 0, ()), Room(volume_m3, **known)).summary()


def codes(result):
    return {notice.code for notice in result["warnings"]}


@settings(max_examples=15)
@given(st.floats(3, 20), st.floats(180, 1500), st.floats(0, 5), st.sampled_from([2, 10, 30]))
def test_vco2_with_the_air_exchange_given(volume_m3, vco2, per_h, period_s):
    phases = [(5, 0, per_h), (40, vco2, per_h), (10, 0, 30)]
    readings = simulate(phases, volume_m3, period_s=period_s, jitter=0.5)
    result = summary(readings, volume_m3, air_exchange_per_h=per_h, outdoor_ppm=420)
    assert result["vco2_ml_min"] == approx(vco2, rel=0.03)
    assert result["kcal_per_day"] == approx(result["vco2_ml_min"] * 1.44 * (3.941 / 0.85 + 1.106))


def test_cycles_are_found_and_averaged():
    result = summary(simulate(cycles(4, 220, 2), 12, 500), 12, air_exchange_per_h=2)
    low, high = result["vco2_interval_ml_min"]
    assert len(result["cycles"]) == 4 and 200 < low < 220 < high < 240


def test_rest_then_exercise_are_separate_cycles():
    result = summary(simulate([(20, 250, 1), (15, 1200, 1)], period_s=5), air_exchange_per_h=1)
    assert [cycle["vco2_ml_min"] for cycle in result["cycles"]] == approx([250, 1200], rel=0.03)
    assert "cycles_differ" in codes(result)


@pytest.mark.parametrize(
    ("phases", "known", "source"),
    [
        ([(20, 250, 2), (60, 0, 2)], {}, "decay"),
        ([(90, 250, 2), (60, 0, 1)], {}, "rise"),
        ([(90, 250, 2), (20, 0, 20)], {}, "rise"),
        ([(20, 250, 2)], {"vco2_ml_min": 250}, "vco2"),
        ([(20, 250, 2)], {"alpha": 0.008}, "tied"),
    ],
)
def test_each_way_to_the_air_exchange(phases, known, source):
    result = summary(simulate(phases, period_s=5), **known)
    assert result["air_exchange_source"] == source
    assert (result["air_exchange_per_h"], result["vco2_ml_min"]) == approx((2, 250), rel=0.05)


@pytest.mark.parametrize(
    ("phases", "start_ppm", "known"),
    [
        ([(6, 250, 3)], 500, {}),
        (cycles(3, 200, 2, aired_per_h=25), 500, {}),
        ([(40, 250, 2)], STEADY_PPM, {}),
        ([(30, 250, 2)], 420, {"from_decay": True}),
        ([(30, 250, 2)], 420, {"vco2_ml_min": 100}),
        ([(60, 250, 0.2)], 420, {"alpha": 0.05}),
    ],
)
def test_no_number_when_generation_and_exchange_cannot_be_separated(phases, start_ppm, known):
    result = summary(simulate(phases, start_ppm=start_ppm, period_s=10), **known)
    assert np.isnan(result["vco2_ml_min"]) and result["air_exchange_per_h"] is None
    assert "not_separable" in codes(result)


@pytest.mark.parametrize("start_ppm", [STEADY_PPM, STEADY_PPM - 45, 2000])
def test_an_occupant_without_a_rise(start_ppm):
    readings = simulate([(40, 250, 2)], start_ppm=start_ppm, period_s=5)
    result = summary(readings, air_exchange_per_h=2)
    assert result["vco2_ml_min"] == approx(250, rel=0.03) and "steady_state" in codes(result)


@pytest.mark.parametrize("known", [{}, {"air_exchange_per_h": 2}])
@pytest.mark.parametrize("start_ppm", [420, 1500])
def test_an_empty_room_has_no_occupant(start_ppm, known):
    result = summary(simulate([(60, 0, 2)], start_ppm=start_ppm, period_s=10), **known)
    assert np.isnan(result["vco2_ml_min"]) and "no_occupant" in codes(result)


def test_outdoor_air_is_taken_from_a_lasting_level():
    readings = simulate([(20, 0, 4), (40, 200, 4)], 20, 480, 480, period_s=5)
    result = summary(readings, 20, air_exchange_per_h=4)
    assert (result["outdoor_ppm"], result["vco2_ml_min"]) == approx((480, 200), rel=0.02)


@pytest.mark.parametrize("reads_ppm", [380, 470])
def test_a_sensor_offset_in_a_long_tail_does_not_slow_the_decay(reads_ppm):
    phases = [(30, 400, 5), (360, 0, 5)]
    readings = simulate(phases, 10, reads_ppm, reads_ppm, period_s=60, noise_ppm=15)
    assert summary(readings, from_decay=True)["air_exchange_per_h"] == approx(5, rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_a_decay_too_brief_for_its_noise_gives_no_air_exchange(seed):
    readings = simulate([(40, 400, 1), (1.5, 0, 5)], period_s=8, noise_ppm=25, seed=seed)
    assert "not_separable" in codes(summary(readings, from_decay=True))


def test_a_wrong_air_exchange_and_bad_air_are_pointed_out():
    result = summary(simulate([(60, 900, 2)], period_s=10), air_exchange_per_h=0.2)
    assert {"exchange_doubtful", "co2_unhealthy"} <= codes(result)


@settings(max_examples=25)
@given(st.lists(st.floats(300, 39000), min_size=6, max_size=25), st.integers(1, 8))
def test_any_readings_give_a_figure_or_a_reason(levels, held):
    ppm = np.interp(np.arange(held * len(levels)) / held, range(len(levels)), levels)
    result = summary((60.0 * np.arange(ppm.size), ppm))
    assert result["vco2_ml_min"] > 0 or codes(result) & {"no_occupant", "not_separable"}


def test_only_one_way_to_the_air_exchange_may_be_given():
    with pytest.raises(InputError, match="only one"):
        Room(10, air_exchange_per_h=0, alpha=0.01)


def test_the_user_is_told_when_to_ventilate_and_close():
    said = []
    cycler = Cycler(500, 650, 2, said.append)
    levels = [2500] * 9 + [490] * 9 + [9000] + [600] * 9 + [660] * 9 + [480] * 9 + [700] * 14
    for at, ppm in enumerate(levels):
        cycler.take(15.0 * at, ppm)
    words = ["Ventilate", "WARNING", "Close up", "Ventilate", "Close up", "last cycle"]
    assert all(word in line for word, line in zip(words, said, strict=True)) and cycler.done


@pytest.mark.parametrize(("ppm", "closed_s"), [(700, 180), (2500, 8)])
def test_a_quick_rise_runs_for_three_minutes_unless_the_air_is_bad(ppm, closed_s):
    cycler = Cycler(500, 650, 1, [].append)
    for now_s in range(-12, 400, 2):
        cycler.take(now_s, ppm if now_s > 0 else 450)
        if cycler.done:
            break
    assert now_s == closed_s


@pytest.mark.parametrize("seed", range(4))
def test_noise_that_wanders_does_not_cut_a_rise(seed):
    time_s, ppm = simulate([(5, 0, 2), (40, 200, 2)], 15, noise_ppm=0)
    wander = lfilter([0.44], [1, -0.9], np.random.default_rng(seed).normal(0, 10, ppm.size))
    result = summary((time_s, ppm + wander), 15, air_exchange_per_h=2, outdoor_ppm=420)
    assert result["vco2_ml_min"] == approx(200, rel=0.03)


@pytest.mark.parametrize(
    ("empty_min", "before", "after"), [(15, 0, -300), (15, 0, 200), (0, 250, 0)]
)
def test_a_sensors_own_step_is_taken_out_and_named(empty_min, before, after):
    time_s, ppm = simulate([(empty_min, 0, 1), (100, 250, 1)], 20, period_s=60, noise_ppm=5)
    result = summary(
        (time_s, ppm + np.where(time_s < 3600, before, after)), 20, air_exchange_per_h=1
    )
    assert result["vco2_ml_min"] == approx(250, rel=0.02) and "co2_step" in codes(result)


@pytest.mark.parametrize("then", [250, 0])
def test_a_quick_airing_is_no_step(then):
    phases = [(60, 250, 1), (2, 0, 25 if then else 120), (60, then, 1)]
    result = summary(simulate(phases, 20, period_s=300, noise_ppm=5), 20, air_exchange_per_h=1)
    assert result["vco2_ml_min"] == approx(250, rel=0.04) and "co2_step" not in codes(result)
