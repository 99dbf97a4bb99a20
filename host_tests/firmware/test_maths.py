"""The firmware's arithmetic, in float32."""

import dataclasses
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.host import PERIOD, Host
from vo2mask.emulator import protocols
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.scene import Ambient, Venturi
from vo2mask.emulator.wearer import Wearer
from vo2mask.protocol import settings, wire

HOST = Host()
Averager = HOST.load("sampling.averager").Averager


def averaged(reads, start=0, one_way=False):
    out = []
    averager = Averager(start, 100)
    averager.one_way = one_way
    averager.emit = lambda ticks, root, period: out.append((ticks, root))
    for gap, root in reads:
        start = (start + gap) % PERIOD
        averager.add(start, root)
    return out


@given(
    st.lists(st.tuples(st.integers(1, 25), st.integers(-32713, 32713)), max_size=80),
    st.integers(PERIOD - 500, PERIOD - 1),
)
def test_samples_keep_the_area_and_the_grid_across_a_wrap(reads, start):
    reads = [*reads, *[(1, 0)] * 100]
    HOST.widest_int = 0
    out = averaged(reads, start)
    assert [ticks for ticks, _ in out] == [
        (start + 100 * n) % PERIOD for n in range(1, len(out) + 1)
    ]
    area = sum(gap * root for gap, root in reads)
    assert abs(100 * sum(root for _, root in out) - area) <= 50 * len(out)
    assert HOST.widest_int < PERIOD  # or it would be allocated


def test_a_failed_read_or_a_long_stall_spoils_only_its_own_samples():
    good = [(20, 1000)] * 5
    out = averaged([*good, (20, wire.MISSING), *good[1:], *good, (300, 1000), *good])
    assert [root for _, root in out] == [1000, wire.MISSING, 1000, *[wire.MISSING] * 3, 1000]


def test_backflow_does_not_cancel_breath_but_noise_keeps_its_sign():
    ending = [(20, 2000), (20, 500), (20, -1700), (20, -800), (20, 0)]
    assert averaged(ending, one_way=True)[0][1] == 500
    assert averaged(ending)[0][1] == 0
    assert averaged([(20, 200), (20, -300)] * 3, one_way=True)[0][1] == 0


def test_timestamps_are_a_true_uint32():
    host = Host(start_s=PERIOD / 1000 - 1)
    clock = host.load("common.clock")
    first = clock.now()
    for day in range(1, 60):
        host.now += 86_400
        assert (clock.now() - first - day * 86_400_000 + 1) % (1 << 32) <= 2
    assert clock.now() < 1 << 32


@given(st.floats(allow_nan=True, allow_infinity=True), st.sampled_from(wire.SLOW_SCALES))
def test_a_value_that_does_not_fit_is_missing_not_clamped(value, scale):
    packed = wire.to_int16(value, scale)
    assert packed == wire.MISSING or abs(packed / scale - value) <= 0.5001 / scale
    assert -32768 <= packed <= 32767


def live_results(float32, wearer, **changes):
    """Runs the live physiology on the chip models' readings. Returns its results each 2 s."""
    return run_live(float32, wearer, **changes)[1]


def run_live(float32, wearer, after_s=0, drift_per_s=0, **changes):
    host = Host(wearer, float32)
    state = host.load("common.state").State()
    chosen = {**settings.defaults(), "pressure_hpa": wearer.ambient.hpa, **changes}
    live = host.load("metabolism.live").Live(state, chosen, host.load("drivers.parts").STOCK)
    host.sen0322.drift_per_s = drift_per_s
    bus = host.bus()
    scd30, sen0322 = (
        host.load("drivers.scd30").SCD30(bus),
        host.load("drivers.sen0322").SEN0322(bus),
    )
    host.run(scd30.start())
    host.run(sen0322.start())
    results = []
    for tenth in range(100, int(10 * (wearer.end_s + after_s))):
        pascals = [wearer.pressure_pa(tenth / 10 + n / 50) for n in range(5)]
        roots = [
            math.sqrt(min(max(0, pa), 540) * wearer.ambient.hpa / 966 + 0.03) for pa in pascals
        ]
        live.breaths.add(round(sum(roots) / 5 * wire.ROOT_SCALE), 100)
        if tenth % 20 == 0:
            host.now = tenth / 10
            gas = host.run(scd30.read()) or state.readings[1:4]
            for at, value in enumerate((*host.run(sen0322.read()), *gas)):
                state.readings[at] = value
            live.fractions.update(chosen, live.breaths.calm_ms)
            live.update()
            results.append((*live.results(), state.flags))
    return live, results


def test_float32_costs_the_live_results_nothing():
    wearer = Wearer(protocols.ramp(300), 60, Ambient(850), flaws=IDEAL)
    single, double = (live_results(float32, wearer)[-1] for float32 in (True, False))
    assert single == pytest.approx(double, rel=2e-4, nan_ok=True)
    assert single[1] == pytest.approx(wearer.vo2max_ml_min(), rel=0.03)


def test_live_results_of_steady_breathing_through_a_calibrated_tube():
    tube = Venturi(cd=lambda reynolds: 0.85 + 0.05 * min(1, reynolds / 20_000))
    wearer = Wearer(protocols.steady(200, rate=20, ve_l_min=40), 60, tube=tube, flaws=IDEAL)
    results = live_results(True, wearer, flow_reynolds=[1, 20_000], flow_cd=[0.85, 0.9])
    vo2, _, ve, rate, rer, kcal, _ = results[-1]
    assert (vo2, ve, rate) == pytest.approx((1333, 40, 20), rel=0.02)
    assert rer == pytest.approx(0.83, abs=0.02)
    assert kcal == pytest.approx(1.333 * 4.86 * 200 / 60, rel=0.06)


def test_rer_is_withheld_while_co2_is_clipped():
    """ihewitt/VO2max issue 2."""
    results = live_results(True, Wearer(protocols.ramp(300), 60))
    clipped = [row for row in results if row[-1] & wire.CO2_CLIPPED]
    assert len(clipped) > 30
    assert all(row[0] > 0 for row in clipped)
    assert sum(not math.isnan(row[4]) for row in clipped) <= 2  # until the next breath ends


def test_the_closing_air_takes_the_cells_drift_out_of_the_result():
    wearer = Wearer(protocols.ramp(300), 60, flaws=IDEAL)
    live, _ = run_live(True, wearer, after_s=90, drift_per_s=0.015 / 400)
    assert live.vo2max < 0.94 * wearer.vo2max_ml_min()
    assert live.corrected_vo2max() == pytest.approx(wearer.vo2max_ml_min(), rel=0.03)


def test_closing_air_that_is_far_from_the_opening_air_corrects_nothing():
    wearer = Wearer(protocols.steady(60, rate=30, ve_l_min=60), 60, flaws=IDEAL)
    live, _ = run_live(True, wearer, after_s=90, drift_per_s=0.15 / 200)
    assert live.vo2max > 0 and math.isnan(live.corrected_vo2max())


def polled(readings, calm_ms, fractions=None, **calibration):
    """After a minute of these readings of O2 in per cent and CO2 in ppm, in dry gas."""
    fractions = fractions or HOST.load("metabolism.fractions").Fractions(
        HOST.load("common.state").State()
    )
    for at, value in enumerate((*readings, 25, 0)):
        fractions._state.readings[at] = value
    for _ in range(30):
        fractions.update(settings.defaults() | calibration, calm_ms)
    return fractions


def test_the_live_fractions_use_the_cells_offset_and_the_co2_gain():
    calibration = {"o2_offset_pct": -1.5, "co2_gain": 1.2}
    air = polled((20.93 - 1.5, 480), 600_000, **calibration)
    breath = polled((17 - 1.5, 36_000), 0, air, **calibration)
    assert (breath.o2, breath.co2) == pytest.approx((0.17, 0.03), rel=0.001)


def test_thin_air_makes_the_scd30_read_low_and_that_is_allowed_for():
    assert polled((17, 24_000), 0, pressure_hpa=810.6).co2 == pytest.approx(0.03, rel=0.001)


def test_less_than_a_whole_window_gives_a_vo2_but_no_highest():
    results = live_results(True, Wearer(protocols.steady(22, rate=30, ve_l_min=60), 60))
    assert results[-1][0] > 0 and math.isnan(results[-1][1])


@pytest.mark.parametrize(("hole", "counted"), [([], 2), ([wire.MISSING], 1)])
def test_a_breath_with_a_hole_in_it_is_not_counted(hole, counted):
    breaths, half, pause = (
        HOST.load("metabolism.breaths").Breaths(0.012, 0.1, 540),
        [5000] * 5,
        [0] * 9,
    )
    for root in half + pause + half + hole + half + pause + half + pause:
        breaths.add(root, 100)
    assert breaths.take()[0] == counted


@pytest.mark.parametrize(
    ("readings", "learned"), [((20.5, 600), True), ((20.5, 3000), False), ((16, 600), False)]
)
def test_stale_air_is_no_baseline(readings, learned):
    fractions = polled(readings, 600_000)
    assert (fractions.o2_gain() is not None) == (fractions.air_wait_s() == 0) == learned


def test_the_live_results_use_the_bag_and_the_warmth_calibrations():
    def vo2(flaws, **calibration):
        wearer = Wearer(protocols.steady(240, rate=30, ve_l_min=60), 60, flaws=flaws)
        return live_results(True, wearer, **calibration)[-1][0]

    truth, warming = vo2(IDEAL), dataclasses.replace(IDEAL, warmth_per_c=0.003, warmth_lag_s=60)
    assert vo2(IDEAL, bag_ratio=1.12, bag_error=0.005) == pytest.approx(truth / 1.1, rel=0.015)
    assert vo2(warming) < 0.93 * truth
    assert vo2(warming, o2_warmth_pct_c=0.3, o2_warmth_lag_s=60) == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize(("throat_mm", "low", "high"), [(20, 0, 0), (9.5, 0.125, 0.5)])
def test_the_peak_knows_how_much_of_it_was_clipped(throat_mm, low, high):
    tube = Venturi(throat_mm=throat_mm)
    wearer = Wearer(protocols.steady(60, rate=45, ve_l_min=130), 60, tube=tube, flaws=IDEAL)
    assert low <= run_live(True, wearer, throat_mm=throat_mm)[0].peak_clipped <= high


def test_a_start_with_the_mask_on_is_flagged():
    assert live_results(True, Wearer(protocols.steady(60), 0))[-1][-1] & wire.NO_BASELINE


def test_goldencheetah_vectors():
    profile = HOST.load("link.goldencheetah")
    assert profile.ventilation(30, 75) == bytes.fromhex("B80BFA004C1D")
    assert profile.gas(0.165, 0.042, 3000, 2850) == bytes.fromhex("7206A401B80B220B")
    assert profile.gas(0.165, math.nan, 3000, math.nan) == bytes.fromhex("72060000B80B0000")
