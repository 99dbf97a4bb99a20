from dataclasses import replace

import numpy as np
import pytest

from simulations.synthetic import Setup, ramp, record, steady, table
from vo2mask.analysis import analyze
from vo2mask.reading import read


def codes(result):
    return [notice.code for notice in result.warnings]


def with_row(source, after_s, **values):
    columns = {
        name: np.append(column, values.get(name, column[-1]))
        for name, column in vars(source).items()
        if isinstance(column, np.ndarray)
    }
    columns["time_s"][-1] += after_s
    return replace(source, **columns)


@pytest.mark.parametrize(("after_s", "vo2"), [(10, 14_000), (1, 9000), (15, 4900), (2, -8000)])
def test_a_breath_as_the_mask_comes_off_is_left_out(after_s, vo2):
    clean, result = analyze(ramp()), analyze(with_row(ramp(), after_s, vo2_ml_min=vo2))
    assert result.peak.vo2_ml_min == pytest.approx(clean.peak.vo2_ml_min, rel=0.01)
    assert codes(result) == [*codes(clean), "impossible_breaths"]
    assert "One impossible breath was left out, at 12:" in result.warnings[-1].message


def test_a_burst_in_mid_test_is_left_out():
    source = ramp()
    source.vo2_ml_min[200:205] = 12_000
    result = analyze(source)
    assert result.peak.vo2_ml_min == analyze(ramp()).peak.vo2_ml_min
    assert np.flatnonzero(np.isnan(result.breaths.ve_l_min)).tolist() == list(range(200, 205))


def test_a_spoiled_bin_is_left_out_and_a_steep_ramps_last_one_is_not():
    time_s = np.arange(30.0, 301, 30)
    source = table(time_s, 10 * time_s, 9 * time_s, 0.3 * time_s)
    assert analyze(source).peak.vo2_ml_min == pytest.approx(3000)
    assert analyze(with_row(source, 30, vo2_ml_min=4500)).peak.vo2_ml_min == pytest.approx(3000)


def test_a_sigh_at_rest_is_kept():
    source = steady()
    source.vo2_ml_min[40], source.ve_l_min[40] = 900, 30
    assert "impossible_breaths" not in codes(analyze(source))


def test_the_few_breaths_whose_co2_did_not_clip_are_kept():
    source = ramp()
    source.vco2_ml_min[40:-3] = np.nan
    assert "impossible_breaths" not in codes(analyze(source))


def test_a_blast_through_the_masks_tube_is_left_out():
    recording, truth = record(ramp(), Setup(own=True))
    time_s, dp_pa = recording.pressure.time_s, recording.pressure.pressure_pa
    dp_pa[(time_s > 780) & (time_s < 783)] = 450
    result = analyze(recording)
    assert "impossible_breaths" in codes(result)
    assert result.peak.vo2_ml_min == pytest.approx(truth.vo2max_ml_min, rel=0.04)


def test_real_tests_lose_no_breath(shared_data):
    for path in [*shared_data.glob("cart_tests/[gptw]*.csv"), *shared_data.glob("cycle_tests/r*")]:
        assert "impossible_breaths" not in codes(analyze(read(path)[0])), path.name
