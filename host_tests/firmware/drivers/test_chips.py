import itertools
import math
from types import SimpleNamespace

import pytest

from host_tests.firmware.host import Host
from vo2mask.emulator.chips import bosch, scd30
from vo2mask.emulator.chips.sensirion import frame
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.i2c import FOREVER
from vo2mask.emulator.scene import Ambient, Gas, Scene, saturated_hpa


def fresh(host, driver):
    host.now += 2.2
    return host.run(driver.read())


@pytest.mark.parametrize(
    ("word", "crc"),
    [(0xBEEF, 0x92), (0x0000, 0x81), (0x0001, 0xB0), (0x0002, 0xE3), (0xFFFF, 0xAC)],
)
def test_crc_vectors(host, word, crc):
    assert host.load("drivers.sensirion").crc(word >> 8, word & 0xFF) == crc


def test_sdp810_decodes_the_datasheet_frames(host):
    driver = host.start("SDP810")
    host.sdp810.read = lambda t, size: bytes.fromhex("FFC483")
    assert driver.read() == -60
    host.sdp810.read = lambda t, size: bytes.fromhex("1770B9138801003C39")
    assert {driver.read() for _ in range(60)} == {6000}
    assert driver.chip_c == 25


def test_sdp810_starts_again_although_it_is_still_measuring(host):
    """PX4 pull request 18276."""
    host.start("SDP810")
    assert host.wires.write(host.now, 0x25, b"\x36\x15").result < 2
    assert host.start("SDP810").identity == "000000007e570001"
    assert host.sdp810.mode == 0x3615


def test_a_part_of_another_range_plugged_in_later_is_refused(host):
    host.sdp810.product = 0x03020B01
    assert host.fault_of(lambda: host.start("SDP810")) == "wrong part"


def test_a_flipped_bit_is_caught(host):
    driver = host.start("SDP810")
    host.sdp810.error_rate = 1
    assert {host.fault_of(driver.read) for _ in range(50)} == {"CRC errors"}


def test_a_short_acknowledge_count_is_an_error(host):
    host.sdp810.error_rate = 1
    assert host.fault_of(lambda: host.bus().write(0x25, b"\x3f\xf9")) == "CRC errors"


def test_scd30_decodes_the_datasheet_frame(host):
    driver = host.start("SCD30")
    host.scd30._measurement = lambda t: bytes.fromhex("43DBCB8C2E8F41D970E7FFF54243BF3A1B74")
    assert fresh(host, driver) == pytest.approx((439.095, 27.238, 48.807), abs=1e-3)
    assert driver.identity == "3.66"


def test_scd30_settings_are_written_only_when_they_differ(host):
    host.scd30.stored.update({scd30.SELF_CALIBRATION: 1, scd30.TEMPERATURE_OFFSET: 65000})
    host.scd30.compensation_hpa = 850
    driver = host.start("SCD30")
    assert host.scd30.stored_writes == [scd30.SELF_CALIBRATION, scd30.TEMPERATURE_OFFSET, 0x0010]
    assert list(host.scd30.stored.values()) == [2, 0, 0, 0]
    assert host.scd30.compensation_hpa == 0
    host.run(driver.start())
    assert len(host.scd30.stored_writes) == 3


def test_scd30_is_never_recalibrated_by_itself(host):
    """Adafruit_SCD30 issue 13: the reference reads 400 again after a power cycle."""
    driver = host.start("SCD30")
    with pytest.raises(ValueError, match="400 to 2000"):
        driver.recalibrate(399)
    driver.recalibrate(600)
    fresh(host, driver)
    host.scd30.power_up(host.now - 5)
    assert fresh(host, host.start("SCD30"))[0] == pytest.approx(600, abs=45)
    assert host.scd30.stored_writes.count(0x5204) == 1


def test_scd30_survives_its_longest_stretch(host):
    """ESP-IDF issue 2551 and Pycom issue 462."""
    driver = host.start("SCD30")
    host.scd30.long_stretch = True
    assert fresh(host, driver)[0] == pytest.approx(445, abs=45)
    assert host.wires.hz <= 50_000


def test_scd30_that_stops_measuring_is_started_again(host):
    driver = host.start("SCD30")
    host.scd30.measuring = False
    assert fresh(host, driver) is None
    assert host.fault_of(lambda: fresh(host, driver)) == "no data"
    host.run(driver.start())
    assert fresh(host, driver)


def test_scd30_that_is_only_rebooting_is_left_to_it(host):
    driver = host.start("SCD30")
    fresh(host, driver)
    host.scd30.power_up(host.now + 1)
    host.now += 1.5
    assert host.fault_of(lambda: fresh(host, driver)) == "no data"
    host.run(driver.start())
    assert fresh(host, driver) and host.scd30.stored_writes == [0x0010]


def test_scd30_first_zeros_are_withheld_but_a_lasting_zero_is_not(host):
    """Adafruit_CircuitPython_SCD30 issue 6."""
    host.scd30.early_zeros = 2
    driver = host.start("SCD30")
    for _ in range(2):
        assert [fresh(host, driver) for _ in range(2)] == [None, None]
        assert fresh(host, driver)[0] == pytest.approx(445, abs=45)
        host.scd30.power_up(host.now - 1.9)
    host.scd30.offset_ppm = -600
    assert [fresh(host, driver) for _ in range(3)][-1][0] == 0


@pytest.mark.parametrize(("read", "kept"), [(-0.2, 0), (100.4, 100)])
def test_scd30_in_dry_or_saturated_gas_keeps_its_co2(host, read, kept):
    driver = host.start("SCD30")
    host.scd30.readings = lambda t: (450, 24, read)
    assert fresh(host, driver) == (450, 24, kept)
    host.scd30.readings = lambda t: (450, 24, read + 25 * (read - kept))
    assert host.fault_of(lambda: fresh(host, driver)) == "bad reading"


def test_scd30_impossible_temperature_is_withheld(host):
    """SparkFun issue 27: a negative offset in the unsigned field."""
    driver = host.start("SCD30")
    host.scd30.stored[scd30.TEMPERATURE_OFFSET] = 10000
    assert host.fault_of(lambda: fresh(host, driver)) == "bad reading"


@pytest.mark.parametrize("address", [0x70, 0x71, 0x72, 0x73])
@pytest.mark.parametrize(("version", "key"), [(0xFF, 196), (0xFF, 0), (0, 196), (0x01, 300)])
def test_sen0322_at_any_address_with_any_key(host, address, version, key):
    host.sen0322.address, host.sen0322.version, host.sen0322.key = address, version, key
    assert fresh(host, host.start("SEN0322"))[0] == pytest.approx(20.48, abs=0.15)


def test_sen0322_whose_unused_version_register_wanders_is_the_old_one(host):
    honest = host.sen0322.read

    def read(t, size):
        host.sen0322.version = host.rng.randrange(2, 256)
        return honest(t, size)

    host.sen0322.read = read
    assert host.start("SEN0322").identity == "old"


def test_sen0322_real_sample_and_no_averaging(host):
    driver = host.start("SEN0322")
    host.sen0322.read = lambda t, size: bytes([106, 6, 2])
    assert fresh(host, driver)[0] == pytest.approx(20.8975, abs=1e-4)
    host.sen0322.read = lambda t, size: bytes([100, 0, 0])
    assert fresh(host, driver)[0] == pytest.approx(19.6, abs=1e-4)


@pytest.mark.parametrize("first_byte", [106 ^ 128, 106 ^ 64, 106 ^ 32, 0])
def test_sen0322_spike_costs_only_itself(host, first_byte):
    """DFRobot forum topic 28134."""
    driver = host.start("SEN0322")
    fresh(host, driver)
    honest, host.sen0322.read = host.sen0322.read, lambda t, size: bytes([first_byte, 6, 2])
    assert host.fault_of(lambda: fresh(host, driver)) == "bad reading"
    host.sen0322.read = honest
    assert fresh(host, driver)[0] == pytest.approx(20.48, abs=0.15)


def test_sen0322_keeps_its_key_through_a_restart_on_a_bad_bus(host):
    driver = host.start("SEN0322")
    honest = host.sen0322.read
    host.sen0322.read = lambda t, size: honest(t, size).replace(bytes([196]), bytes([196 ^ 128]))
    host.run(driver.start())
    assert fresh(host, driver)[0] == pytest.approx(20.48, abs=0.15)


@pytest.mark.parametrize("times", [1, 2])
def test_sen0322_key_with_a_flipped_bit_is_not_taken(host, times):
    honest, flips = host.sen0322.read, iter([196 ^ 8] * times)
    key = bytes([196])
    host.sen0322.read = lambda t, size: (
        bytes([next(flips, 196)]) if (reply := honest(t, size))[:size] == key else reply
    )
    assert host.fault_of(lambda: host.start("SEN0322")) == "CRC errors"


def test_sen0322_reports_a_worn_cell(host):
    host.sen0322.version, host.sen0322.worn = 1, True
    assert host.start("SEN0322").worn


def test_barometers_match_the_datasheet_vectors(host):
    assert host.load("drivers.bmp180").compensate(bosch.BMP180.words, 27898, 23843) == 69964
    pa = host.load("drivers.bmp280").compensate(bosch.BMP280.words, 519888, 415148)
    assert pa == pytest.approx(100653.3, abs=1)
    pa = host.load("drivers.bmp388").compensate(bosch.BMP388.words, 0x81C000, 0x6A4000)
    assert pa == pytest.approx(92302.77, abs=0.1)


def test_stc31_reads_past_four_percent_even_after_a_brown_out():
    scene = Scene()
    scene.room = Gas(0.15, 0.06, 22, 0)
    host = Host(scene)
    chip = host.fit(STC31)
    driver = host.start("STC31")
    driver.ambient = 0, 22, 1013
    chip.power_up(host.now)
    assert fresh(host, driver)[0] == pytest.approx(63_000, abs=1500)
    driver.ambient = (math.nan,) * 3
    assert fresh(host, driver)[0] == pytest.approx(63_000, abs=1500)
    assert not chip.abuses


def test_stc31_gets_the_last_humidity_again_if_it_restarts_while_the_scd30_is_out(host):
    chip, driver = host.fit(STC31), host.start("STC31")
    driver.ambient = 80, 30, 1013
    fresh(host, driver)
    told, driver.ambient = chip._set[0x3624], (math.nan,) * 3
    host.run(driver.start())
    fresh(host, driver)
    assert chip._set[0x3624] == told > 0


def test_stc31_is_told_the_air_pressure():
    host = Host(Scene(Ambient(hpa=700)))
    chip, driver = host.fit(STC31), host.start("STC31")
    driver.ambient = math.nan, math.nan, 700
    fresh(host, driver)
    assert chip._set[0x362F] == 700


@pytest.mark.parametrize("hpa", [250, 1150])
def test_a_barometers_impossible_reading_is_withheld(hpa):
    host = Host(Scene(Ambient(hpa)))
    driver = host.start("BMP280", host.fit(bosch.BMP280).address, "bmp280")
    assert host.fault_of(driver.read) == "bad reading"


def test_the_battery_is_empty_only_after_five_low_readings_in_a_row(host):
    adc = SimpleNamespace(read_uv=lambda: 1_900_000)
    battery, emptied = host.load("drivers.battery").Battery(adc), []
    for volts in [3.3] * 4 + [3.7] + [3.3] * 5:
        adc.read_uv = lambda volts=volts: round(volts * 500_000)
        battery.update()
        emptied.append(battery.empty())
    assert emptied == [False] * 9 + [True]


def test_stc31_keeps_its_own_thermometer_and_gets_the_humidity_at_that_temperature(host):
    chip = host.fit(STC31)
    host.wires.write(host.now, 0x29, b"\x36\x1e" + frame(200 * 40))  # as other firmware left it
    host.now += 0.01
    driver, air = host.start("STC31"), host.scene.room
    warm_c = air.celsius + 5
    driver.ambient = 100 * air.vapour_hpa / saturated_hpa(warm_c), warm_c, 1013
    for _ in range(2):
        fresh(host, driver)
    told_pct = chip._set[0x3624] / 655.35
    assert told_pct == pytest.approx(100 * air.vapour_hpa / saturated_hpa(air.celsius), abs=0.3)
    assert not chip.abuses


@pytest.mark.parametrize("word", range(6))
def test_every_word_of_a_frame_has_its_crc_checked(host, word):
    driver = host.start("SCD30")
    damaged = bytearray.fromhex("43DBCB8C2E8F41D970E7FFF54243BF3A1B74")
    damaged[3 * word + 1] ^= 1
    host.scd30._measurement = lambda t: bytes(damaged)
    assert host.fault_of(lambda: fresh(host, driver)) == "CRC errors"


@pytest.mark.parametrize(("celsius", "scale"), [(25, 240), (25, 0), (90, 60), (-45, 60)])
def test_sdp810_with_another_scale_or_an_impossible_temperature_is_refused(host, celsius, scale):
    driver = host.start("SDP810")
    host.sdp810.read = lambda t, size: frame(6000, 200 * celsius, scale)
    assert host.fault_of(lambda: [driver.read() for _ in range(51)]) == "bad reading"


@pytest.mark.parametrize("model", [bosch.BMP180, bosch.BMP280, bosch.BMP388])
@pytest.mark.parametrize("garbled", [(1, 0, 0), (1, 1, 0), (0, 1, 1), (1, 0, 1)])
def test_a_barometers_reads_must_all_agree(host, model, garbled):
    """A noisy line now and then flips the same bit twice."""
    chip, name = host.fit(model), model.__name__
    driver = host.start(name, chip.address, name)
    honest, flips = chip.read, itertools.cycle(garbled)
    chip.read = lambda t, size: bytes(
        byte ^ flip for flip in [next(flips)] for byte in honest(t, size)
    )
    assert host.fault_of(driver.read) == "CRC errors"


@pytest.mark.parametrize(
    ("wiring", "fault"),
    [
        ({}, None),
        ({"sda_held": 8}, None),
        ({"sda_held": FOREVER}, "SDA stuck low"),
        ({"scl_held": True}, "SCL stuck low"),
        ({"pull_ups": False}, "No pull-ups"),
    ],
)
def test_bus_diagnosis(host, wiring, fault):
    vars(host.wires).update(wiring)
    assert host.bus().fault == fault


def test_a_held_data_line_is_not_taken_for_zeros(host):
    driver = host.start("SEN0322")
    host.wires.sda_held = FOREVER
    assert host.fault_of(driver.read) == "SDA stuck low"


def test_a_dead_bus_blocks_only_once(host):
    """arduino-esp32 issue 9177."""
    bus = host.bus()
    host.wires.scl_held = True
    assert not bus.answers(0x25)
    bus.inspect()
    before = host.now
    assert not any(bus.answers(0x25) for _ in range(100))
    assert host.now == before
