"""Sensirion SCD30. It stretches the clock for the full 30 ms in every transfer."""

import random
import struct

from vo2mask.emulator.chips.base import Lag
from vo2mask.emulator.chips.sensirion import SensirionChip, frame
from vo2mask.emulator.scene import Scene, saturated_hpa

INTERVAL, SELF_CALIBRATION, TEMPERATURE_OFFSET, ALTITUDE = 0x4600, 0x5306, 0x5403, 0x5102
_START, _RECALIBRATE = 0x0010, 0x5204
_RANGES = {
    INTERVAL: range(2, 1801),
    SELF_CALIBRATION: range(2),
    TEMPERATURE_OFFSET: range(65536),
    ALTITUDE: range(65536),
    _RECALIBRATE: range(400, 2001),
    _START: (0, *range(700, 1401)),
}
_CEILING_PPM = 40_000.0
_HEATING_C = 2.5
_SLOW_CLOCK = 1.03  # its own 2 s are not the ESP32's


class SCD30(SensirionChip):
    address = 0x61
    boot_s = 1.9
    max_hz = 100_000

    def __init__(self, scene: Scene, rng: random.Random) -> None:
        self.stored = {INTERVAL: 2, SELF_CALIBRATION: 0, TEMPERATURE_OFFSET: 0, ALTITUDE: 0}
        self.stored_writes: list[int] = []
        self.measuring = False
        self.compensation_hpa = 0
        self.gain = 1.0
        self.offset_ppm = 0.0
        self.early_zeros = 0  # measurements of 0 ppm after each power-up or start
        self.long_stretch = False  # the next one takes 150 ms, as about one a day does
        self._co2 = Lag(scene, 20, lambda gas: gas.co2 * scene.wet_share(gas))
        self._vapour = Lag(scene, 8, lambda gas: gas.vapour_hpa)
        self._celsius = Lag(scene, 12, lambda gas: gas.celsius, step_s=1.0)
        super().__init__(scene, rng)

    def power_up(self, t: float) -> None:
        super().power_up(t)
        self._reference = 400
        self._delivered = 0
        self._asked: tuple[int, float] | None = None
        self._newest = self.ready_at  # time of the last measurement that was read

    def stretch_s(self) -> float:
        long, self.long_stretch = self.long_stretch, False
        return 0.150 if long else 0.030

    def check_bus(self, hz: int, stop: bool) -> None:
        super().check_bus(hz, stop)
        if not stop:
            self.abuse("a repeated start")

    def command(self, t: float, code: int, argument: int | None) -> bool:
        self._asked = None
        if argument is not None:
            return self._set(t, code, argument)
        if code == 0x0104:
            self.measuring = False
        elif code == 0xD304:
            self.power_up(t)
        elif code in (0x0202, 0x0300, 0xD100, _RECALIBRATE, *self.stored):
            self._asked = code, t
        else:
            return False
        return True

    def _set(self, t: float, code: int, value: int) -> bool:
        if value not in _RANGES.get(code, ()):
            self.abuse(f"{value} for command {code:#06x}")
            return False
        self.stored_writes.append(code)
        if code == _START:
            self.measuring, self.compensation_hpa, self._newest = True, value, t
            self._delivered = 0
        elif code == _RECALIBRATE:
            self.offset_ppm += value - self._ppm(t)
            self._reference = value
        else:
            self.stored[code] = value
        return True

    def read(self, t: float, size: int) -> bytes | None:
        asked, self._asked = self._asked, None
        if asked is None:
            return None
        if t - asked[1] <= 0.003:
            self.abuse("a read within 3 ms of its command")
            return b""
        period = self.stored[INTERVAL] * _SLOW_CLOCK
        fresh = int((t - self._newest) / period) if self.measuring else 0
        if asked[0] == 0x0300:
            self._newest += fresh * period
            return self._measurement(self._newest) if fresh else b""
        words = {0x0202: int(fresh > 0), 0xD100: 0x0342, _RECALIBRATE: self._reference}
        return frame({**words, **self.stored}[asked[0]])

    def _ppm(self, t: float) -> float:
        assumed = self.compensation_hpa or 1013.25 * (1 - self.stored[ALTITUDE] / 44330) ** 5.255
        return (
            1e6 * self._co2.at(t) * self.scene.ambient.hpa / assumed * self.gain + self.offset_ppm
        )

    def readings(self, t: float) -> tuple[float, float, float]:
        """CO2 in ppm, temperature and relative humidity."""
        ppm = self._ppm(t)
        ppm = min(_CEILING_PPM, max(0.0, ppm + self.rng.gauss(0, 10 + 0.002 * abs(ppm))))
        self._delivered += 1
        ppm *= self._delivered > self.early_zeros
        celsius = self._celsius.at(t) + _HEATING_C - self.stored[TEMPERATURE_OFFSET] / 100
        humidity = 100 * self._vapour.at(t) / saturated_hpa(celsius) + self.rng.gauss(0, 0.1)
        return ppm, celsius + self.rng.gauss(0, 0.02), min(100, humidity)

    def _measurement(self, t: float) -> bytes:
        return frame(*struct.unpack(">6H", struct.pack(">fff", *self.readings(t))))
