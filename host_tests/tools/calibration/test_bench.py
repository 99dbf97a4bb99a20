import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from simulations import synthetic
from simulations.emulation import boot, run_cli
from vo2mask.calibration import bench
from vo2mask.cli import cli
from vo2mask.emulator import protocols
from vo2mask.emulator.wearer import Wearer
from vo2mask.recording import Gas, Meta, Pressure, Recording


def on_the_bench(seconds, o2=20.5, co2=550.0, zero_pa=0.002):
    draw = np.random.default_rng(0)
    fast, slow = np.arange(0, seconds, 0.1), np.arange(0, seconds, 2.0)
    o2, co2 = o2 + draw.normal(0, 0.04, slow.size), co2 + draw.normal(0, 10, slow.size)
    return Recording(
        "bench",
        Pressure(fast, draw.normal(zero_pa, 0.012, fast.size)),
        Gas(slow, o2, co2.clip(max=40_000), np.full(slow.size, 25.0), np.full(slow.size, 40.0)),
        meta=Meta(o2_polls=1, volume_mean=True),
    )


def boxed(share=0.18, seconds=1800):
    """Closed at 30 s and opened at 200 s. CO2 leaves far more slowly than O2 returns."""
    time_s = np.arange(0, seconds, 2.0)
    filled = share * (1 - np.exp(-(time_s.clip(30, 200) - 30) / 60))
    opened_s = (time_s - 200).clip(0)
    o2 = 20.5 * (1 - filled * np.exp(-opened_s / 60))
    return on_the_bench(seconds, o2, 550 + 1e6 * filled * np.exp(-opened_s / 240))


def failures(name, recording):
    return {check.code for check in bench.judge(name, recording).checks if not check.passed}


def test_still_air_names_what_is_wrong():
    good = on_the_bench(360)
    assert not failures("still-air", good)
    assert failures("still-air", on_the_bench(360, o2=18, zero_pa=0.3)) == {"o2", "pressure_zero"}
    assert failures("still-air", on_the_bench(100)) == {"length"}
    good.pressure.pressure_pa[::20] = np.nan
    assert failures("still-air", good) == {"pressure_rate"}


def test_the_sealed_box_is_timed():
    found = {check.code: check.value for check in bench.judge("sealed-box", boxed()).checks}
    expected = {"co2_rise": 15, "o2_lowest": 17, "o2_recovery": 1.85, "co2_recovery": 23.6}
    assert found == pytest.approx(expected, rel=0.1)
    assert not failures("sealed-box", boxed())
    assert failures("sealed-box", boxed(share=0.03)) >= {"co2_rise", "o2_lowest"}
    assert failures("sealed-box", boxed(seconds=600)) == {"co2_recovery"}


@pytest.mark.parametrize("name", bench.CHECKS)
def test_dead_sensors_fail_every_figure(name):
    empty = replace(on_the_bench(10), pressure=Pressure(), gas=Gas())
    assert not any(check.passed for check in bench.judge(name, empty).checks)


def test_recordings_are_judged_beside_the_prototype(tmp_path):
    def verify(*words):
        return CliRunner().invoke(cli, ["verify", *map(str, words)])

    synthetic.write(on_the_bench(360), tmp_path / "still-air")
    synthetic.write(on_the_bench(60), tmp_path / "breaths")
    ran = verify("--from", tmp_path)
    assert ran.exit_code == 1 and "Failed: breaths." in ran.stdout
    assert "20.50 to 20.53" in ran.stdout
    assert verify("still-air", "--from", tmp_path / "still-air").exit_code == 0
    assert verify("--from", tmp_path / "still-air").exit_code == 2


def test_guided_breaths(make_rig, tmp_path):
    rig = boot(make_rig(Wearer(protocols.steady(55, 12, 12), start_s=30)))
    ran = run_cli(rig, "verify", "breaths", "--json", "--out", tmp_path, usb=False)
    printed = json.loads(ran.stdout)
    found = {check["code"]: check["value"] for check in printed["checks"]}
    assert printed["passed"] and found["count"] == 11
    assert found["largest"] == pytest.approx(1, rel=0.03)
