import asyncio
import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

from simulations.emulation import boot, meanwhile, run_cli
from simulations.rooms import simulate
from vo2mask.cli import cli
from vo2mask.cli._link import Link
from vo2mask.emulator.rooms import OccupiedRoom

TIME_S, PPM = simulate([(40, 250, 1)], period_s=10)
KNOWN = ("--volume-m3", 10, "--air-exchange-per-h", 1, "--outdoor-ppm", 420)
FAN_PIN = 27


def run(*words, **more):
    return CliRunner().invoke(cli, ["room", *map(str, words)], catch_exceptions=False, **more)


def measured(*words):
    result = json.loads(run(*words, "--json").stdout)
    return result, {warning["code"] for warning in result["warnings"]}


def table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    ("header", "columns", "more"),
    [
        ("time_s,CO₂ (ppm),eCO2", (TIME_S, PPM, 2 * PPM), ()),
        ("time_min,Carbon dioxide (%)", (TIME_S / 60, PPM / 1e4), ()),
        ("time_s,co2,Temperature (°F)", (TIME_S[::-1], PPM[::-1], 0 * PPM + 71.6), ()),
        ("time_s,a,b", (TIME_S, 0 * PPM, PPM), ("--co2-column", "b")),
        ("a,b", (TIME_S / 60, PPM / 1e4), ("--column", "time_min=a", "--column", "co2_pct=2")),
        ("time_s,co2", (TIME_S, PPM / 0.8), ("--pressure-hpa", 810.6, "--outdoor-ppm", 525)),
        (
            "time_s,co2",
            (TIME_S, PPM),
            ("--pressure-hpa", 810.6, "--outdoor-ppm", 525, "--uncompensated"),
        ),
    ],
)
def test_loggers_tables(tmp_path, header, columns, more):
    path = tmp_path / "log.csv"
    rows = (",".join(f"{value:.4f}" for value in row) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    vco2 = measured(path, *KNOWN, *more)[0]["vco2_ml_min"]
    assert vco2 == approx(250, rel=0.01)


@pytest.mark.parametrize(
    ("name", "value", "hpa"),
    [("Pressure(hPa)", 840, 840), ("Luftdruck (mmHg)", 630, 840), ("pressure", 84000, 840)]
    + [("pressure", 760, 1013.25), ("Sea level pressure (hPa)", 1020, 1013.25)],
)
def test_the_logs_own_pressure_is_used(tmp_path, name, value, hpa):
    path = table(tmp_path / "log.csv", f"time_s,co2,{name}", TIME_S, PPM, 0 * PPM + value)
    result, codes = measured(path, *KNOWN)
    assert result["vco2_ml_min"] == approx(250 * hpa / 1013.25, rel=0.01)
    assert ("pressure_assumed" in codes) == (name in result["columns"]["unused"]) == (hpa > 1000)


def test_home_assistants_history(tmp_path):
    stamps = np.datetime64("2026-01-14T10:00:00") + TIME_S.astype("timedelta64[s]")
    states = {
        "office_co2": [*PPM[:-1], "unavailable"],
        "office_temperature": [71.6],
        "eco2": [900],
    }
    rows = [
        f"sensor.{name},{state},{stamp}.000Z\n"
        for name, values in states.items()
        for state, stamp in zip(values, stamps, strict=False)
    ]
    (tmp_path / "history.csv").write_text("entity_id,state,last_changed\n" + "".join(rows))
    result, _ = measured(tmp_path / "history.csv", *KNOWN)
    assert (result["vco2_ml_min"], result["temperature_c"]) == approx((250, 22), rel=0.01)
    assert result["columns"]["used"]["co2_ppm"] == "sensor.office_co2"


def test_faulty_readings_are_flagged_and_left_out(tmp_path):
    ppm = PPM.copy()
    ppm[[50, 51, 52, 90, 140]] = 40000, 40000, 40000, 0, 3000
    result, codes = measured(table(tmp_path / "log.csv", "time_s,co2", TIME_S, ppm), *KNOWN)
    assert result["vco2_ml_min"] == approx(250, rel=0.01) and result["readings_left_out"] == 5
    assert {"co2_clipped", "co2_too_low", "co2_spikes"} <= codes


def test_the_page_plots_each_fit(tmp_path):
    readings = simulate([(20, 250, 2), (60, 0, 2)], period_s=10)
    result = run(table(tmp_path / "log.csv", "time_s,co2", *readings), "--volume-m3", 10)
    page = (tmp_path / "log-report" / "room.html").read_text(encoding="utf-8")
    assert "fitted to a decay" in result.stdout and "Cycle 1" in page and "Decay 1" in page


@pytest.mark.parametrize(
    ("header", "columns", "more", "cause"),
    [
        ("time_s,a", (TIME_S, PPM), (), "--co2-column"),
        ("time_s,co2_a,co2_b", (TIME_S, PPM, PPM), (), "--co2-column"),
        ("time_s,co2", (TIME_S % 1200, PPM), (), "time goes back"),
        ("time_s,co2", (TIME_S, 0 * PPM), (), "0 usable"),
        ("time_s,co2", (TIME_S, PPM), ("--volume-m3", "-3"), "volume cannot be"),
        ("time_s,co2", (TIME_S, PPM), ("--open-ppm", 520), "--open-ppm"),
    ],
)
def test_bad_input_is_refused(tmp_path, header, columns, more, cause):
    result = run(table(tmp_path / "log.csv", header, *columns), *KNOWN, *more)
    assert result.exit_code == 2 and cause in result.stderr


def test_public_logs(shared_data):
    logs = shared_data / "room_co2"
    two = measured(logs / "scd40_two_people.csv", "--volume-m3", 50)[0]
    assert 1200 < two["vco2_ml_min"] < 1700  # CO2 rises by some 1900 ppm/h
    for known in ((), ("--air-exchange-per-h", 0.5)):
        empty, codes = measured(logs / "scd40_empty_room.csv", "--volume-m3", 50, *known)
        assert empty["vco2_ml_min"] is None and "no_occupant" in codes
    bedroom = logs / "scd30_bedroom_2024_01_14_15.txt"
    result, codes = measured(bedroom, "--volume-m3", 30, "--air-exchange-per-h", 0.2)
    assert "co2_clipped" in codes and 100 < result["vco2_ml_min"] < 500
    result, codes = measured(bedroom, "--volume-m3", 30)  # its decays are all airings
    assert result["vco2_ml_min"] is None and "not_separable" in codes


def test_a_live_run_works_the_fan_and_outlasts_a_restart(make_rig, tmp_path):
    scene = OccupiedRoom(3, 1500, 1, aired_per_h=300, start_ppm=1200)
    rig = boot(make_rig(scene, settings={"fan_pin": FAN_PIN}))
    scene.fan = lambda: rig.board.pins.driven(FAN_PIN)

    async def restart():
        await asyncio.sleep(70)
        rig.board.power_off()
        rig.power_on()

    words = ("--fan", "--cycles", 1, "--close-ppm", 900, "--open-ppm", 1600, "--minutes", 6)
    with meanwhile(rig, restart()):
        live = run_cli(rig, "room", *KNOWN, "--volume-m3", 3, *words, "--out", tmp_path, "--json")
    assert json.loads(live.stdout)["vco2_ml_min"] == approx(1500, rel=0.03)
    told = ["Ventilate now", "Close up now", "Reconnecting", "last cycle"]
    assert sorted(told, key=live.stderr.index) == told


def test_ctrl_c_analyses_what_was_saved(rig, tmp_path):
    def interrupted(work):
        with pytest.raises(TimeoutError):
            rig.wait(asyncio.wait_for(work, 20))
        raise KeyboardInterrupt

    live = run(*KNOWN, "--out", tmp_path, "--json", obj=Link(boot(rig).ble(), interrupted))
    assert json.loads(live.stdout)["vco2_ml_min"] is None and "Stopped." in live.stderr
    assert len((tmp_path / "gas.csv").read_text().splitlines()) > 6


def test_a_fan_needs_a_pin(rig, tmp_path):
    result = run_cli(boot(rig), "room", *KNOWN, "--fan", "--out", tmp_path / "run")
    assert result.exit_code == 1 and "fan_pin" in result.stderr and not (tmp_path / "run").exists()
