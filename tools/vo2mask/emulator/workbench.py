"""Scenes for calibrating and checking a mask: a syringe, a gas bottle and a sealed box."""

import bisect
import math
from collections.abc import Sequence

from vo2mask.emulator.flaws import TYPICAL, Flaws
from vo2mask.emulator.scene import Ambient, Gas, Scene, Venturi, mix

_REST_S = 1.6
_FLUSHING_S = 3.0


class Syringe(Scene):
    """Pushes room air through the tube, and refills through the inlet valves."""

    def __init__(
        self,
        strokes_s: Sequence[float],
        start_s: float = 22.0,
        ambient: Ambient | None = None,
        tube: Venturi | None = None,
        litres: Sequence[float] | None = None,
    ) -> None:
        """`strokes_s` holds the length of each stroke, and `litres` what it really delivers."""
        super().__init__(ambient, tube)
        self._strokes = list(zip(strokes_s, litres or [3.0] * len(strokes_s), strict=True))
        self._starts = [start_s + sum(strokes_s[:n]) + n * _REST_S for n in range(len(strokes_s))]
        self.end_s = self._starts[-1] + strokes_s[-1] + _REST_S

    def flow_l_s(self, t: float) -> float:
        at = max(0, bisect.bisect_right(self._starts, t) - 1)
        seconds, litres = self._strokes[at]
        angle = math.pi * (t - self._starts[at]) / seconds
        if not 0 < angle < math.pi:
            return 0.0
        flat = 0.1 * (at % 3)  # a hand's strokes differ: some are arches, some have a level top
        shape = (math.sin(angle) + flat * math.sin(3 * angle)) / (1 + flat / 3)
        return litres / seconds * math.pi / 2 * shape


class Exposure(Scene):
    """Another gas displaces the room's from `start_s` to `end_s`, with no flow in the tube."""

    def __init__(
        self,
        o2: float,
        co2: float,
        start_s: float,
        end_s: float = math.inf,
        ambient: Ambient | None = None,
        filling_s: float = _FLUSHING_S,
        clearing_s: float = _FLUSHING_S,
        flaws: Flaws = TYPICAL,
    ) -> None:
        """The gas is dry. `filling_s` and `clearing_s` are time constants."""
        super().__init__(ambient, flaws=flaws)
        self._other = Gas(o2, co2, self.room.celsius, 0.0)
        self.start_s, self.end_s = start_s, end_s
        self._filling_s, self._clearing_s = filling_s, clearing_s

    def gas(self, t: float) -> Gas:
        share = -math.expm1(-max(0, min(t, self.end_s) - self.start_s) / self._filling_s)
        share *= math.exp(-max(0, t - self.end_s) / self._clearing_s)
        return mix(self._other, self.room, share)
