import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from vo2mask.emulator.lungs import Blast, Blower
from vo2mask.emulator.scene import Ambient, Venturi
from vo2mask.errors import InputError
from vo2mask.recording import Calibration, Gas, Meta, Pressure, Recording, Tube
from vo2mask.spirometry import trace, tubes
from vo2mask.spirometry.session import analyze

TIME = np.arange(0, 18, 0.01)
USUAL = Blast(7, 4.5)


def flow_of(blast, time_s=TIME, start_s=2.0):
    return np.array([blast.flow_l_s(t - start_s) for t in time_s])


def arch(start_s, seconds, litres, time_s=TIME):
    angle = np.pi * (time_s - start_s) / seconds
    return np.where((angle > 0) & (angle < np.pi), np.pi / 2 * litres / seconds * np.sin(angle), 0)


def summary(flow, period_s=0.01):
    return analyze(trace.from_flow("blow", period_s * np.arange(flow.size), flow)).summary()


def codes(result):
    return {notice.code for notice in result["warnings"]}


def recorded(scene, seconds, tube=None, noise_pa=0.012):
    time_s = np.arange(0, seconds, 0.01)
    pa = np.array([scene.pressure_pa(t) for t in time_s]) * scene.ambient.hpa / 966
    pa = np.round(60 * np.random.default_rng(1).normal(pa + 0.08, noise_pa).clip(-546, 546)) / 60
    meta = Meta(tube or Tube(), pressure_hpa=scene.ambient.hpa, mode="spirometry")
    recording = Recording("blow", Pressure(time_s, pa), Gas(), meta=meta)
    return analyze(trace.from_recording(recording)).summary()


@settings(max_examples=25)
@given(st.floats(2, 9), st.floats(0.5, 1), st.sampled_from([50, 100, 400]), st.floats(-0.1, 0.1))
def test_figures_hold_at_any_size_rate_and_zero(pef, seconds, rate, offset):
    blast = Blast(pef, pef * seconds)
    result = summary(flow_of(blast, np.arange(0, 18, 1 / rate)) + offset, 1 / rate)
    for key in ("pef_l_s", "fev1_l", "fvc_l"):
        assert result[key] == approx(getattr(blast, key), rel=0.005)
    assert result["blows"][0]["faults"] == ()


def test_time_zero_and_mid_flow_of_a_ramp_and_exponential():
    after = TIME - 2.1
    result = summary(np.where(after < 0, (60 * (TIME - 2)).clip(0), 6 * np.exp(-after / 0.6)))
    assert result["blows"][0]["time_zero_s"] == approx(2.05)
    assert result["blows"][0]["bev_l"] == approx(0.075)
    assert result["fef25_75_l_s"] == approx(1.95 / (0.6 * np.log(3)), rel=0.002)
    assert result["fev1_fvc"] == approx(1 - 3.6 / 3.9 * np.exp(-0.95 / 0.6), rel=0.002)


def test_noise_does_not_inflate_the_peak_or_invent_faults():
    result = summary(np.random.default_rng(0).normal(flow_of(Blast(3, 3)), 0.03))
    assert (result["pef_l_s"], result["fvc_l"]) == approx((3, 3), rel=0.012)
    assert codes(result) == {"too_few_blows"}


@pytest.mark.parametrize(
    ("flow", "fault", "fev1_ok"),
    [
        (flow_of(USUAL) + 0.5 * ((TIME > 1.3) & (TIME <= 2)), "hesitant_start", False),
        (flow_of(USUAL) + arch(1.5, 0.3, 0.35), "hesitant_start", False),
        (flow_of(USUAL) + arch(2.6, 0.1, 0.4), "cough", False),
        (flow_of(USUAL) * (abs(TIME - 2.6) > 0.1), "cough", False),
        (flow_of(USUAL) * (TIME < 3.4), "abrupt_end", True),
        (flow_of(USUAL)[:450], "early_end", True),
        (flow_of(USUAL)[205:], "start_missing", False),
        (flow_of(USUAL) + arch(12, 2, -5.2), "not_full", False),
    ],
)
def test_a_faulty_blow_is_named(flow, fault, fev1_ok):
    result = summary(flow)
    (blow,) = result["blows"]
    assert (blow["faults"], blow["fev1_acceptable"]) == ((fault,), fev1_ok)
    assert {fault, "no_acceptable_blow"} <= codes(result)


def test_a_late_cough_adds_its_volume_and_is_no_fault():
    (blow,) = summary(flow_of(USUAL) + arch(6, 0.15, 0.2))["blows"]
    assert (blow["fvc_l"], blow["faults"]) == (approx(4.7, rel=0.005), ())


def test_figures_that_span_a_hole_are_withheld():
    flow = flow_of(USUAL)
    flow[350] = np.nan
    result = summary(flow)
    assert np.isnan(result["fvc_l"]) and result["fev1_l"] == approx(USUAL.fev1_l, rel=0.005)
    kept = np.abs(TIME - 2.08) > 0.04
    result = analyze(trace.from_flow("blow", TIME[kept], flow_of(USUAL)[kept])).summary()
    assert np.isnan([result["pef_l_s"], result["fev1_l"]]).all()
    assert "samples_lost" in codes(result)


@pytest.mark.parametrize(
    ("litres", "grade", "repeatable"),
    [
        ((4.4, 4.5, 4.0), "A", True),
        ((4.5, 4.4), "B", True),
        ((4.5, 4.32, 4), "C", False),
        ((4.5, 4.0, 4.0), "E", False),
        ((4.5,), "E", None),
    ],
)
def test_repeatability_grades(litres, grade, repeatable):
    result = summary(np.concatenate([flow_of(Blast(7, fvc)) for fvc in litres]))
    assert (result["fvc_grade"], result["repeatable"]) == (grade, repeatable)
    assert result["fvc_l"] == approx(4.5, rel=0.005)


def test_a_coughed_blow_does_not_supply_the_best_values():
    coughed = flow_of(Blast(8, 4.2)) + arch(2.5, 0.1, 0.5)
    result = summary(np.concatenate([coughed, flow_of(USUAL)]))
    assert (result["pef_l_s"], result["fev1_l"]) == approx((7, USUAL.fev1_l), rel=0.005)


def test_tidal_breaths_and_the_inhalation_before_a_blow_are_kept_apart():
    time_s = np.arange(0, 32, 0.01)
    tidal = sum(arch(t, 2, -0.6, time_s) + arch(t + 2, 2, 0.6, time_s) for t in (0, 4, 8))
    result = summary(tidal + arch(12, 2, -3, time_s) + flow_of(USUAL, time_s, 14))
    assert (result["quiet_breaths"], result["tidal_volume_l"]) == (3, approx(0.6, rel=0.01))
    assert (len(result["blows"]), result["fvc_l"]) == (1, approx(4.5, rel=0.005))


@pytest.mark.parametrize("flow", [0 * TIME, -flow_of(USUAL), arch(2, 2, 0.6)])
def test_no_blow_gives_no_figure(flow):
    result = summary(flow)
    assert np.isnan(result["fvc_l"]) and "no_blow" in codes(result)


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from([0, 0, 0.3, 1, 6, -3, np.nan]), min_size=4, max_size=40),
    st.integers(1, 30),
)
def test_any_signal_is_analysed_or_refused(levels, held):
    try:
        result = summary(np.repeat(np.array(levels, float), held))
    except InputError:
        return
    assert not result["fvc_l"] <= 0


@pytest.mark.parametrize("hpa", [1013.25, 800])
@pytest.mark.parametrize("blast", [Blast(2, 2.5, slow_share=0.3, slow_s=2), Blast(8, 4.5)])
def test_the_slow_tail_survives_the_pressure_sensor(blast, hpa):
    result = recorded(Blower([blast], 4, ambient=Ambient(hpa)), 22)
    for key in ("pef_l_s", "fev1_l", "fvc_l"):
        assert result[key] == approx(getattr(blast, key), rel=0.025)
    assert result["blows"][0]["faults"] == ()


def test_a_blow_past_the_sensors_limit_is_flagged():
    assert "flow_clipped" in codes(recorded(Blower([Blast(11, 6)], 3), 15))


def test_a_two_way_tube_measures_each_direction_with_its_own_coefficient():
    class Looper(Blower):
        def flow_l_s(self, t):
            shrunk = self.ambient.dry_litres_in_lung() / self.ambient.dry_litres(self.room)
            return super().flow_l_s(t) if t < 14 else -shrunk * float(arch(14, 2, 4.5, t))

        def gas(self, t):
            return super().gas(t) if t < 13.8 else self.room

    scene = Looper([USUAL], 3, tube=Venturi(25, 20, lambda reynolds: 0.95, 0.8))
    (blow,) = recorded(scene, 19, Tube(25, 20, 0.95, 0.8))["blows"]
    assert (blow["fvc_l"], blow["fivc_l"]) == approx((4.5, 4.5), rel=0.025)


def test_another_tube_drops_the_calibration_of_the_old_one():
    meta = Meta(calibration=Calibration((1e3, 1e4), (0.9, 0.95), co2_gain=1.1))
    assert tubes.with_tube(meta, profile="stock") == meta
    changed = tubes.with_tube(meta, profile="two-way", cd_reverse=0.9)
    assert (changed.tube, changed.calibration) == (
        Tube(25, 20, 0.97, 0.9),
        Calibration(co2_gain=1.1),
    )
    with pytest.raises(InputError, match="narrower"):
        tubes.with_tube(meta, throat_mm=45)


def test_a_straight_fall_to_zero_is_not_cut_off():
    assert summary(np.interp(TIME, [1, 1.1, 2.6], [0, 6, 0]))["blows"][0]["faults"] == ()


def exported(tail_l_s):
    """As a spirometer saves a blow: no still air before it, and an inhalation straight after."""
    time_s = np.arange(0, 9, 0.01)
    exhaled = (flow_of(Blast(7, 3.5, slow_share=0), time_s, 0.02) + tail_l_s(time_s)) * (
        time_s < 7
    )
    noise = np.random.default_rng(0).normal(0, 0.004, time_s.size)
    return exhaled + arch(7, 1.8, -3.5, time_s) + noise, 0.01 * exhaled.sum()


@pytest.mark.parametrize(
    "tail_l_s",
    [
        lambda t: 0.07 + 0 * t,
        lambda t: 0.04 + 0.06 * np.sin(7 * t),  # the heartbeat reverses it once a second
        lambda t: 0.08 - arch(3, 0.15, 0.05, t),
        lambda t: 0.08 * (abs(t - 4) > 0.4),
        lambda t: 0.4 * (t < 4.5) * (abs(t - 3) > 0.4),
    ],
)
def test_a_slow_or_faltering_tail_is_part_of_the_blow(tail_l_s):
    flow, litres = exported(tail_l_s)
    result = summary(flow)
    assert result["fvc_l"] == approx(litres, rel=0.007) and "zero_offset" not in codes(result)


def test_a_dip_into_a_real_inhalation_ends_the_blow():
    flow, _ = exported(lambda t: 0.08 - arch(3, 0.4, 0.4, t))
    assert summary(flow)["fvc_l"] == approx(3.5 + 3 * 0.08, rel=0.01)
