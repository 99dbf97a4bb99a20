"""Each fault at boot, as the user sees it: on the rendered screen, and on serial."""

import math

import pytest

from simulations.emulation import boot, comes_to_show, doctor, listen, run_cli, session, shows
from vo2mask.emulator import protocols
from vo2mask.emulator.chips.bosch import BMP180
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.chips.sdp810 import SDP811
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.scenarios import FAULTS, break_parts
from vo2mask.emulator.scene import Ambient, Scene
from vo2mask.emulator.wearer import Wearer
from vo2mask.models import MODELS
from vo2mask.protocol import wire

MORE_FAULTS = {
    "worn-cell": lambda rig: vars(rig.sen0322).update(version=1, worn=True),
    "dead-cell": lambda rig: setattr(rig.sen0322, "gain", 0),
    "co2-baseline": lambda rig: setattr(rig.scd30, "offset_ppm", -600),  # SparkFun issue 14
    "poor-joint": lambda rig: setattr(rig.pressure, "error_rate", 0.05),
    "bad-settings": lambda rig: rig.write_files({"settings.json": b'{"sda": 34}'}),
}


def findings(rig):
    return [line[5:] for line in rig.serial().splitlines() if line.startswith("FAIL ")]


@pytest.mark.parametrize(
    ("fault", "title", "remedy"),
    [
        ("no-sdp810", "SDP810 not found", "SDA to pin 25"),
        ("no-scd30", "SCD30 not found", "four wires"),
        ("no-sen0322", "SEN0322 not found", "four wires"),
        ("no-pull-ups", "No pull-ups", "4.7k resistor"),
        ("sda-stuck", "SDA stuck low", "pin 25 to GND"),
        ("scl-stuck", "SCL stuck low", "pin 26 to GND"),
        ("crc-errors", "SCD30 CRC errors", "Resolder"),
        ("wrong-part", "SDP810 wrong part", "part number"),
        ("pressure-offset", "Pressure not zero", "draughts"),
        ("low-o2", "Stale air", "Ventilate"),
        ("worn-cell", "O2 cell worn out", "Replace"),
        ("dead-cell", "SEN0322 bad reading", "uncap"),
        ("co2-baseline", "CO2 reads too low", "calibrate gas"),
        ("poor-joint", "SDP810 unreliable", "Resolder"),
        ("bad-settings", "Settings damaged", "sda must be one of"),
    ],
)
def test_each_fault_has_its_own_message(rig, fault, title, remedy):
    {**FAULTS, **MORE_FAULTS}[fault](rig)
    boot(rig, 5)
    assert comes_to_show(rig, title + " Any button:", 12)
    first, *others = findings(rig)
    assert first.startswith(title + ": ") and remedy in first
    assert shows(rig, first.removeprefix(title + ": "))  # all of it fits on the screen
    assert not others or fault == "no-pull-ups"


def test_breath_that_averages_to_nothing_is_no_still_air(rig):
    rig.scene.pressure_pa = lambda t: 0.8 * math.sin(2 * math.pi * t)
    assert findings(boot(rig))[0].startswith("Pressure not zero")


def test_a_one_way_sensor_cannot_be_set_to_measure_breathing_in(make_rig):
    rig = make_rig(model="instructables-20", settings={"cd_reverse": 0.9})
    assert findings(boot(rig))[0].startswith("One-way sensor")


def test_a_healthy_mask_says_so_and_shows_its_sensors(rig):
    boot(rig, 5)
    assert comes_to_show(rig, "Self-check passed SDP810, SCD30, SEN0322,", 6)
    assert "self-check done: 0 to fix" in rig.serial()
    assert comes_to_show(rig, "waiting dP O2 CO2 Gas RH Chip", 4)
    assert shows(rig, "24.0", "medium")


def test_the_mask_goes_on_with_what_works(rig):
    FAULTS["no-scd30"](rig)
    heard = listen(boot(rig), 5)
    assert all(abs(sample.values[0]) < 0.1 for sample in heard[wire.FAST])
    o2, *others = heard[wire.SLOW][-1].values
    assert o2 == pytest.approx(20.5, abs=0.2)
    assert all(value != value for value in others)


def test_stale_air_waits_for_fresh_air_or_a_press(make_rig):
    aired, pressed = (boot(make_rig(Scene(Ambient(co2_ppm=2600))), 25) for _ in range(2))
    assert shows(aired, "Stale air") and shows(pressed, "Stale air")
    aired.scene.room = Ambient().gas()
    assert comes_to_show(aired, "dP O2 CO2", 15)
    pressed.wait(pressed.press("lower"))
    assert shows(pressed, "dP O2 CO2") and comes_to_show(pressed, "Stale air at start", 6)


@pytest.mark.parametrize(
    ("model", "pins", "finding"),
    [
        ("snork", (21, 22), "Sensors on 21/22: The model is wrong. Run vo2mask settings --model"),
        ("stock", (26, 25), "Sensors on 26/25: SDP8xx, SCD30, SEN0322. Run vo2mask settings"),
        ("stock", (32, 33), "No pull-ups"),
    ],
)
def test_sensors_on_other_pins_are_looked_for(make_rig, model, pins, finding):
    rig = make_rig(model=model, settings=MODELS["stock"])
    rig.bus.sda, rig.bus.scl = pins
    first, *others = findings(boot(rig, 8))
    assert first.startswith(finding) and shows(rig, first.replace(":", "", 1))
    assert [each.split(":")[0] for each in others] == ["No sensor answers"] * (pins[0] == 32)


@pytest.mark.parametrize(
    ("model", "told", "part"),
    [
        ("instructables-16", {**MODELS["stock"], "sda": 21, "scl": 22}, "D6F-PH"),
        ("zanppa", {**MODELS["stock"], "sda": 21, "scl": 22}, "SDP801"),
        ("zanppa", MODELS["instructables-20"], "SDP801"),
        ("stock", {**MODELS["instructables-16"], "sda": 25, "scl": 26}, "SDP810"),
    ],
)
def test_a_mask_whose_parts_are_another_models_gives_no_litres(make_rig, model, told, part):
    wearer = Wearer(protocols.steady(80, 30, 60), 12, tube=BUILDS[model].tube)
    rig = boot(make_rig(wearer, model=model, settings={**told, "expect_scd30": False}))
    (finding,) = findings(rig)
    assert finding.startswith("Wrong model") and part in finding and "--model" in finding
    assert shows(rig, finding.replace(":", "", 1))

    def litres_a_minute():
        rig.run(14)
        return listen(rig, 3, usb=True)[wire.LIVE][-1].values[2]

    assert math.isnan(litres_a_minute())
    session(rig, lambda client: client.change_settings({"tube_known": True}), usb=True)
    assert not session(rig, lambda client: client.info(), usb=True)["tube"]["known"]
    run_cli(rig, "settings", "--model", model)
    assert (
        litres_a_minute() > 30 and "Wrong model" not in rig.serial().rpartition("self-check of")[2]
    )


def test_another_sdp8xx_on_the_stock_pins_is_a_stock_mask(rig):
    rig.bus.chips.remove(rig.pressure)
    rig.fit(SDP811)
    assert "self-check done: 0 to fix" in boot(rig).serial()


@pytest.mark.parametrize("model", list(MODELS)[1:])
def test_each_model_passes_with_only_its_own_drivers_loaded(make_rig, model):
    rig = boot(make_rig(model=model))
    titles = [finding.split(":")[0] for finding in findings(rig)]
    assert "self-check done" in rig.serial()
    assert titles == ["Tube not calibrated"] * (model == "snork")
    info = session(rig, lambda client: client.info(), usb=True)
    assert info["pressure_sensor"] == MODELS[model]["pressure_sensor"]
    loaded = rig.wait(rig.peek("import sys; result = list(sys.modules)"))
    has_scd30, has_sdp = rig.scd30 in rig.bus.chips, model == "zanppa"
    drivers = [name in loaded for name in ("scd30", "sdp8xx", "d6f")]
    assert drivers == [has_scd30, has_sdp, not has_sdp]
    assert ("note No SCD30" in rig.serial()) != has_scd30


def test_healthy_chips_with_quirks_pass(rig):
    break_parts(rig, ("scd30-first-zero", "sen0322-version-0"))
    assert "self-check done: 0 to fix" in boot(rig, 13).serial()


def test_optional_parts_are_found(make_rig):
    rig = make_rig(Scene(Ambient(hpa=902)))
    rig.fit(BMP180)
    rig.fit(STC31)
    hpa, ppm, *_ = listen(boot(rig), 3)[wire.EXTRA][-1].values
    assert hpa == pytest.approx(902, abs=0.2) and ppm == pytest.approx(3400, abs=2000)
    assert "ok   Barometer (bmp180)" in rig.serial()


@pytest.mark.parametrize("damage", [b"", b"\xff\xfe\x00", b'{"format": 2}', b"[]", b"x" * 3000])
def test_a_damaged_settings_file_gives_defaults_not_a_boot_loop(rig, damage):
    rig.write_files({"settings.json": damage})
    boot(rig)
    assert [finding.split(":")[0] for finding in findings(rig)] == ["Settings damaged"]
    assert rig.board.resets == [1]


def test_a_panic_is_named(rig):
    boot(rig).board.panic()
    rig.run(9)
    assert findings(rig)[0].startswith("Panic restart")
    assert doctor(rig)["Last reset"][-1] == "MISS"


def test_doctor_says_when_the_firmware_and_the_tools_differ(rig, monkeypatch):
    assert "deploy" not in run_cli(boot(rig), "doctor", "--seconds", 1).stdout
    monkeypatch.setattr("vo2mask.cli.doctor.VERSION", "9.0.0")
    said = run_cli(rig, "doctor", "--seconds", 1).stdout
    assert "the tools are 9.0.0" in said and "vo2mask deploy" in said
