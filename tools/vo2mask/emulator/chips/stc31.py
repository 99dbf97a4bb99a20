"""Sensirion STC31-C. The size of its cross-sensitivities is assumed, not from a datasheet."""

import random

from vo2mask.emulator.chips.base import Lag
from vo2mask.emulator.chips.sensirion import SensirionChip, frame
from vo2mask.emulator.scene import Scene, saturated_hpa

_MODE, _HUMIDITY, _TEMPERATURE, _PRESSURE = 0x3615, 0x3624, 0x361E, 0x362F
_SLEEP = 0x3677
_TOLERATED_C = 0.7  # between a temperature that it is given and its own
_RANGES = {
    _MODE: (0, 1, 2, 3, 0x10, 0x11, 0x12, 0x13),
    _HUMIDITY: range(65536),
    _TEMPERATURE: range(65536),
    _PRESSURE: range(600, 1201),
}


class STC31(SensirionChip):
    address = 0x29
    boot_s = 0.014
    max_hz = 1_000_000
    product = 0x08010304  # the plain STC31 ends in 01, and has only the modes 0 to 3

    def __init__(self, scene: Scene, rng: random.Random) -> None:
        self.offset_percent = 0.3
        self._percent = Lag(scene, 3, lambda gas: 100 * gas.co2 * scene.wet_share(gas))
        self._celsius = Lag(scene, 12, lambda gas: gas.celsius, step_s=1.0)
        super().__init__(scene, rng)

    def power_up(self, t: float) -> None:
        super().power_up(t)
        self._set = {_HUMIDITY: 0, _PRESSURE: 1013}
        self._reply = b""
        self._identify = False
        self._measured = -1.0
        self._asleep = False

    def answers(self, t: float, address: int) -> bool:
        if self._asleep and address == self.address:  # it wakes unacknowledged, with nothing set
            self.power_up(t)
        return super().answers(t, address)

    def command(self, t: float, code: int, argument: int | None) -> bool:
        identify, self._identify, self._reply = self._identify, code == 0x367C, b""
        if argument is not None:
            lacking = code == _MODE and argument > 3 and self.product & 0xFF < 4
            if lacking or argument not in _RANGES.get(code, ()):
                self.abuse(f"{argument} for command {code:#06x}")
                return False
            self._set[code], self.ready_at = argument, t + 0.001
        elif code == 0xE102 and identify:
            self._reply = frame(self.product >> 16, self.product, 0, 0, 0x7E57, 0x0002)
            self.ready_at = t + 0.010
        elif code == _SLEEP:
            self._asleep = True
        elif code == 0x3639:
            self._measure(t)
        else:
            return code == 0x367C
        return True

    def percent(self, t: float) -> float:
        """If it is told the true humidity and pressure."""
        return self._percent.at(t) + self.offset_percent + self.rng.gauss(0, 0.05)

    def _measure(self, t: float) -> None:
        if t - self._measured < 1:
            self.abuse("more than one measurement a second")
        self._measured, self.ready_at = t, t + 0.110
        gas = self.scene.gas(t)
        own_c = self._celsius.at(t)
        celsius = self._set.get(_TEMPERATURE, 200 * own_c) / 200
        if abs(celsius - own_c) > _TOLERATED_C:
            self.abuse(f"a temperature more than {_TOLERATED_C} C from its own")
        told = self._set[_HUMIDITY] / 65535 * saturated_hpa(celsius)
        percent = self.percent(t)
        percent += 0.01 * (told - gas.vapour_hpa)
        percent += 0.001 * (self._set[_PRESSURE] - self.scene.ambient.hpa)
        if self._set.get(_MODE) not in (0x11, 0x13):
            percent = self.rng.uniform(0, 20)  # undefined
        self._reply = frame(round(16384 + percent * 327.68), round(celsius * 200))

    def read(self, t: float, size: int) -> bytes | None:
        reply, self._reply = self._reply, b""
        return reply or None
