"""The chip models, driven by Sensirion's own drivers and held to the datasheets' refusals."""

import random
import time

import pytest
from sensirion_driver_adapters.i2c_adapter.i2c_channel import I2cChannel
from sensirion_i2c_driver import CrcCalculator, I2cConnection
from sensirion_i2c_driver.errors import I2cError
from sensirion_i2c_driver.transceiver_v1 import I2cTransceiverV1
from sensirion_i2c_scd30.device import Scd30Device
from sensirion_i2c_sdp.sdp.device import SdpI2cDevice

from vo2mask.emulator.chips.scd30 import SCD30
from vo2mask.emulator.chips.sdp810 import SDP810
from vo2mask.emulator.chips.sensirion import frame
from vo2mask.emulator.i2c import ETIMEDOUT, Bus
from vo2mask.emulator.scene import Ambient, Scene


class Steady(Scene):
    flow = 1.0

    def flow_l_s(self, t):
        return self.flow


class Bench(I2cTransceiverV1):
    def __init__(self):
        self.scene = Steady(Ambient(hpa=966))
        rng = random.Random(0)
        self.sdp810, self.scd30 = SDP810(self.scene, rng), SCD30(self.scene, rng)
        self.bus = Bus([self.sdp810, self.scd30], rng)
        self.bus.hz, self.bus.timeout_s = 50_000, 0.2
        self.now = 3.0

    description, channel_count = "chip models", None

    def sleep(self, seconds):
        self.now += seconds

    def transceive(self, slave_address, tx_data, rx_length, read_delay, timeout):
        if tx_data is not None:
            sent = self.bus.write(self.now, slave_address, bytes(tx_data))
            self.sleep(sent.seconds)
            if sent.result != len(tx_data):
                return self.STATUS_NACK, OSError(), b""
        if not rx_length:
            return self.STATUS_OK, None, b""
        self.sleep(read_delay)
        got = self.bus.read(self.now, slave_address, rx_length)
        self.sleep(got.seconds)
        return self.STATUS_OK if got.result > 0 else self.STATUS_NACK, OSError(), got.data


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(time, "sleep", bench.sleep)
    return bench


@pytest.fixture
def sdp(bench):
    return SdpI2cDevice(I2cConnection(bench))


@pytest.fixture
def scd(bench):
    return Scd30Device(I2cChannel(I2cConnection(bench), 0x61, CrcCalculator(8, 0x31, 0xFF, 0)))


def test_sensirions_sdp_driver_works(bench, sdp):
    assert sdp.read_product_identifier()[0] == 0x03020A01
    sdp.start_continuous_measurement_with_diff_pressure_t_comp_and_averaging()
    bench.sleep(0.03)
    pressure, temperature = sdp.read_measurement()
    # 60 L/min is 6.06 Pa at 1.2 kg/m3, and this air weighs 1.135.
    assert pressure.pascal == pytest.approx(6.06 * 1.135 / 1.2 + 0.03, abs=0.05)
    assert temperature.degrees_celsius == 24
    sdp.stop_continuous_measurement()
    sdp.trigger_measurement_with_diff_pressure_t_comp_and_averaging()
    assert sdp.read_measurement()[0].pascal == pytest.approx(pressure.pascal, abs=0.06)
    assert not bench.sdp810.abuses


def test_the_sdp810_refuses_what_the_part_refuses(bench, sdp):
    with pytest.raises(I2cError):
        sdp.read_measurement()
    sdp.start_continuous_measurement_with_diff_pressure_t_comp()
    for refused in (
        sdp.start_continuous_measurement_with_mass_flow_t_comp,
        sdp.read_product_identifier,
    ):
        with pytest.raises(I2cError):
            refused()


def test_a_late_read_of_the_sdp810_describes_only_its_last_moments(bench, sdp):
    sdp.start_continuous_measurement_with_diff_pressure_t_comp_and_averaging()
    readings = []
    for gap in (0.024, 0.05, 0.1):
        bench.sleep(0.03)
        bench.bus.read(bench.now, 0x25, 3)
        begin = bench.now
        bench.scene.flow_l_s = lambda t, begin=begin: 5.0 * (t < begin + 0.025)
        bench.sleep(gap)
        readings.append(int.from_bytes(bench.bus.read(bench.now, 0x25, 3).data[:2]))
    assert [value / readings[0] for value in readings] == pytest.approx(
        [1, 0.077, 0.0005], abs=0.003
    )


def test_sensirions_scd30_driver_works(bench, scd):
    assert tuple(scd.read_firmware_version()) == (3, 66)
    scd.set_measurement_interval(4)
    scd.activate_auto_calibration(1)
    assert (scd.get_measurement_interval(), scd.get_auto_calibration_status()) == (4, 1)
    scd.start_periodic_measurement(966)
    assert not scd.get_data_ready()
    assert scd.blocking_read_measurement_data() == pytest.approx((445, 24.5, 38.7), rel=0.07)
    scd.force_recalibration(900)
    scd.soft_reset()
    assert scd.get_force_recalibration_status() == 400
    assert scd.blocking_read_measurement_data()[0] == pytest.approx(900, abs=40)
    assert not bench.scd30.abuses


def test_the_scd30_refuses_what_the_part_refuses(bench):
    bus = bench.bus
    assert bus.write(3, 0x61, b"\x46\x00\x00\x02\x00").result < 5
    assert bus.write(3, 0x61, b"\x46\x00" + frame(1)).result < 5
    assert bus.write(3, 0x61, b"\x12\x34").result < 2
    done = bus.write(4, 0x61, b"\x02\x02", stop=False)
    assert bus.read(4 + done.seconds, 0x61, 3).data == b"\xff" * 3
    bus.hz = 400_000
    bus.write(5, 0x61, b"\x02\x02")
    assert len(bench.scd30.abuses) == 5
    bus.timeout_s = 0.0131  # the ESP32's I2C peripheral
    assert bus.write(6, 0x61, b"\x02\x02").result == -ETIMEDOUT
