from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from simulations.synthetic import Setup, ramp, record, steady
from vo2mask.analysis import analyze
from vo2mask.analysis.gases import lag
from vo2mask.recording import Calibration, Gas


@cache
def ramp_test(**setup):
    return record(ramp(480), Setup(**setup))


def codes(result):
    return {notice.code for notice in result.warnings}


def with_gas(recording, **columns):
    return replace(recording, gas=replace(recording.gas, **columns))


def assert_close(result, truth, tolerance):
    assert result.peak.vo2_ml_min == pytest.approx(truth.vo2max_ml_min, rel=tolerance)
    assert result.interval_ml_min[0] < truth.vo2max_ml_min < result.interval_ml_min[1]


@pytest.mark.parametrize("hpa", [750, 1013.25])
@pytest.mark.parametrize(("room_c", "room_rh"), [(15, 20), (30, 80)])
def test_without_noise_or_clipping_the_physics_is_exact(hpa, room_c, room_rh):
    setup = Setup(own=True, noise=0, pressure_hpa=hpa, room_c=room_c, room_rh=room_rh, o2_gain=0.9)
    table = analyze(record(steady(30, 2.0, 1700, 0.9, 240), setup)[0]).breaths
    late = table.time_s > 240
    assert np.nanmean(table.vo2_ml_min[late]) == pytest.approx(1700, rel=0.006)
    assert np.nanmean(table.vco2_ml_min[late]) == pytest.approx(1530, rel=0.006)


def test_lag_is_undone():
    time_s = np.arange(0, 600, 2.0)
    omega, tau = 2 * np.pi / 90, 6.5
    polled = np.sin(omega * time_s - np.arctan(omega * tau)) / np.hypot(1, omega * tau)
    readings = np.convolve(polled, np.ones(10) / 10)[: time_s.size]
    at_s = np.arange(100, 500.0)
    found = lag.undo(time_s, readings, lag.Response(tau, 3, 10), np.empty(0), at_s)
    assert found == pytest.approx(np.sin(omega * at_s), abs=0.03)


def test_clipped_co2_is_withheld_and_widens_the_interval():
    recording, truth = ramp_test(own=True)
    result = analyze(recording)
    assert np.isnan(result.breaths.vco2_ml_min).mean() > 0.6
    assert np.isnan(result.breaths.feco2_pct).mean() > 0.6
    assert "co2_clipped" in codes(result)
    assert result.o2_litres == pytest.approx(truth.o2_litres, rel=0.02)
    assert_close(result, truth, 0.03)


@pytest.mark.parametrize("air_before_s", [60.0, 0.0])
def test_stc31_lifts_the_ceiling(air_before_s):
    recording, _ = ramp_test(own=True, stc31_offset=0.004, air_before_s=air_before_s)
    result = analyze(recording)
    assert not codes(result) & {"co2_clipped", "stc31_unused"}
    assert result.peak.vco2_ml_min == pytest.approx(3800 * 1.12, rel=0.04)


def test_drift_is_taken_from_air_after_the_test():
    recording, truth = ramp_test(o2_drift=0.02, air_after_s=300.0)
    assert_close(analyze(recording), truth, 0.025)


def test_unsettled_air_after_the_test_is_not_a_baseline():
    recording, truth = ramp_test(air_after_s=60.0)
    assert_close(analyze(recording), truth, 0.03)


@pytest.mark.parametrize(
    ("before_s", "after_s", "code"),
    [(8.0, 0.0, "short_baseline"), (0.0, 300.0, "baseline_after"), (0.0, 0.0, "no_baseline")],
)
def test_little_room_air_is_announced_and_covered(before_s, after_s, code):
    recording, truth = ramp_test(own=True, air_before_s=before_s, air_after_s=after_s)
    result = analyze(recording)
    assert code in codes(result)
    assert_close(result, truth, 0.1)


def test_the_masks_gain_stands_in_only_for_missing_air_and_widens_the_interval():
    def told(gain, **setup):
        recording, truth = ramp_test(own=True, o2_gain=0.88, **setup)
        return analyze(replace(recording, meta=replace(recording.meta, o2_gain=gain))), truth

    (without_air, truth), (with_air, _) = told(0.88, air_before_s=0.0), told(1.1)
    assert "baseline_from_mask" in codes(without_air) - codes(with_air)
    assert_close(without_air, truth, 0.025)
    assert_close(with_air, truth, 0.025)
    assert np.ptp(without_air.interval_ml_min) > 1.1 * np.ptp(with_air.interval_ml_min)
    assert "no_baseline" in codes(told(3.0, air_before_s=0.0)[0])


def test_no_air_and_a_gain_far_off_withholds_vo2():
    result = analyze(ramp_test(own=True, air_before_s=0.0, o2_gain=0.88)[0])
    assert result.summary()["vo2max_ml_min"] is None
    assert "no_baseline" in codes(result)


@pytest.mark.parametrize("own", [True, False])
def test_glitches_change_little(own):
    recording, truth = ramp_test(own=own, glitches=True)
    result = analyze(recording)
    assert {"flow_gaps", "readings_rejected"} <= codes(result)
    assert_close(result, truth, 0.035)


def test_a_bad_poll_inside_the_moving_mean_is_dropped():
    recording, truth = ramp_test()
    o2 = recording.gas.o2_percent.copy()
    o2[200:210] *= 0.9
    assert_close(analyze(with_gas(recording, o2_percent=o2)), truth, 0.03)


@pytest.mark.parametrize("dead", [np.nan, 0.0, 20.9, 16.0])
def test_a_dead_o2_sensor_leaves_ventilation(dead):
    recording, truth = ramp_test()
    result = analyze(with_gas(recording, o2_percent=np.full(recording.gas.time_s.size, dead)))
    assert result.summary()["vo2max_ml_min"] is None
    assert "no_o2" in codes(result)
    assert result.peak.ve_l_min > 100
    assert np.nansum(result.breaths.vt_l) == pytest.approx(truth.vt_l.sum(), rel=0.01)


def test_no_gas_rows_leave_ventilation():
    recording, truth = ramp_test()
    result = analyze(replace(recording, gas=Gas()))
    assert np.nansum(result.breaths.vt_l) == pytest.approx(truth.vt_l.sum(), rel=0.02)


def test_a_dead_scd30_still_gives_vo2():
    recording, truth = ramp_test(own=True)
    gone = np.full(recording.gas.time_s.size, np.nan)
    result = analyze(with_gas(recording, co2_ppm=gone, temperature_c=gone, humidity_percent=gone))
    assert {"co2_missing", "humidity_assumed"} <= codes(result)
    assert_close(result, truth, 0.05)


@pytest.mark.parametrize("stuck", [False, True])
def test_a_long_loss_of_o2_is_withheld(stuck):
    recording, _ = ramp_test(own=True)
    o2 = recording.gas.o2_percent.copy()
    o2[100:160] = o2[100] if stuck else np.nan
    result = analyze(with_gas(recording, o2_percent=o2))
    inside = np.abs(result.breaths.time_s - 260) < 45
    assert np.isnan(result.breaths.vo2_ml_min[inside]).all()
    assert "o2_gaps" in codes(result)


def test_gas_calibration_is_applied():
    recording, _ = record(steady(30, 2.0, 1500, 0.9, 120), Setup(own=True))
    gas = recording.gas
    skewed = with_gas(recording, o2_percent=gas.o2_percent + 1, co2_ppm=1.1 * gas.co2_ppm)
    meta = replace(recording.meta, calibration=Calibration(o2_offset_pct=1, co2_gain=1.1))
    found, expected = analyze(replace(skewed, meta=meta)).peak, analyze(recording).peak
    assert found.vo2_ml_min == pytest.approx(expected.vo2_ml_min, rel=1e-3)
    assert found.rer == pytest.approx(expected.rer, rel=1e-3)


def test_pressure_comes_from_the_best_source():
    def pressure(recording, **options):
        summary = analyze(recording, **options).summary()
        return round(summary["pressure_hpa"]), summary["pressure_source"]

    prototype, own = ramp_test()[0], ramp_test(own=True)[0]
    logged = replace(own.extras, pressure_hpa=np.full(own.extras.time_s.size, 950.0))
    assert pressure(prototype) == (1013, "assumed")
    assert pressure(prototype, altitude_m=1000) == (899, "altitude")
    assert pressure(own, altitude_m=1000) == (1013, "recording")
    assert pressure(replace(own, extras=logged)) == (950, "barometer")
    assert pressure(replace(own, extras=logged), pressure_hpa=800) == (800, "given")
    assert "pressure_assumed" in codes(analyze(prototype))
