"""What the gas sensors' readings mean: dry fractions, freed of gain, zero and lag."""

from math import isnan

from micropython import const

from ..common import physics, state, wire
from ..common.state import State
from ..common.wire import NAN

# Time constants, in polls of 2 s
_O2_LAG = 3.25
_SCD30_LAG = 10.0
_STC31_LAG = 1.5
_CLEARED_MS = const(180_000)  # without breath, before the sensors count as being in room air
_FRESH_PPM = const(2000)
_STEADY_PPM = const(80)
_BASELINE_POLLS = const(20)
_SETTLED = 0.0006  # between a quick and a slow mean of room air


def _lead(now: float, before: float, lag: float) -> float:
    """The mean over the last poll of what a first-order sensor was really given."""
    return now if isnan(before) else (now + before) / 2 + lag * (now - before)


class Fractions:
    def __init__(self, shared: State) -> None:
        self._state = shared
        self._before = (NAN, NAN, NAN)
        self._polls = 0
        self._quick = self._slow = self._wide_zero = NAN
        self.o2 = self.co2 = self.celsius = self.vapour = NAN  # co2 is NaN while it is clipped
        self.hpa = physics.SEA_LEVEL_HPA
        self.steady_polls = 0  # how long CO2 has stayed near `_anchor_ppm`, with no breath
        self._anchor_ppm = NAN

    def o2_gain(self) -> float | None:
        """What the cell read in room air, over the truth."""
        return self._slow / physics.FIO2 if self._polls else None

    def update(self, settings: dict, calm_ms: int) -> None:
        o2, ppm, celsius, humidity, hpa, wide = self._state.readings[: state.HEART]
        self.hpa = hpa if hpa > 0 else settings["pressure_hpa"] or self.hpa
        self.celsius = celsius - physics.SCD_HEATING_C
        self.vapour = humidity / 100 * physics.saturation_hpa(celsius)
        dry = 1 - self.vapour / self.hpa
        if calm_ms > wire.SLOW_PERIOD_MS and abs(ppm - self._anchor_ppm) < _STEADY_PPM:
            self.steady_polls = min(self.steady_polls + 1, 1000)
        else:
            self.steady_polls, self._anchor_ppm = 0, ppm
        clipped = ppm >= physics.SCD_LIMIT_PPM
        o2 = (o2 - settings["o2_offset_pct"]) / 100 / dry
        co2 = ppm * 1e-6 * physics.SEA_LEVEL_HPA / self.hpa / settings["co2_gain"] / dry
        co2 = NAN if clipped else co2
        wide = wide * 1e-6 / dry
        if calm_ms >= _CLEARED_MS and ppm < _FRESH_PPM and o2 > 0.17:
            self._learn(o2, wide - co2)
        before, self._before = self._before, (o2, co2, wide)
        self.o2 = _lead(o2, before[0], _O2_LAG) / (self.o2_gain() or 1)
        self.co2 = _lead(wide, before[2], _STC31_LAG) - self._wide_zero
        if isnan(self.co2):
            self.co2 = _lead(co2, before[1], _SCD30_LAG)
        self._state.flag(wire.CO2_CLIPPED, clipped and isnan(self.co2))
        self._state.flag(wire.NO_BASELINE, not self._polls and calm_ms < _CLEARED_MS)

    def _learn(self, o2: float, wide_error: float) -> None:
        if not self._polls:
            self._quick = self._slow = o2
        self._polls = min(self._polls + 1, _BASELINE_POLLS)
        self._slow += (o2 - self._slow) / self._polls
        self._quick += (o2 - self._quick) / min(self._polls, 6)
        if isnan(self._wide_zero):
            self._wide_zero = wide_error
        elif not isnan(wide_error):
            self._wide_zero += (wide_error - self._wide_zero) / self._polls
        unsteady = self._polls < _BASELINE_POLLS or abs(self._quick - self._slow) > _SETTLED
        self._state.flag(wire.O2_SETTLING, unsteady)
