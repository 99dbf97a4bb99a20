"""The parts of other people's masks: found, read, and named in the recording."""

import json

import pytest

from host_tests.firmware.host import Host
from vo2mask import models
from vo2mask.emulator.chips import bosch, d6f, sdp810
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.scene import Ambient, Scene
from vo2mask.errors import InputError
from vo2mask.protocol import settings

CHIPS = {
    "sdp810-500": sdp810.SDP810,
    "sdp800-500": sdp810.SDP800,
    "sdp801-500": sdp810.SDP801,
    "sdp811-500": sdp810.SDP811,
    "sdp800-125": sdp810.SDP800Low,
    "sdp810-125": sdp810.SDP810Low,
    "d6f-ph0025": d6f.D6F0025,
    "d6f-ph0505": d6f.D6F0505,
    "d6f-ph5050": d6f.D6F5050,
}


class Held(Scene):
    pa = 0.0

    def pressure_pa(self, t):
        return self.pa


def discover(host, **chosen):
    chosen = settings.patched(settings.defaults(), chosen)
    return host.run(host.load("startup.sensors").discover(host.bus(), chosen, False))


def fitted(name, told=None, hpa=1013.25):
    host = Host(Held(Ambient(hpa)))
    host.wires.chips.remove(host.sdp810)
    chip = host.fit(CHIPS[name])
    driver = discover(host, pressure_sensor=told or name).pressure.driver
    return host, chip, driver


def readings(host, driver, seconds):
    """In Pa, as the pressure task polls."""
    counts = []
    for _ in range(round(seconds * 50)):
        host.now += 0.02
        counts.append(driver.read())
    return [each / driver.part.counts_per_pa for each in counts if each is not None]


@pytest.mark.parametrize("name", models.parts.PARTS)
def test_each_part_is_found_and_gives_the_true_pressure_at_altitude(name):
    unnamed = "sdp810-500" if name not in ("d6f-ph0505", "d6f-ph5050") else None
    host, chip, driver = fitted(name, unnamed, hpa=800)
    host.run(driver.start())
    host.scene.pa = 40
    pa = readings(host, driver, 2)[1:]
    assert driver.part.name == name and driver.chip_c == pytest.approx(24, abs=0.1)
    assert sum(pa) / len(pa) * driver.part.reference_hpa / 800 == pytest.approx(40.1, abs=0.15)
    host.scene.pa = 900
    assert readings(host, driver, 0.2)[-1] >= driver.part.limit_pa
    assert not chip.abuses


def test_the_settings_name_the_same_parts():
    assert settings._PRESSURE_SENSORS == tuple(models.parts.PARTS)


@pytest.mark.parametrize(("frame", "counts"), [("0402E1", 2), ("040083", 0), ("79303D", 30000)])
def test_omron_crc_vectors(frame, counts):
    host, chip, driver = fitted("d6f-ph0025")
    host.run(driver.start())
    assert d6f.crc(bytes.fromhex(frame[:4])) == int(frame[4:], 16)
    chip.read = lambda t, size: bytes.fromhex(frame)
    assert readings(host, driver, 0.06) == [counts / 240]


def test_omron_flipped_bit_is_caught():
    host, chip, driver = fitted("d6f-ph0025")
    host.run(driver.start())
    honest, chip.read = chip.read, lambda t, size: chip.garble(honest(t, size))
    assert host.fault_of(lambda: readings(host, driver, 0.1)) == "CRC errors"


@pytest.mark.parametrize(("name", "told"), [("5050", "0025"), ("0505", "0025"), ("0025", "5050")])
def test_an_omron_that_rests_elsewhere_than_the_named_one_is_refused(name, told):
    host, _, driver = fitted("d6f-ph" + name, "d6f-ph" + told)
    assert host.fault_of(driver.start) == "wrong part"


@pytest.mark.parametrize("crc_at_power_up", [False, True])
def test_omron_gives_no_untrimmed_value_after_a_dip_in_its_supply(crc_at_power_up):
    host, chip, driver = fitted("d6f-ph0025")
    host.scene.pa, chip.crc_at_power_up = 60, crc_at_power_up
    host.run(driver.start())
    chip.power_up(host.now)
    if not crc_at_power_up:
        assert host.fault_of(lambda: readings(host, driver, 0.1)) == "CRC errors"
    pa = readings(host, driver, 0.5)
    assert len(pa) > 4 and pa == pytest.approx([60.15] * len(pa), abs=0.15)


def test_omron_with_swapped_hoses_reads_the_foot_of_its_range():
    host, _, driver = fitted("d6f-ph0025")
    host.run(driver.start())
    host.scene.pa = -30
    assert readings(host, driver, 1)[-8:] == [-1024 / 240] * 8


@pytest.mark.parametrize(
    "model", [bosch.BMP180, bosch.BMP280, bosch.BME280, bosch.BMP388, bosch.BMP390]
)
@pytest.mark.parametrize("hpa", [700, 1030])
def test_each_barometer_is_found_and_reads_the_air(model, hpa):
    host = Host(Scene(Ambient(hpa)))
    chip = host.fit(model)
    if model is bosch.BME280:  # as an Arduino library leaves it
        chip.write(host.now, b"\xf2\x05")
    driver = discover(host).all[-1].driver
    host.run(driver.start())
    assert host.run(driver.read())[0] == pytest.approx(hpa, abs=0.2)
    assert driver.identity == model.__name__.lower() and not chip.abuses


def test_a_plain_stc31_is_left_unused(host):
    host.fit(STC31).product = 0x08010301
    assert [sensor.name for sensor in discover(host).all] == ["SDP810", "SCD30", "SEN0322"]


def test_an_scd30_that_is_not_expected_is_waited_for_but_not_missed(host):
    host.scd30.power_up(host.now)
    assert discover(host, expect_scd30=False).co2
    host.scd30.plugged = False
    assert discover(host).co2 and not discover(host, expect_scd30=False).co2


def test_a_model_keeps_its_own_tubes_calibration_and_drops_anothers():
    stored = {**models.MODELS["snork"], "flow_reynolds": [5000], "flow_cd": [1.1], "mass_kg": 70}
    data = json.dumps(stored).encode()
    kept, notes = models.settings_file("snork", data)
    assert settings.parse(kept) == settings.parse(data) and not notes
    dropped, (note,) = models.settings_file("zanppa", data)
    assert not settings.parse(dropped)["flow_cd"] and "[1.1]" in note
    assert settings.parse(dropped)["mass_kg"] == 70
    assert "calibrate flow" in models.settings_file("snork", None)[1][0]
    with pytest.raises(InputError, match="unchanged"):
        models.settings_file("stock", b"{")
