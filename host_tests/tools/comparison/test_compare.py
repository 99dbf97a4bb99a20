import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests.tools.reading.samples import FORMAT_1, codes
from vo2mask.analysis import analyze
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.cli import cli
from vo2mask.comparison import compare
from vo2mask.comparison.agreement import Spread
from vo2mask.comparison.alignment import align
from vo2mask.comparison.page import html
from vo2mask.errors import InputError
from vo2mask.recording import BreathTable
from vo2mask.report.files import breaths_csv

UNUSED = ("rf_per_min", "vt_l", "feo2_pct", "feco2_pct", "hr_bpm", "load", "power_w")


def table(time_s, ve):
    empty = {name: np.full(ve.size, np.nan) for name in UNUSED}
    return BreathTable("test", time_s, 35 * ve, 33 * ve, ve, **empty)


def ramp(seed, offset_s=0.0, noise=0.0):
    """Fifteen minutes of irregular breathing. `noise` is the measuring device's own."""
    person = np.random.default_rng(seed)
    time_s = np.cumsum(person.uniform(1.5, 3, 400))
    ve = (20 + time_s / 8) * person.lognormal(0, 0.12, 400)
    return table(time_s + offset_s, ve * np.random.default_rng([seed, 1]).lognormal(0, noise, 400))


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), offset_s=st.floats(-3000, 3000), skipped=st.integers(0, 150))
def test_the_offset_is_found(seed, offset_s, skipped):
    cart = ramp(seed, offset_s, noise=0.04)
    found = align(ramp(seed), table(cart.time_s[skipped:], 1.2 * cart.ve_l_min[skipped:]))
    assert found.offset_s == pytest.approx(offset_s, abs=0.6) and not found.warnings


def test_the_offset_of_a_carts_30_s_bins_is_found():
    cart, edges = ramp(1, 47), np.arange(60.0, 900, 30)
    binned = table(edges[1:], Timeline(cart).mean(cart.ve_l_min, edges[:-1], edges[1:]))
    assert align(ramp(1), binned).offset_s == pytest.approx(47, abs=1)


@pytest.mark.parametrize("seed", range(2, 8))
def test_another_test_on_the_same_ramp_is_refused(seed):
    with pytest.raises(InputError, match="cannot be aligned.*--offset-s"):
        align(ramp(1), ramp(seed))


def test_breathing_that_repeats_itself_is_doubtful():
    time_s = np.arange(0.0, 900, 2)
    periodic = table(time_s, 50 + 10 * np.sin(time_s / 4))
    assert codes(align(periodic, periodic)) == ["alignment_doubtful"]


@pytest.mark.parametrize("ve", [50.0, np.nan])
def test_nothing_to_align_by(ve):
    with pytest.raises(InputError, match="--offset-s"):
        align(ramp(1), table(np.arange(0.0, 900, 2), np.full(450, ve)))


def test_bias_and_limits():
    spread = Spread.of(np.array([1, 2, 3, 4, 5, np.nan]))
    assert (spread.bias, *spread.limits) == pytest.approx((3, -0.099, 6.099), abs=1e-3)
    assert Spread.of(np.array([1.0, 2, 3, 4])).limits is None


def test_known_errors_are_recovered_and_withheld_values_stay_out():
    true = ramp(1)
    mask = replace(
        true,
        vo2_ml_min=true.vo2_ml_min + 100,
        ve_l_min=true.ve_l_min * 1.1,
        vco2_ml_min=np.where(true.time_s < 100, true.vco2_ml_min, np.nan),
    )
    comparison = compare(analyze(mask), analyze(ramp(1, 40)), offset_s=40)
    summary = comparison.summary()
    assert summary["vo2_ml_min"]["limits"] == pytest.approx((100, 100))
    assert summary["ve_l_min"]["bias_pct"] == pytest.approx(100 * 0.1 / 1.05)
    assert (summary["vco2_ml_min"]["pairs"], summary["vco2_ml_min"]["limits"]) == (3, None)
    assert "few_pairs" in codes(comparison)


def test_a_cart_that_stopped_early_is_flagged():
    mask = ramp(1)
    cart = table(mask.time_s[:200], mask.ve_l_min[:200])
    assert "peak_not_shared" in codes(compare(analyze(mask), analyze(cart)))


def test_names_stay_text_on_the_page():
    result = analyze(replace(ramp(1), name="<script>{{ 1 }}"))
    page = html(compare(result, result))
    assert "&lt;script&gt;{{ 1 }}" in page and "<script" not in page and "http" not in page


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mask.csv").write_text(breaths_csv(ramp(1)))
    (tmp_path / "cart.csv").write_text(breaths_csv(ramp(1, -20, noise=0.03)))
    return lambda *words: CliRunner().invoke(cli, ["compare", *map(str, words)])


def test_the_command_prints_and_writes_a_page(run, tmp_path):
    assert json.loads(run("mask.csv", "cart.csv", "--json").stdout)["offset_s"] == -20
    assert not (tmp_path / "compare.html").exists()
    assert "-20.0 s (found" in run("mask.csv", "cart.csv").stdout
    assert (tmp_path / "compare.html").read_text("utf-8").count("<img") == 6


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["mask.csv", FORMAT_1], "mask first"),
        (["mask.csv", "cart.csv", "--offset-s", "5000"], "share fewer than 5 windows"),
        (["mask.csv", "cart.csv", "--offset-s", "nan"], "nan"),
    ],
)
def test_bad_arguments(run, words, message):
    result = run(*words)
    assert result.exit_code == 2 and message in result.stderr


def test_every_option_that_a_warning_advises_exists(run, shared_data):
    mask, cart = shared_data / "mask_recordings/ramp_altitude", "cart_tests/whippr_ramp.csv"
    advised = set(re.findall(r"--[a-z-]+", run(mask, shared_data / cart, "--json").stdout))
    assert "--altitude-m" in advised
    assert advised <= set(re.findall(r"--[a-z-]+", run("--help").stdout))
    assert "sea level" not in run(mask, shared_data / cart, "--json", "--altitude-m", 970).stdout


def test_each_simulated_recording_against_its_cart_test(run, shared_data):
    for row in csv.DictReader((shared_data / "mask_recordings/index.csv").read_text().split()):
        mask = shared_data / "mask_recordings" / row["folder"]
        cart = shared_data / "cart_tests" / f"{row['cart_test']}.csv"
        found = json.loads(run(mask, cart, "--pressure-hpa", row["pressure_hpa"], "--json").stdout)
        first_s = np.genfromtxt(cart, delimiter=",", skip_header=1)[0, 0]
        assert found["offset_s"] == pytest.approx(first_s - float(row["air_before_s"]), abs=1.5)
        assert abs(found["vo2_ml_min"]["bias_pct"]) < 3
        assert "alignment_doubtful" not in [warning["code"] for warning in found["warnings"]]
