"""What a test is told about its measurement."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from simulations import flawed, synthetic
from vo2mask.analysis import analyze
from vo2mask.analysis.exchange import corrected
from vo2mask.analysis.trust import uncertainty
from vo2mask.emulator import direct, protocols
from vo2mask.emulator.flaws import IDEAL, TYPICAL
from vo2mask.emulator.wearer import Wearer
from vo2mask.reading import read
from vo2mask.recording import Pressure
from vo2mask.units import Stated

RAMP = synthetic.ramp()
GASES = ("vo2_ml_min", "vco2_ml_min", "ve_l_min")


def codes(result):
    return {notice.code for notice in result.warnings}


def scaled(table, factor, names=GASES):
    return replace(table, **{name: factor * getattr(table, name) for name in names})


@cache
def on_a_mask(**flaws):
    wearer = Wearer(protocols.ramp(480), flaws=replace(TYPICAL, **flaws))
    return flawed.recorded(wearer), wearer


def holds(result, truth):
    return result.interval_ml_min[0] < truth < result.interval_ml_min[1]


def test_an_uncalibrated_mask_reads_high_and_its_interval_says_so():
    recording, wearer = on_a_mask()
    result, truth = analyze(recording), wearer.vo2max_ml_min()
    assert result.peak.vo2_ml_min > 1.08 * truth and holds(result, truth)
    low, high = np.array(result.interval_ml_min) / result.peak.vo2_ml_min
    assert 1 - low > 2 * (high - 1) and high - low < 0.5
    assert result.summary()["verdict"] == "good"
    spans = [step.span_percent for step in result.calibrations if not step.done]
    assert len(spans) == 4 and spans == sorted(spans, reverse=True) and spans[-1] < 20


def test_a_test_like_the_one_public_log_is_failed():
    """No opening air, twice the VO2 that the power needs, RER 0.55 and a growing leak."""
    table = protocols.ramp(600, 2400)
    table = replace(scaled(table, 0.6, ["vco2_ml_min"]), power_w=table.power_w / 2)
    flaws = replace(IDEAL, leak=0.4, leak_from_s=380, leak_growing_s=200, clearing_s=3)
    recording = flawed.recorded(Wearer(table, 0.5, flaws=flaws), air_after_s=40)
    result = analyze(replace(recording, meta=replace(recording.meta, o2_gain=flawed.o2_gain(0))))
    summary = result.summary()
    assert summary["verdict"] == "failed" and summary["vo2max_ml_min"] > 0
    assert {"rer_implausible", "load_mismatch", "leak_suspected"} <= codes(result)
    assert "RER" in summary["verdict_cause"] and summary["verdict_remedy"]


@pytest.mark.parametrize(("factor", "grade"), [(0.55, "failed"), (1.4, "doubtful"), (2, "failed")])
def test_an_impossible_rer_is_no_sign_of_effort(factor, grade):
    result = analyze(scaled(RAMP, factor, ["vco2_ml_min"]))
    assert "rer_implausible" in codes(result) and result.verdict.grade == grade
    assert [sign.met for sign in result.criteria if sign.code == "rer"] == [None]


@pytest.mark.parametrize("left", [0.0, 0.3])
def test_co2_that_dies_is_withheld_from_there_on(left):
    dead = (RAMP.time_s > 400) & (RAMP.time_s < 600)
    result = analyze(scaled(RAMP, np.where(dead, left, 1), ["vco2_ml_min"]))
    assert (np.isnan(result.breaths.vco2_ml_min) == (RAMP.time_s > 400)).all()
    assert "rer_implausible" in codes(result) and result.verdict.grade == "doubtful"
    assert result.peak.vo2_ml_min == analyze(RAMP).peak.vo2_ml_min


def test_a_masks_co2_that_dies_leaves_its_vo2_alone():
    recording, _ = on_a_mask()
    gas = recording.gas
    co2 = 500 + (gas.co2_ppm - 500) * np.exp(-(gas.time_s - 300).clip(0) / 20)
    co2 += np.random.default_rng(0).normal(0, 10, co2.size)
    result = analyze(replace(recording, gas=replace(gas, co2_ppm=co2)))
    assert "rer_implausible" in codes(result) and np.isnan(result.peak.rer)
    assert result.peak.vo2_ml_min == pytest.approx(analyze(recording).peak.vo2_ml_min, rel=0.02)


@pytest.mark.parametrize(
    ("factor", "grade"), [(0.85, "good"), (1.2, "good"), (0.6, "doubtful"), (1.7, "failed")]
)
def test_vo2_is_held_against_the_power(factor, grade):
    result = analyze(scaled(RAMP, factor))
    assert result.verdict.grade == grade
    assert ("load_mismatch" in codes(result)) == (grade != "good")
    fit = result.load_fit
    inside = (fit.low_ml_min < fit.vo2_ml_min) & (fit.vo2_ml_min < fit.high_ml_min)
    assert (inside.mean() > 0.5) == (grade == "good")


def test_a_slope_that_does_not_fit_is_named_though_the_level_does():
    flat = (0.4 * RAMP.vo2_ml_min + 1400) / RAMP.vo2_ml_min
    assert "for each watt" in analyze(scaled(RAMP, flat)).verdict.cause


def test_a_treadmill_of_unknown_grade_can_only_be_too_low():
    speed = (RAMP.vo2_ml_min / 70 / 0.9 - 3.5) / 0.2 * 0.06
    speed = np.polyval(np.polyfit(RAMP.time_s, speed, 1), RAMP.time_s)
    run = replace(RAMP, power_w=np.nan * speed, load=speed, mass_kg=70)
    level = replace(run, grade_pct=0 * speed)
    assert "load_mismatch" not in codes(analyze(scaled(run, 1.6)))
    assert "load_mismatch" in codes(analyze(scaled(level, 1.6))) & codes(
        analyze(scaled(run, 0.55))
    )


@pytest.mark.parametrize("loaded", [True, False])
def test_a_leak_is_named_with_its_time_and_widens_the_interval_upwards(loaded):
    table = RAMP if loaded else replace(RAMP, power_w=np.nan * RAMP.power_w)
    result = analyze(scaled(table, np.where(RAMP.time_s > 500, 0.8, 1)))
    assert "leak_suspected" in codes(result) and result.verdict.grade != "good"
    assert result.summary()["leak_from_s"] == pytest.approx(500, abs=20)
    assert holds(result, analyze(table).peak.vo2_ml_min)
    assert not (result.vt1 or result.zones) and "leak" in result.why_no("vt1")


def test_easing_off_is_no_leak():
    easier = 1 - 0.2 * -np.expm1(-(RAMP.time_s - 500).clip(0) / 30)
    table = replace(scaled(RAMP, easier), power_w=RAMP.power_w * np.where(easier < 1, 0.75, 1))
    assert analyze(table).verdict.grade == "good"


def test_a_fan_is_named_and_costs_neither_breaths_nor_volume():
    calm, windy = analyze(on_a_mask()[0]), analyze(on_a_mask(gusts_pa=0.15)[0])
    assert codes(windy) - codes(calm) == {"draught"}
    assert windy.breaths.time_s.size == pytest.approx(calm.breaths.time_s.size, abs=1)
    assert windy.peak.vo2_ml_min == pytest.approx(calm.peak.vo2_ml_min, rel=0.01)


def test_a_fan_that_also_blows_on_the_room_air_makes_no_breaths_there():
    recording = on_a_mask()[0]
    time_s, pa = recording.pressure.time_s, recording.pressure.pressure_pa
    gusts = np.convolve(
        np.random.default_rng(0).normal(0, 0.15 * 5**0.5, pa.size), [0.2] * 5, "same"
    )
    calm = analyze(recording)
    windy = analyze(replace(recording, pressure=Pressure(time_s, pa + 0.05 + gusts)))
    assert "draught" in codes(windy)
    assert windy.breaths.time_s.size == pytest.approx(calm.breaths.time_s.size, abs=2)
    assert windy.peak.vo2_ml_min == pytest.approx(calm.peak.vo2_ml_min, rel=0.015)


@pytest.mark.parametrize(
    ("stored", "given", "expected"),
    [
        (None, {"pressure_hpa": 760}, {"pressure_implausible"}),
        (None, {"altitude_m": 3200}, {"pressure_implausible"}),
        (760, {}, {"pressure_implausible"}),
        (None, {"pressure_hpa": Stated(760)}, set()),
        (None, {"altitude_m": Stated(3200)}, set()),
        (None, {"pressure_hpa": 840}, set()),
        (755, {"pressure_hpa": 760}, set()),
        (1013, {"pressure_hpa": 760}, {"pressure_implausible"}),
        (1013, {"altitude_m": 100}, {"altitude_ignored"}),
        (1013, {"altitude_m": 1600}, {"pressure_implausible", "altitude_ignored"}),
    ],
)
def test_a_pressure_that_may_be_a_slip_is_doubted(stored, given, expected):
    recording, _ = synthetic.record(
        synthetic.steady(30, 2, 1500, 0.9, 45), synthetic.Setup(own=True, air_before_s=30)
    )
    result = analyze(
        replace(recording, meta=replace(recording.meta, pressure_hpa=stored)), **given
    )
    assert codes(result) & {"pressure_implausible", "altitude_ignored"} == expected
    assert ("hPa" in result.verdict.cause) <= ("pressure_implausible" in expected)
    assert result.verdict.grade != "good" or "pressure_implausible" not in expected


def test_an_impossible_heart_rate_is_withheld():
    result = analyze(replace(RAMP, hr_bpm=np.where(RAMP.time_s > 660, 47, RAMP.hr_bpm)))
    assert np.isnan(result.peak.hr_bpm) and "hr_implausible" in codes(result)
    assert np.isfinite(result.breaths.hr_bpm[RAMP.time_s < 660]).all()
    assert result.verdict.grade == "good"


@cache
def with_a_warming_cell(clearing_s):
    flaws = replace(IDEAL, warmth_per_c=0.003, clearing_s=clearing_s, cell_s=3.3)
    wearer = Wearer(protocols.steady(420, 30, 60), flaws=flaws)
    return direct.record(wearer, wearer.end_s + 100), wearer


@pytest.mark.parametrize(("co2_tau_s", "lasting_ppm"), [(20, 0), (20, 1500), (23, 0)])
def test_forty_seconds_of_levelled_closing_air_are_enough(co2_tau_s, lasting_ppm):
    """CO2 is still far from cleared, and with the wearer close by it may never be."""
    recording, wearer = with_a_warming_cell(2.0)
    gas, truth = recording.gas, wearer.vo2max_ml_min()
    off_s = gas.time_s - wearer.end_s
    co2 = 450 + lasting_ppm + 38_000 * np.exp(-off_s.clip(0) / co2_tau_s)
    co2 = np.where(off_s > 0, co2 + np.random.default_rng(0).normal(0, 25, co2.size), gas.co2_ppm)
    gas = replace(gas, co2_ppm=co2, o2_percent=gas.o2_percent - lasting_ppm / 1e4 * (off_s > 0))
    recording = replace(recording, gas=gas)
    without, closed, long = (
        analyze(flawed.cut(recording, wearer.end_s + s), start_s=wearer.end_s - 60, window_s=50)
        for s in (2, 40, 100)
    )
    (warmth,) = (term for term in closed.budget if term.code == "o2_warmth")
    assert without.peak.vo2_ml_min < 0.89 * truth
    assert closed.peak.vo2_ml_min == pytest.approx(long.peak.vo2_ml_min, rel=0.035)
    # This cell has no other flaw, so only the allowance for its warmth is taken off.
    assert uncertainty.likely(closed.peak.vo2_ml_min, [warmth]) == pytest.approx(truth, rel=0.03)
    assert "closing_air_unused" not in codes(closed)


@pytest.mark.parametrize("jitter_s", [0, 0.15])
@pytest.mark.parametrize("phase_s", [0.3, 0.8, 1.3, 1.8])
def test_an_scd30_reading_that_comes_twice_does_not_move_the_closing_air(phase_s, jitter_s):
    """Its own clock is slower than the mask's."""
    recording, wearer = with_a_warming_cell(25.0)
    gas = recording.gas
    polled_s = gas.time_s + np.resize([jitter_s, -jitter_s], gas.time_s.size)
    measured_s = (polled_s - phase_s) // 2.06 * 2.06 + phase_s
    names = "co2_ppm", "temperature_c", "humidity_percent"

    def closing_gain(at_s):
        read = {name: np.interp(at_s, gas.time_s, getattr(gas, name)) for name in names}
        late = flawed.cut(replace(recording, gas=replace(gas, **read)), wearer.end_s + 90)
        return corrected.measure(late).fractions.cell.gain.closing.gain

    assert closing_gain(measured_s) == pytest.approx(closing_gain(gas.time_s - 1), rel=0.0006)


def test_closing_air_that_has_not_levelled_is_left_out_and_said_to_be():
    recording, wearer = with_a_warming_cell(25.0)
    without, early = (analyze(flawed.cut(recording, wearer.end_s + s)) for s in (2, 40))
    assert codes(early) - codes(without) == {"closing_air_unused"}
    assert early.o2_litres == pytest.approx(without.o2_litres, rel=0.005)


def test_the_parvo_exports_heart_rate_of_47_is_withheld(shared_data):
    result = analyze(read(shared_data / "cart_tests" / "original" / "parvo_step_ramp.CSV")[0])
    assert np.isnan(result.peak.hr_bpm) and "hr_implausible" in codes(result)


def test_the_clean_mask_recordings_are_good_though_they_have_no_load(shared_data):
    for folder in (shared_data / "mask_recordings").glob("*/"):
        assert analyze(read(folder)[0]).verdict.grade == "good"
