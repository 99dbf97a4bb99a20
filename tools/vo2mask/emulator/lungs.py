"""Forced blows with known figures, and a scene in which a wearer blows them."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

from vo2mask.emulator.scene import Ambient, Gas, Scene, Venturi, saturated_hpa


@dataclass(frozen=True)
class Blast:
    """A quarter sine up to the peak, then an exponential fall with a slow part. All at BTPS."""

    pef_l_s: float
    fvc_l: float
    rise_s: float = 0.08
    slow_share: float = 0.1  # of the volume after the peak
    slow_s: float = 1.5

    @property
    def _rising_l(self) -> float:
        return 2 / math.pi * self.pef_l_s * self.rise_s

    @property
    def _falls(self) -> tuple[tuple[float, float], ...]:
        """Litres and time constant of each part."""
        left_l = self.fvc_l - self._rising_l
        slow_l = self.slow_share * left_l
        fast_s = (left_l - slow_l) / (self.pef_l_s - slow_l / self.slow_s)
        return (left_l - slow_l, fast_s), (slow_l, self.slow_s)

    @property
    def fev1_l(self) -> float:
        after_peak_s = 1 - self._rising_l / self.pef_l_s
        return self.fvc_l - sum(left * math.exp(-after_peak_s / tau) for left, tau in self._falls)

    def flow_l_s(self, t: float) -> float:
        if t < self.rise_s:
            return self.pef_l_s * math.sin(math.pi / 2 * max(t, 0) / self.rise_s)
        return sum(left / tau * math.exp((self.rise_s - t) / tau) for left, tau in self._falls)


class Blower(Scene):
    """Blows at regular times. The gas is room air until the first blow, and breath from then."""

    def __init__(
        self,
        blasts: Sequence[Blast],
        start_s: float = 25.0,
        every_s: float = 18.0,
        ambient: Ambient | None = None,
        tube: Venturi | None = None,
        breath_celsius: float = 31.0,
    ) -> None:
        super().__init__(ambient, tube)
        self._blasts = blasts
        self._starts = [start_s + n * every_s for n in range(len(blasts))]
        self._breath = Gas(0.165, 0.035, breath_celsius, 0.9 * saturated_hpa(breath_celsius))
        self._shrunk = self.ambient.dry_litres_in_lung() / self.ambient.dry_litres(self._breath)

    def flow_l_s(self, t: float) -> float:
        at = max(0, bisect.bisect_right(self._starts, t) - 1)
        return self._shrunk * self._blasts[at].flow_l_s(t - self._starts[at])

    def gas(self, t: float) -> Gas:
        return self._breath if t > self._starts[0] - 0.2 else self.room
