"""The ways in which a real mask departs from ideal sensors in perfectly mixed breath.

No size here was measured on a mask of ours. docs/accuracy.md gives the ground for each range.
"""

import math
import random
from dataclasses import dataclass


@dataclass(frozen=True)
class Flaws:
    """The defaults are those of an ordinary, well-built mask."""

    cavity_l: float = 0.25  # around the gas sensors
    dead_space: float = 1.0  # times an adult's: this much of each breath is still room air
    plateau_rise: float = 0.3  # of the O2 deficit, from the start of lung air to the breath's end
    seep_per_s: float = 0.05  # share of the cavity that room air replaces between breaths
    clearing_s: float = 12.0  # time constant of room air coming back once the mask is off
    cell_s: float = 6.5  # the O2 cell's time constant
    tail: float = 0.06  # the share of its response that trails behind that
    tail_s: float = 35.0
    curve: float = 0.6  # 0 is a straight cell, and 1 follows ln(1 / (1 - O2))
    warmth_per_c: float = 0.002  # what its gain rises by
    warmth_lag_s: float = 240.0
    leak: float = 0.0  # the share of each breath that misses the tube
    leak_from_s: float = 0.0  # after the first breath
    leak_growing_s: float = 0.0  # how long it takes to reach that share
    gusts_pa: float = 0.0  # a fan's, while the mask is worn

    def leak_at(self, worn_s: float) -> float:
        if worn_s < self.leak_from_s:
            return 0.0
        return self.leak * min(1.0, (worn_s - self.leak_from_s + 1) / (self.leak_growing_s + 1))


TYPICAL = Flaws()
IDEAL = Flaws(
    dead_space=0, plateau_rise=0, seep_per_s=0, clearing_s=25, tail=0, curve=0, warmth_per_c=0
)


def drawn(seed: int) -> Flaws:
    """One of the masks that people may build, with no leak and no fan."""
    between = random.Random(seed).uniform
    return Flaws(
        cavity_l=math.exp(between(math.log(0.08), 0)),
        dead_space=between(0.7, 1.5),
        plateau_rise=between(0.2, 0.4),
        seep_per_s=between(0, 0.2),
        clearing_s=between(3, 25),
        cell_s=between(3.3, 8),
        tail=between(0, 0.1),
        tail_s=between(20, 60),
        curve=between(0, 1),
        warmth_per_c=between(-0.001, 0.004),
        warmth_lag_s=between(120, 360),
    )


class Gusts:
    """A fan's pressure at the taps: a steady push, and eddies of a few hertz and slower."""

    _STEP_S = 0.05
    _EDDY_S = 0.5

    def __init__(self, pa: float) -> None:
        gauss, kept = random.Random(0).gauss, math.exp(-self._STEP_S / self._EDDY_S)
        eddy, self._pa = 0.0, []
        for _ in range(4999 if pa else 1):
            eddy = kept * eddy + gauss(0, math.sqrt(1 - kept**2))
            self._pa.append(pa * (0.7 + eddy))

    def at(self, t: float) -> float:
        return self._pa[int(t / self._STEP_S) % len(self._pa)]
