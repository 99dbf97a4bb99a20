"""The I2C bus as MicroPython's SoftI2C sees it: two lines, the chips on them, and their faults."""

import random
from dataclasses import dataclass

from vo2mask.emulator.chips.base import Chip

ENODEV = 19
ETIMEDOUT = 116  # the ESP32's number, not Linux's
FOREVER = 1 << 60
_CALL_S = 60e-6
_WEAK_PULL_UP_ERRORS = 0.3


@dataclass
class Transfer:
    result: int  # bytes acknowledged, or minus an errno
    seconds: float
    data: bytes = b""


class Bus:
    def __init__(
        self, chips: list[Chip], rng: random.Random, sda: int = 25, scl: int = 26
    ) -> None:
        self.chips = chips
        self.sda, self.scl = sda, scl
        self.pull_ups = True
        self.sda_held = 0  # clocks until it is let go, or FOREVER
        self.scl_held = False
        self.hz = 400_000
        self.timeout_s = 0.05
        self._rng = rng

    def clock_pulse(self) -> None:
        self.sda_held = max(0, self.sda_held - 1)

    def write(self, t: float, address: int, data: bytes, stop: bool = True) -> Transfer:
        return self._transfer(t, address, data, len(data), stop)

    def read(self, t: float, address: int, size: int, stop: bool = True) -> Transfer:
        return self._transfer(t, address, None, size, stop)

    def _transfer(
        self, t: float, address: int, data: bytes | None, size: int, stop: bool
    ) -> Transfer:
        seconds = _CALL_S + (9 * (size + 1) + 2) * 1.15 / self.hz
        if self.scl_held:
            return Transfer(-ETIMEDOUT, 1.2 * self.timeout_s)
        if self.sda_held:
            return Transfer(size, seconds, bytes(size if data is None else 0))
        chip = next((chip for chip in self.chips if chip.answers(t, address)), None)
        if chip is None:
            return Transfer(-ENODEV, _CALL_S + 11 / self.hz)
        stretch = chip.stretch_s()
        if stretch > self.timeout_s:  # abandoned in mid-byte, with no STOP
            self.sda_held = self._rng.randint(1, 8)
            return Transfer(-ETIMEDOUT, 1.2 * self.timeout_s)
        chip.check_bus(self.hz, stop)
        noise = chip.error_rate if self.pull_ups else max(chip.error_rate, _WEAK_PULL_UP_ERRORS)
        garbled = bool(noise) and self._rng.random() < noise
        if data is not None:
            acked = size - 1 if garbled and size else chip.write(t + seconds + stretch, data)
            return Transfer(-ENODEV if acked is None else acked, seconds + stretch)
        reply = chip.read(t, size)
        if reply is None:
            return Transfer(-ENODEV, _CALL_S + 11 / self.hz)
        reply = reply[:size].ljust(size, b"\xff")
        return Transfer(size, seconds + stretch, chip.garble(reply) if garbled else reply)
