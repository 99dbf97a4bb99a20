from dataclasses import replace

import numpy as np
import pytest

from simulations import people
from simulations.synthetic import ramp, steady, table
from vo2mask.analysis import analyze
from vo2mask.analysis.physiology.breakpoints import bend
from vo2mask.errors import InputError
from vo2mask.reading import read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def without(source, *names):
    return replace(source, **dict.fromkeys(names, np.full(source.time_s.size, np.nan)))


def constant_ride(seconds):
    """Rest, a warm-up, and then a load at which VO2 and ventilation drift to the end."""
    time_s = np.arange(2.0, 300 + seconds, 2)
    hard_s = (time_s - 300).clip(0)
    warm, fast = (1 - np.exp(-(time_s - from_s).clip(0) / 30) for from_s in (100, 300))
    drift = 1 - np.exp(-(hard_s - 80).clip(0) / 300)
    vo2 = 400 + 900 * warm + 1500 * fast + 900 * drift
    vco2 = vo2 * (0.87 + 0.2 * fast - 0.05 * drift)
    ve = vco2 * (26 + 12 * drift) / 1000
    return table(time_s, vo2, vco2, ve, power_w=np.where(hard_s > 0, 260, 80 * (time_s > 100)))


@pytest.mark.parametrize("seconds", [180, 420, 900])
@pytest.mark.parametrize("lacking", [(), ("power_w",), ("power_w", "vco2_ml_min")])
def test_a_constant_load_has_no_thresholds_and_says_why(seconds, lacking):
    result = analyze(without(constant_ride(seconds), *lacking))
    assert (result.vt1, result.vt2, result.training_zones) == (None, None, ())
    assert "a load that keeps rising" in result.why_no("vt1")


@pytest.mark.parametrize("minutes", [4, 7, 12])
def test_short_and_long_ramps_after_a_warm_up(minutes):
    errors = []
    for seed in range(12):
        source, vt1, _ = people.on_ramp(seed, 60 * minutes)
        result = analyze(source)
        assert result.vt1 or result.why_no("vt1")
        assert result.vt2 or result.why_no("vt2")
        if result.vt1:
            errors.append(result.vt1.vo2_ml_min / vt1 - 1)
            assert result.ramp_s[0] == pytest.approx(people.RAMP_FROM_S + 30, abs=90)
    assert len(errors) >= 10
    assert np.mean(np.abs(errors)) < 0.08


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (steady(), "a load that keeps rising"),
        (ramp(120), "four minutes"),
        (ramp(reach=0.45), "stopped before a threshold"),
        (without(ramp(), "ve_l_min"), "need ventilation"),
        (table(np.arange(60.0, 601, 60), np.arange(800, 3800, 300), 1, 50), "breath by breath"),
    ],
)
def test_not_found_says_why(source, reason):
    result = analyze(source)
    assert result.vt1 is None and reason in result.why_no("vt1")


def test_a_rise_from_a_level_start():
    x = np.arange(50.0)
    assert bend(x, np.maximum(x, 30), from_level=True) == pytest.approx(30, abs=0.5)
    assert np.isnan(bend(x, x, from_level=True))


def test_the_users_thresholds_replace_ours_and_move_the_zones():
    result = analyze(ramp(), vt1_ml_min=2000, vt2_ml_min=3000)
    assert result.vt1.set_by_user and result.summary()["vt2_vo2_ml_min"] == 3000
    assert result.vt1.hr_bpm == pytest.approx(70 + 115 * 2000 / 3800, abs=2)
    bounds = [zone.vo2_ml_min[1] for zone in result.training_zones[:4]]
    assert bounds == pytest.approx([1700, 2000, 3000, (3000 + result.peak.vo2_ml_min) / 2])
    assert np.diff([zone.power_w[1] for zone in result.training_zones[:4]]).min() > 20
    assert len(result.zones) == 3


def test_one_of_ours_gives_way_to_the_users_that_it_contradicts():
    result = analyze(ramp(), vt1_ml_min=3500)
    assert result.vt2 is None and "that was set" in result.why_no("vt2")


@pytest.mark.parametrize("given", [{"vt2_ml_min": 5000}, {"vt1_ml_min": 3000, "vt2_ml_min": 2000}])
def test_thresholds_that_cannot_be_are_refused(given):
    with pytest.raises(InputError, match="must lie below"):
        analyze(ramp(), **given)


def test_real_rides(shared_data):
    for path in shared_data.glob("cycle_tests/rider*"):
        source = read(path)[0]
        for result in (analyze(source), analyze(without(source, "power_w"))):
            assert result.vt1 if "ramp" in path.name else not (result.vt1 or result.vt2), path.name


@pytest.mark.parametrize(("watts", "graded"), [((80, 115, 150), True), ((50, 80, 260), False)])
def test_three_like_steps_are_a_graded_test_and_a_leap_after_a_warm_up_is_not(watts, graded):
    time_s = np.arange(2.0, 721, 2)
    power_w = np.array(watts)[(time_s - 1).astype(int) // 240]
    vo2 = 400 + 10 * power_w + time_s / 10
    result = analyze(table(time_s, vo2, 0.9 * vo2, vo2 / 40, power_w=power_w))
    assert bool(result.ramp_s) == graded


def test_a_leak_late_in_the_ramp_does_not_move_its_start(shared_data):
    leaky, sound = (
        analyze(read(shared_data / "flawed_masks" / name)[0]) for name in ("leak_bike", "fan")
    )
    assert leaky.ramp_s[0] == pytest.approx(sound.ramp_s[0], abs=120)
