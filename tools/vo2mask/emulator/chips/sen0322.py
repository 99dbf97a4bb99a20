"""DFRobot SEN0322, with the old or the new firmware."""

import random

from vo2mask.emulator.chips.base import Chip
from vo2mask.emulator.chips.o2_cell import Cell
from vo2mask.emulator.scene import Scene

_NOISE_PERCENT = 0.04


class SEN0322(Chip):
    address = 0x73
    boot_s = 1.0
    max_hz = 100_000

    def __init__(self, scene: Scene, rng: random.Random) -> None:
        self.version = 0xFF
        self.key = 196  # thousandths of a percent for each microampere; 0 if never calibrated
        self.worn = False
        self.gain = 0.99
        self.drift_per_s = 0.0
        self.offset_percent = 0.0
        self.response = Cell(scene)
        super().__init__(scene, rng)

    def power_up(self, t: float) -> None:
        super().power_up(t)
        self._register = 0

    def write(self, t: float, data: bytes) -> int | None:
        if data[1:]:
            self.abuse(f"a write to register {data[0]:#04x}, which changes its calibration")
        self._register = data[0] if data else self._register
        return len(data)

    def percent(self, t: float) -> float:
        percent = self.response.at(t) * (self.gain + self.drift_per_s * t)
        return percent + self.offset_percent + self.rng.gauss(0, _NOISE_PERCENT)

    def read(self, t: float, size: int) -> bytes | None:
        new = self.version == 0x01
        if self._register == 0x03:
            hundredths = max(0, round(100 * self.percent(t) / (self.key / 1000 or 20.9 / 120)))
            return bytes([min(255, hundredths // 100), hundredths // 10 % 10, hundredths % 10])
        if self._register == 0x0A:
            return self.key.to_bytes(2 if new else 1, "little")
        if self._register == 0x0E and new:
            return bytes([not self.worn])
        return bytes([self.version]) if self._register == 0x0F else b""

    def garble(self, data: bytes) -> bytes:
        """The fault that owners report: the first byte gains 128."""
        return bytes([data[0] ^ 0x80]) + data[1:]
