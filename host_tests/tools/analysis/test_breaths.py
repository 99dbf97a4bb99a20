from dataclasses import replace

import numpy as np
import pytest

from simulations.synthetic import Setup, record, steady
from vo2mask.analysis import analyze
from vo2mask.analysis.airflow import breaths, pressure
from vo2mask.analysis.airflow.flow import flow_l_s
from vo2mask.recording import Calibration, Meta, Pressure, Tube


def breathing(rate, litres, seconds=120, **setup):
    return record(steady(rate, litres, 33 * rate * litres, seconds=seconds), Setup(**setup))


def volume_error(recording, truth):
    return np.nanmean(analyze(recording).breaths.vt_l / truth.vt_l) - 1


def with_pressure(recording, values):
    return replace(recording, pressure=Pressure(recording.pressure.time_s, values))


@pytest.mark.parametrize("backflow_s", [0, 0.04, 0.25])
@pytest.mark.parametrize(("rate", "litres"), [(10, 1.2), (30, 2.0), (60, 2.3)])
def test_volume_means_keep_volume(rate, litres, backflow_s):
    test = breathing(rate, litres, 300, own=True, backflow=1, backflow_s=backflow_s)
    assert abs(volume_error(*test)) < 0.003


@pytest.mark.parametrize("own", [True, False])
def test_quiet_breaths_are_found_despite_a_zero_error(own):
    recording, truth = breathing(12, 0.4, 300, own=own, zero_pa=0.08, backflow=0)
    assert recording.pressure.pressure_pa.max() < 0.65
    assert volume_error(recording, truth) == pytest.approx(0, abs=0.025)


def test_still_air_spikes_and_backflow_are_not_breaths():
    dp_pa = np.random.default_rng(0).normal(0.03, 0.013, 20_000)
    dp_pa[[500, 9000]] = 80, 500
    dp_pa[700:703] = -1.5
    assert not breaths.find(
        pressure.clean(Pressure(0.1 * np.arange(dp_pa.size), dp_pa))
    ).first.size


@pytest.mark.parametrize("fault", [0.0, np.nan, 480.0, -300.0, np.inf])
def test_a_bad_read_inside_a_breath_neither_splits_nor_swells_it(fault):
    recording, truth = breathing(20, 1.5, own=True)
    dp_pa = recording.pressure.pressure_pa.copy()
    dp_pa[np.flatnonzero(dp_pa > 0.6 * dp_pa.max())[::17]] = fault
    assert volume_error(with_pressure(recording, dp_pa), truth) == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize("fault", [np.nan, 0.0])
def test_holes_do_not_bias_rates(fault):
    recording, truth = breathing(30, 2.0, 240)
    time_s = recording.pressure.time_s
    lost = (time_s > 120) & (time_s < 300) & (time_s % 41 < 4.3)
    result = analyze(
        with_pressure(recording, np.where(lost, fault, recording.pressure.pressure_pa))
    )
    assert np.nanmin(result.breaths.ve_l_min) > 50
    assert result.o2_litres == pytest.approx(analyze(recording).o2_litres, rel=0.01)
    assert "flow_gaps" in [notice.code for notice in result.warnings]


def test_the_prototypes_gaps_cost_little_when_breathing_is_quick():
    recording, truth = breathing(53, 2.4)
    errors = analyze(recording).breaths.vt_l / truth.vt_l - 1
    assert abs(np.nanmean(errors)) < 0.01
    assert np.nanstd(errors) < 0.04


@pytest.mark.parametrize("own", [True, False])
def test_flow_past_the_limit_is_restored_and_flagged(own):
    recording, truth = breathing(52, 4.0, own=own)
    result = analyze(recording)
    assert volume_error(recording, truth) == pytest.approx(0, abs=0.025)
    assert "flow_clipped" in [notice.code for notice in result.warnings]
    assert "flow_clipped" in [term.code for term in result.budget]


def sampled(flow):
    """Volume means of a flow, in root pascals, that is given every millisecond."""
    root = flow.reshape(-1, 100).mean(axis=1)
    return pressure.clean(Pressure(0.1 * np.arange(root.size), root * np.abs(root)), True)


def test_a_breath_that_grazes_the_limit_is_not_swollen():
    phase = (np.arange(10_000) % 1013 / 520).clip(max=1) * np.pi
    flow = 22.5 * (np.sin(phase) + 0.25 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase))
    found = breaths.find(sampled(flow.clip(0, np.sqrt(546))))
    volumes = found.integral(pressure.signed_root(found.dp_pa))
    assert found.clipped.any()
    assert volumes[1:-1] == pytest.approx(flow[:1013].sum() / 1000, rel=0.05)


def test_inhaling_through_a_two_way_tube_cancels_no_exhaled_volume():
    flow = 10 * np.sin(2 * np.pi * np.arange(-5000, 30_000).clip(0) / 1013)
    found = breaths.find(sampled(flow), two_way=True)
    volumes = found.integral(pressure.signed_root(found.dp_pa)) / found.scale  # a perfect sensor
    assert np.nanmean(volumes) == pytest.approx(10 * 1.013 / np.pi, rel=0.004)


def test_calibration_follows_the_reynolds_number():
    recording, truth = breathing(30, 2.0, own=True, cd=(0.88, 0.95))
    assert volume_error(recording, truth) > 0.05
    meta = replace(recording.meta, calibration=Calibration((2e3, 4e4), (0.88, 0.95)))
    assert abs(volume_error(replace(recording, meta=meta), truth)) < 0.003


def test_tube_size_and_reverse_coefficient():
    meta = Meta(tube=Tube(26, 16, 1.0, cd_reverse=0.5))
    flow = flow_l_s(np.array([500.0, -500.0]), 966, 1.12, 25, meta)
    assert flow == pytest.approx([6.5, -3.25], rel=0.005)


def test_swapped_hoses_are_named():
    recording, _ = breathing(30, 2.0, backflow=1)
    result = analyze(with_pressure(recording, -recording.pressure.pressure_pa))
    assert "hoses" in result.warnings[0].message
    assert result.summary()["vo2max_ml_min"] is None
