import json
from dataclasses import replace

import numpy as np
import pytest

from simulations import synthetic
from simulations.emulation import boot, run_cli, session
from vo2mask.calibration import gases
from vo2mask.calibration.gases import Mixture
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.workbench import Exposure
from vo2mask.recording import Gas, Meta, Pressure, Recording

HPA = 900.0


def exposed(o2=16.0, co2=3.0, seconds=320, offset=0.4, co2_gain=1.05, air_ppm=450):
    """Room air for 80 s, then a dry mixture, as sensors with known errors read them."""
    time_s, draw = np.arange(0, seconds, 2.0), np.random.default_rng(0)

    def lagged(air, mixture, tau_s, noise):
        left = np.exp(-(time_s - 80).clip(0) / tau_s)
        return mixture + (air - mixture) * left + draw.normal(0, noise, time_s.size)

    wet = 1 - 12.7 / HPA  # 40 %RH at 25 C
    ppm = co2_gain * HPA / 1013.25 * lagged(air_ppm * wet, 1e4 * co2, 20, 10)
    gas = Gas(
        time_s,
        0.96 * lagged(20.93 * wet, o2, 6.5, 0.04) + offset,
        ppm.clip(0, 40_000),
        np.full(time_s.size, 25.0),
        lagged(40, 0, 8, 0.05).clip(0),
    )
    return Recording("gas", Pressure(), gas, meta=Meta(pressure_hpa=HPA, o2_polls=1))


def test_a_mixture_gives_the_o2_offset_and_the_co2_gain():
    found = gases.calibrate(exposed(), Mixture(16, 3)).settings
    assert found["o2_offset_pct"] == pytest.approx(0.4, abs=0.1)
    assert found["co2_gain"] == pytest.approx(1.05, abs=0.004)


def test_a_mixture_over_the_ceiling_sets_only_o2():
    outcome = gases.calibrate(exposed(co2=5), Mixture(16, 5))
    assert list(outcome.settings) == ["o2_offset_pct", "o2_mixture_pct", "o2_offset_error"]
    assert [notice.code for notice in outcome.warnings] == ["co2_clipped"]


@pytest.mark.parametrize(
    ("recording", "mixture", "failed"),
    [
        (exposed(seconds=160), Mixture(16, 3), {"steady_mixture"}),
        (exposed(seconds=40), Mixture(), {"steady_air"}),
        (exposed(), Mixture(12, 3), {"o2_offset"}),
        (exposed(co2=5), Mixture(co2_pct=5), {"co2_gain"}),
        (exposed(o2=16.25, co2=2.85, offset=0, co2_gain=1), Mixture(16, 3), {"dilution"}),
        (exposed(air_ppm=-200), Mixture(16, 3), {"co2_air"}),
        (replace(exposed(), gas=Gas()), Mixture(16, 3), {"steady_air"}),
    ],
)
def test_a_doubtful_calibration_has_nothing_to_store(recording, mixture, failed):
    outcome = gases.calibrate(recording, mixture)
    assert {check.code for check in outcome.checks if not check.passed} == failed
    assert not outcome.settings


def test_steady_breathing_is_not_a_mixture():
    recording, _ = synthetic.record(synthetic.steady(seconds=400), synthetic.Setup(own=True))
    assert gases.calibrate(recording, Mixture(17, 3)).checks[-1].code == "steady_mixture"


def test_the_scd30_is_left_alone_without_a_yes(make_rig, tmp_path):
    rig = boot(make_rig(settings={"pressure_hpa": 1013}))
    ran = run_cli(rig, "calibrate", "gas", "--recalibrate-co2", 600, "--out", tmp_path, input="\n")
    assert ran.exit_code == 0 and "left as it was" in ran.stderr
    assert rig.scd30.offset_ppm == 0


def test_guided_calibration_waits_to_recalibrate_and_stores_the_rest(make_rig, tmp_path):
    rig = make_rig(
        Exposure(0.16, 0.00045, start_s=145, flaws=IDEAL), settings={"pressure_hpa": 1013}
    )
    rig.sen0322.offset_percent, rig.scd30.offset_ppm = -0.5, 300
    options = "--o2-pct 16 --recalibrate-co2 450 --json".split()
    ran = run_cli(boot(rig), "calibrate", "gas", *options, "--out", tmp_path, input="y\n")
    assert "two minutes of steady air" in ran.stderr
    assert json.loads(ran.stdout)["co2_recalibrated"]
    assert rig.scd30.offset_ppm == pytest.approx(0, abs=30)
    stored = session(rig, lambda client: client.info(), usb=True)["calibration"]
    assert stored["o2_offset_pct"] == pytest.approx(-0.5, abs=0.1)
    assert stored["co2_gain"] == 1
