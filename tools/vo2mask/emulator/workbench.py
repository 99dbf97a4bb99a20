"""Scenes for calibrating and checking a mask: a syringe, boxes, a mixture and a bag."""

import bisect
import math
import random
from collections.abc import Sequence
from dataclasses import replace

from vo2mask.emulator.flaws import TYPICAL, Flaws
from vo2mask.emulator.hands import ORDINARY, Hands
from vo2mask.emulator.scene import Ambient, Gas, Scene, Venturi, mix, saturated_hpa
from vo2mask.emulator.wearer import Wearer

_REST_S = 1.6
_FLUSHING_S = 3.0
AIR_L, INERT_L = 2.4, 0.6  # in one filling of the syringe
AIR_STROKES, INERT_STROKES, _STROKE_L = 4, 1, 3.0
_BOX_S = 70.0  # the time constant with which the mask's air follows the box's

STROKES_S = (5.6, 5.0, 4.4, 4.0, 2.2, 2.0, 1.8, 1.6, 1.1, 1.0, 0.9, 0.8)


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
        self.over_s = self.end_s + 3

    def flow_l_s(self, t: float) -> float:
        at = max(0, bisect.bisect_right(self._starts, t) - 1)
        seconds, litres = self._strokes[at]
        angle = math.pi * (t - self._starts[at]) / seconds
        if not 0 < angle < math.pi:
            return 0.0
        flat = 0.1 * (at % 3)  # a hand's strokes differ: some are arches, some have a level top
        shape = (math.sin(angle) + flat * math.sin(3 * angle)) / (1 + flat / 3)
        return litres / seconds * math.pi / 2 * shape


def pumping(tube: Venturi, ambient: Ambient | None = None, hands: Hands = ORDINARY) -> Syringe:
    """The strokes that `calibrate flow` asks for."""
    slower = max(1, (20 / tube.throat_mm) ** 2)
    litres = [_STROKE_L * hands.syringe] * len(STROKES_S)
    return Syringe([slower * seconds for seconds in STROKES_S], 20, ambient, tube, litres)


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


class Mixing(Exposure):
    """Room air thinned with nitrogen, and sent slowly through the cavity and the tube.

    It is made by whole strokes into a bag, or else by a part stroke in the syringe itself.
    """

    over_s = 420.0
    _FLOW_L_S = 0.06

    def __init__(
        self,
        ambient: Ambient | None = None,
        flaws: Flaws = TYPICAL,
        hands: Hands = ORDINARY,
        whole_strokes: bool = True,
    ) -> None:
        filling_s = flaws.cavity_l / self._FLOW_L_S
        super().__init__(0, 0, 130, 900, ambient, filling_s, flaws.clearing_s, flaws)
        by_strokes = AIR_STROKES * _STROKE_L, INERT_STROKES * _STROKE_L
        air_l, inert_l = by_strokes if whole_strokes else (AIR_L, INERT_L)
        share, room = 1 - hands.inert_share(air_l, inert_l, whole_strokes), self.room
        moist = Gas(0, 0, room.celsius, share * room.vapour_hpa)
        of_dry = share * self.wet_share(room) / self.wet_share(moist)
        self._other = moist._replace(o2=of_dry * room.o2, co2=of_dry * room.co2)

    def flow_l_s(self, t: float) -> float:
        """A hand squeezes, and then takes a new grip."""
        squeezing = self.start_s < t < self.end_s
        return squeezing * self._FLOW_L_S * math.pi * max(0.0, math.sin(t))


class WarmBox(Scene):
    """Room air, then a box with a warm bottle in it, then the room again."""

    start_s, end_s, over_s = 190.0, 910.0, 1630.0

    def __init__(
        self, ambient: Ambient | None = None, flaws: Flaws = TYPICAL, hands: Hands = ORDINARY
    ) -> None:
        felt = replace(flaws, warmth_per_c=flaws.warmth_per_c * hands.cell_warming)
        super().__init__(ambient, flaws=felt)

    def gas(self, t: float) -> Gas:
        share = -math.expm1(-max(0, min(t, self.end_s) - self.start_s) / _BOX_S)
        share *= math.exp(-max(0, t - self.end_s) / _BOX_S)
        return self.room._replace(celsius=self.room.celsius + 12 * share)


class BagRun(Wearer):
    """Five minutes of hard work. The breath of the last half minute is then squeezed through."""

    def __init__(
        self,
        ambient: Ambient | None = None,
        tube: Venturi | None = None,
        flaws: Flaws = TYPICAL,
        seed: int = 0,
        hands: Hands = ORDINARY,
    ) -> None:
        super().__init__(None, 100.0, ambient, tube, flaws=flaws)
        rng = random.Random(seed)
        vo2, rate, ve_vo2 = rng.uniform(2000, 3200), rng.uniform(26, 38), rng.uniform(0.023, 0.03)
        while self.end_s < self.start_s + 300:
            depth, cycle_s = rng.gauss(1, 0.08), 60 / rate * rng.gauss(1, 0.08)
            ve = depth * vo2 * ve_vo2 * rng.gauss(1, 0.04)
            self.breathe(self.end_s, cycle_s, depth * vo2, 0.97 * depth * vo2, ve)
        opened_s = self.end_s - 30 + rng.uniform(-3, 3)  # the helper is never quite on time
        caught = [breath for breath in self.breaths if breath.start_s >= opened_s]
        litres = sum(breath.tube_l for breath in caught)
        o2 = sum(breath.tube_l * breath.exhaled.o2 for breath in caught) / litres
        co2 = sum(breath.tube_l * breath.exhaled.co2 for breath in caught) / litres
        o2, co2, celsius, _ = mix(self.room, self.room._replace(o2=o2, co2=co2), hands.bag_air)
        self._bag = Gas(o2, co2, celsius, saturated_hpa(celsius))
        self._squeezed_s = self.end_s + rng.uniform(8, 15)
        self._flow_l_s = 0.8 * litres / 90
        self.over_s = self._squeezed_s + 120

    def flow_l_s(self, t: float) -> float:
        if 0 < t - self._squeezed_s < 90:
            return self._flow_l_s * (1 + 0.3 * math.sin(t))
        return super().flow_l_s(t)

    def gas(self, t: float) -> Gas:
        if t <= self._squeezed_s:
            return super().gas(t)
        squeezing_s = t - self._squeezed_s
        left = math.exp(-min(squeezing_s, 90) * self._flow_l_s / self.flaws.cavity_l)
        gas = mix(super().gas(self._squeezed_s), self._bag, left)
        gas = mix(gas, self.room, math.exp(-max(0, squeezing_s - 90) / self.flaws.clearing_s))
        return gas._replace(celsius=super().gas(t).celsius)
