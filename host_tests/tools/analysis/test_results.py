import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulations.synthetic import Setup, ramp, record, steady, table
from vo2mask.analysis import METHODS, analyze
from vo2mask.analysis.physiology.breakpoints import bend
from vo2mask.errors import InputError
from vo2mask.recording import Extras, Gas, Meta, Pressure, Recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_peak_is_weighted_by_time_and_follows_the_window():
    time_s = np.concatenate([np.arange(3.0, 61, 3), np.arange(61.0, 76)])
    source = table(time_s, np.where(time_s > 60, 3000, 1000), np.nan, 50)
    assert analyze(source).peak.vo2_ml_min == pytest.approx(2000)
    assert analyze(source, window_s=15).peak.vo2_ml_min == pytest.approx(3000)


def test_a_pause_adds_no_oxygen():
    time_s = np.concatenate([np.arange(2.0, 61, 2), np.arange(402.0, 461, 2)])
    assert analyze(table(time_s, 1000, 900, 30, rf_per_min=30)).o2_litres == pytest.approx(2)


def test_a_short_test_has_no_peak_and_says_why():
    result = analyze(steady(seconds=20))
    assert result.summary()["vo2max_ml_min"] is None
    assert [notice.code for notice in result.warnings] == ["too_short"]


def test_a_full_ramp_has_thresholds_zones_and_a_plateau():
    result = analyze(ramp(), mass_kg=76, age_years=30)
    assert result.summary()["vo2max_ml_kg_min"] == pytest.approx(50, rel=0.02)
    assert result.effort == "max"
    assert all(sign.met for sign in result.criteria)
    assert result.vt1.vo2_ml_min == pytest.approx(0.6 * 3800, rel=0.06)
    assert result.vt2.vo2_ml_min == pytest.approx(0.85 * 3800, rel=0.06)
    assert result.vt2.methods["ventilation"] == pytest.approx(0.85 * 3800, rel=0.06)
    assert result.zones[1].hr_bpm == pytest.approx((139, 168), abs=6)
    assert result.zones[1].power_w == pytest.approx((175, 257), abs=18)


def test_thresholds_need_no_co2():
    result = analyze(record(ramp(), Setup(own=True))[0])
    assert "v_slope" not in result.vt1.methods
    assert result.vt1.vo2_ml_min == pytest.approx(0.6 * 3800, rel=0.1)
    assert result.vt2.vo2_ml_min == pytest.approx(0.85 * 3800, rel=0.1)
    assert result.vt2.hr_bpm == pytest.approx(168, abs=10)


def test_an_easy_ramp_is_a_peak_without_thresholds():
    result = analyze(ramp(reach=0.45))
    assert (result.effort, result.vt1, result.vt2, result.zones) == ("peak", None, None, ())


def test_a_ramp_stopped_between_the_thresholds_has_only_the_first():
    result = analyze(ramp(reach=0.68))
    assert (result.effort, result.vt2) == ("peak", None)
    assert result.vt1.vo2_ml_min == pytest.approx(0.6 * 3800, rel=0.1)


def test_a_stuck_heart_rate_gives_no_zones_in_beats():
    source = ramp()
    source.hr_bpm[:] = 47
    assert analyze(source).summary()["zones"][1]["hr_bpm"] == [None, None]


def test_uncorrected_keeps_its_breaths_despite_a_zero_error_and_says_so():
    recording, truth = record(steady(vt=1.0, seconds=120), Setup(zero_pa=0.05, backflow=0))
    result = analyze(recording, method="uncorrected")
    assert result.breaths.time_s.size == truth.breaths
    assert "zero_offset" in [notice.code for notice in result.warnings]


def test_a_line_has_no_bend():
    x = np.arange(50.0)
    assert np.isnan(bend(x, 3 * x))
    assert np.isnan(bend(x, np.minimum(x, 30)))
    assert bend(x, np.maximum(x, 30)) == pytest.approx(30, abs=0.5)


def test_rest_gives_resting_energy_and_fuel():
    energy = analyze(steady(vo2=250, rer=0.8)).energy
    assert energy.resting_kcal_per_day == pytest.approx(1440 * (3.941 * 0.25 + 1.106 * 0.2))
    assert energy.fat_g / energy.fuel_minutes == pytest.approx(0.0835)
    assert energy.carbohydrate_g / energy.fuel_minutes == pytest.approx(0.1075)


def test_steady_work_gives_efficiency_but_no_resting_energy():
    energy = analyze(steady(30, 2.0, 2500, 0.9, power_w=180), mass_kg=70).energy
    assert energy.net_efficiency_pct == pytest.approx(23.2, abs=0.1)
    assert np.isnan(energy.resting_kcal_per_day)


def test_uncorrected_follows_the_prototypes_formulas():
    time_s = np.arange(0, 200, 0.1)
    gas_s = np.arange(0, 200, 2.0)
    dp_pa = np.where(np.arange(time_s.size) % 40 >= 20, 6.06, 0.0)  # 1 L/s for 2 s in every 4
    gas = Gas(gas_s, *(np.full(gas_s.size, value) for value in (16.93, 40_000, 30, 90.0)))
    result = analyze(Recording("square", Pressure(time_s, dp_pa), gas), method="uncorrected")
    assert np.median(result.breaths.vt_l) == pytest.approx(2, rel=1e-3)
    assert np.median(result.breaths.vo2_ml_min) == pytest.approx(1203, rel=2e-3)
    assert result.summary()["peak_flow_l_min"] == pytest.approx(60, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_made_up_data_is_announced_first(method):
    recording = replace(record(steady(seconds=60))[0], meta=Meta(demo=True, emulated=True))
    assert [n.code for n in analyze(recording, method=method).warnings[:2]] == ["demo", "emulated"]


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="corrected or uncorrected"):
        analyze(steady(), method="best")


JUNK = [np.nan, 0.0, -1.0, 1e9, 0.01, 17.0, 500.0, 40_000.0]


def spoiled(values, draw, share):
    return np.where(draw.random(values.size) < share, draw.choice(JUNK, values.size), values)


@pytest.fixture(scope="module")
def short_test():
    return record(
        steady(30, 2, 2000, seconds=60), Setup(own=True, air_before_s=20, stc31_offset=0)
    )[0]


@given(st.integers(0, 999), st.sampled_from([0, 1, 3, 40, 250, 9999]), st.sampled_from(METHODS))
def test_no_recording_breaks_the_analysis(short_test, seed, samples, method):
    draw = np.random.default_rng(seed)

    def part(kind, whole, rows):
        time_s, *columns = (values[:rows] for values in vars(whole).values())
        return kind(time_s, *(spoiled(v, draw, draw.choice([0, 0, 0.05, 1])) for v in columns))

    recording = Recording(
        "junk",
        part(Pressure, short_test.pressure, draw.choice([samples, 9999])),
        part(Gas, short_test.gas, samples),
        part(Extras, short_test.extras, samples),
        draw.choice([Meta(), short_test.meta]),
    )
    summary = analyze(recording, method=method).summary()
    json.dumps(summary, allow_nan=False)
    assert summary["vo2max_ml_min"] is not None or summary["warnings"]


@given(st.integers(0, 999), st.sampled_from([0, 1, 2, 15, 9999]))
def test_no_table_breaks_the_analysis(seed, rows):
    draw, whole = np.random.default_rng(seed), ramp(400)
    columns = {
        name: spoiled(values[:rows], draw, draw.choice([0, 0, 0.02, 1]))
        for name, values in vars(whole).items()
        if isinstance(values, np.ndarray)
    }
    step_s = draw.choice([0.001, 5, 60, 1e4])
    summary = analyze(
        replace(whole, **columns | {"time_s": whole.time_s[:rows] // step_s * step_s})
    ).summary()
    json.dumps(summary, allow_nan=False)
    assert summary["vo2max_ml_min"] is not None or summary["warnings"]
