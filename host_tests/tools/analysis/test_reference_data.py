import csv

import numpy as np
import pytest

from simulations import synthetic
from vo2mask.analysis import analyze
from vo2mask.analysis.airflow import breaths, pressure
from vo2mask.reading import read
from vo2mask.recording import Pressure


def cart(shared_data, name):
    return read(shared_data / "cart_tests" / f"{name}.csv")[0]


def test_mask_recordings(shared_data):
    folder = shared_data / "mask_recordings"
    for row in csv.DictReader((folder / "index.csv").read_text().splitlines()):
        source = read(folder / row["folder"])[0]
        summary = analyze(source, pressure_hpa=float(row["pressure_hpa"])).summary()
        for key, tolerance in (("vo2max_ml_min", 0.045), ("o2_litres", 0.03), ("breaths", 0.03)):
            assert summary[key] == pytest.approx(float(row[key]), rel=tolerance)
        low, high = analyze(source).interval_ml_min  # also when the pressure has to be assumed
        assert low < float(row["vo2max_ml_min"]) < high


@pytest.mark.parametrize(("name", "published"), [("spiro_gxt", 4732.28), ("spiro_ramp", 5001.2)])
def test_published_vo2max(shared_data, name, published):
    assert analyze(cart(shared_data, name)).peak.vo2_ml_min == pytest.approx(published, rel=0.005)


def test_labelled_thresholds(shared_data):
    result = analyze(cart(shared_data, "thresholds_app_001"))
    assert (result.vt1.vo2_ml_min, result.vt2.vo2_ml_min) == pytest.approx((3150, 3700), rel=0.08)


@pytest.mark.parametrize("name", ["whippr_constant", "parvo_intervals_breaths"])
def test_ungraded_tests_have_no_thresholds(shared_data, name):
    result = analyze(cart(shared_data, name))
    assert (result.effort, result.vt1, result.vt2) == ("peak", None, None)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(synthetic.GRADED)))
def test_graded_tests_through_the_generator(shared_data, seed, name):
    setup = synthetic.varied(seed, own=seed % 2 == 0, air_before_s=90.0, o2_drift=0.0)
    recording, truth = synthetic.record(cart(shared_data, name), setup)
    result = analyze(recording, pressure_hpa=setup.pressure_hpa)
    assert result.peak.vo2_ml_min == pytest.approx(truth.vo2max_ml_min, rel=0.045)
    assert result.o2_litres == pytest.approx(truth.o2_litres, rel=0.03)
    assert result.breaths.time_s.size == pytest.approx(truth.breaths, rel=0.03)


def test_real_quiet_airflow_keeps_its_breaths_and_volume(shared_data):
    path = shared_data / "breathing_waveforms" / "rest_airflow_1_100hz.csv"
    exhaled = (np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)[::10, -1] + 1635).clip(0)
    root = exhaled / np.percentile(exhaled, 99)  # 1 Pa, or 24 L/min, at the peaks
    noise = np.random.default_rng(0).normal(0, 0.012, root.size)
    found = breaths.find(pressure.clean(Pressure(0.1 * np.arange(root.size), root**2 + noise)))
    rises = np.flatnonzero(np.diff((root > 0.35) * 1) > 0)
    assert found.first.size == pytest.approx(1 + (np.diff(rises) > 30).sum(), abs=2)
    volume = np.nansum(found.integral(pressure.signed_root(found.dp_pa)))
    assert volume == pytest.approx(0.1 * root.sum(), rel=0.1)
