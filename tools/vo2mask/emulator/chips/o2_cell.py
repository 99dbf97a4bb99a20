"""The galvanic cell inside the SEN0322: it lags, trails, bends and follows its own warmth."""

import math

from vo2mask.emulator.chips.base import Lag
from vo2mask.emulator.scene import Gas, Scene

_AIR = 0.207  # moist, where every cell is taken to read true
_RATED_C = 22.0


class Cell:
    def __init__(self, scene: Scene) -> None:
        self._scene, flaws = scene, scene.flaws
        self._quick = Lag(scene, flaws.cell_s, self._signal)
        self._slow = Lag(scene, flaws.tail_s, self._signal)
        self._celsius = Lag(scene, flaws.warmth_lag_s, lambda gas: gas.celsius, step_s=2.0)

    def _signal(self, gas: Gas) -> float:
        o2 = gas.o2 * self._scene.wet_share(gas)
        bent = _AIR * math.log(1 - o2) / math.log(1 - _AIR)
        return 100 * (o2 + self._scene.flaws.curve * (bent - o2))

    def at(self, t: float) -> float:
        """In per cent of O2, before the board's gain, offset and noise."""
        flaws, percent = self._scene.flaws, self._quick.at(t)
        if flaws.tail:
            percent += flaws.tail * (self._slow.at(t) - percent)
        if flaws.warmth_per_c:
            percent *= 1 + flaws.warmth_per_c * (self._celsius.at(t) - _RATED_C)
        return percent
