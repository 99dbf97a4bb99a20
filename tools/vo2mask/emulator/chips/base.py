"""What every I2C chip model has."""

import math
import random
from collections.abc import Callable

from vo2mask.emulator.scene import Gas, Scene


class Chip:
    address: int
    boot_s = 0.0
    max_hz = 400_000

    def __init__(self, scene: Scene, rng: random.Random) -> None:
        self.scene = scene
        self.rng = rng
        self.plugged = True
        self.error_rate = 0.0  # share of transfers that are damaged
        self.abuses: list[str] = []  # what the firmware did that the datasheet forbids
        self.power_up(0.0)

    def power_up(self, t: float) -> None:
        self.ready_at = t + self.boot_s

    def plug_in(self, t: float) -> None:
        self.plugged = True
        self.power_up(t)

    def answers(self, t: float, address: int) -> bool:
        return address == self.address and self.plugged and t >= self.ready_at

    def stretch_s(self) -> float:
        return 0.0

    def check_bus(self, hz: int, stop: bool) -> None:
        if hz > self.max_hz:
            self.abuse(f"clocked at {hz} Hz")

    def abuse(self, what: str) -> None:
        if what not in self.abuses:
            self.abuses.append(what)

    def write(self, t: float, data: bytes) -> int | None:
        """How many bytes are acknowledged, or None if the address is not."""
        raise NotImplementedError

    def read(self, t: float, size: int) -> bytes | None:
        raise NotImplementedError

    def garble(self, data: bytes) -> bytes:
        bit = 1 << self.rng.randrange(8 * len(data))
        return (int.from_bytes(data) ^ bit).to_bytes(len(data))


class Lag:
    """A first-order response to some property of the gas."""

    def __init__(
        self, scene: Scene, tau_s: float, measure: Callable[[Gas], float], step_s: float = 0.19
    ) -> None:
        """The default step follows the gas within a breath, and beats with no breathing rate."""
        self._step_s = step_s
        self._scene, self.tau_s, self._measure = scene, tau_s, measure
        self._t = -math.inf
        self._value = 0.0

    def at(self, t: float) -> float:
        if t - self._t > 8 * self.tau_s:
            self._t = t - 8 * self.tau_s
            self._value = self._measure(self._scene.gas(self._t))
        steps = math.ceil((t - self._t) / self._step_s)
        for step in range(steps):
            span = (t - self._t) / steps
            target = self._measure(self._scene.gas(self._t + (step + 0.5) * span))
            self._value = target + (self._value - target) * math.exp(-span / self.tau_s)
        self._t = max(t, self._t)
        return self._value
