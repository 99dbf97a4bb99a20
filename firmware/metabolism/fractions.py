"""What the gas sensors' readings mean: dry fractions, freed of gain, warmth, zero and lag."""

from math import isnan

from micropython import const

from ..common import physics, state, wire
from ..common.state import State
from ..common.wire import NAN
from .breaths import LONGEST_CYCLE_MS

# Time constants, in polls of 2 s
_O2_LAG = physics.O2_TAU_S / 2
_SCD30_LAG = 10.0
_CLOSING_SCD30_LAG = 10.5  # a real one was slower than its datasheet, which would pass for breath
_STC31_LAG = 1.5
_CLEARED_MS = const(180_000)  # without breath, before the sensors count as being in room air
_FRESH_PPM = const(2000)
_STEADY_PPM = const(80)
_BASELINE_POLLS = const(20)
_MISSED_POLLS = const(5)
_UNSTEADY_MS = const(10_000)
_SETTLED = 0.0006  # between a quick and a slow mean of room air
# The closing air counts from this long after the last breath, or longer with no CO2 to go by.
_CLOSING_MS = const(30_000)
_BLIND_CLOSING_MS = const(70_000)
_CLOSING_POLLS = const(15)
_FEWEST_CLOSING_POLLS = const(5)
_CLOSING_NOISE = 0.003
_MOST_CO2_LEFT = 0.006


def _lead(now: float, before: float, lag: float) -> float:
    """The mean over the last poll of what a first-order sensor was really given."""
    return now if isnan(before) else (now + before) / 2 + lag * (now - before)


class Fractions:
    def __init__(self, shared: State) -> None:
        self._state = shared
        self._before = (NAN, NAN, NAN)
        self._polls = self._closing_polls = self._closing_age = 0
        self._air_polls = self._calm_ms = 0  # since the last breath
        self._quick = self._slow = self._wide_zero = self._cell_c = self._closing = NAN
        self.o2 = self.co2 = self.celsius = self.vapour = NAN  # co2 is NaN while it is clipped
        self.least_co2 = 0.0  # and then it is known to be above this
        self.hpa = physics.SEA_LEVEL_HPA
        self.lingering = 1.0  # how much further from room air the sensors' gas is than breath
        self.age = 0  # polls since the cell was last set by room air
        self.steady_polls = 0  # how long CO2 has stayed near `_anchor_ppm`, with no breath
        self._anchor_ppm = NAN

    def o2_gain(self) -> float | None:
        """What the cell read in room air, over the truth."""
        return self._slow / physics.FIO2 if self._polls else None

    def air_wait_s(self) -> int:
        """How much longer the mask must lie still, or 0 if its baseline is of the air now."""
        wait_ms = max(0, _CLEARED_MS - self._calm_ms)
        wait_ms += wire.SLOW_PERIOD_MS * (_BASELINE_POLLS - self._air_polls)
        if self._state.flags & wire.O2_SETTLING or self.age > _MISSED_POLLS:
            wait_ms = max(wait_ms, _UNSTEADY_MS)
        return wait_ms // 1000

    def gain_change(self, gain: float, age: int) -> float:
        """By what share the closing air shows `gain` to have been too low at that age, or NaN."""
        change = self._closing / physics.FIO2 / gain - 1
        if self._closing_polls < _FEWEST_CLOSING_POLLS or abs(change) > 0.08:
            return NAN
        change *= change**2 / (change**2 + _CLOSING_NOISE**2)  # a small one is mostly noise
        return change * min(1, age / self._closing_age)

    def update(self, settings: dict, calm_ms: int) -> None:
        o2, ppm, celsius, humidity, hpa, wide = self._state.readings[: state.HEART]
        self.hpa = hpa if hpa > 0 else settings["pressure_hpa"] or self.hpa
        self.celsius = celsius - physics.SCD_HEATING_C
        self.vapour = humidity / 100 * physics.saturation_hpa(celsius)
        blind = isnan(ppm) and not settings["expect_scd30"]
        if blind:
            worn = calm_ms < LONGEST_CYCLE_MS
            self.celsius = physics.BREATH_C if worn else physics.ROOM_C
            self.vapour = physics.BREATH_HPA if worn else physics.ROOM_HPA
        if calm_ms > wire.SLOW_PERIOD_MS and abs(ppm - self._anchor_ppm) < _STEADY_PPM:
            self.steady_polls = min(self.steady_polls + 1, 1000)
        else:
            self.steady_polls, self._anchor_ppm = 0, ppm
        dry = 1 - self.vapour / self.hpa
        offset = physics.cell_offset(settings)[0]
        o2 = (self._unwarmed(o2, settings) - offset) / 100 / dry
        co2 = ppm * 1e-6 * physics.SEA_LEVEL_HPA / self.hpa / settings["co2_gain"] / dry
        self.least_co2 = co2 / self.lingering if ppm >= physics.SCD_LIMIT_PPM else 0
        co2 = NAN if self.least_co2 else co2
        wide = wide * 1e-6 / dry
        self.age = min(self.age + 1, 100_000)
        self._calm_ms = calm_ms
        if calm_ms < _CLEARED_MS:
            self._air_polls = 0
        elif (blind or ppm < _FRESH_PPM) and o2 > 0.17:
            self._learn(o2, wide - co2)
        (last_o2, last_co2, last_wide), self._before = self._before, (o2, co2, wide)
        o2 = _lead(o2, last_o2, _O2_LAG)
        if calm_ms < _CLOSING_MS:
            self._closing_polls = 0
        elif calm_ms < _CLEARED_MS and not (blind and calm_ms < _BLIND_CLOSING_MS):
            self._close(o2, 0 if blind else _lead(co2, last_co2, _CLOSING_SCD30_LAG))
        wide = _lead(wide, last_wide, _STC31_LAG) - self._wide_zero
        self.co2 = (_lead(co2, last_co2, _SCD30_LAG) if isnan(wide) else wide) / self.lingering
        o2 /= self.o2_gain() or 1 - offset / 100 / physics.FIO2
        if settings["o2_mixture_pct"]:
            o2 = physics.unbent(o2 * dry, offset, settings["o2_mixture_pct"]) / dry
        self.o2 = physics.FIO2 + (o2 - physics.FIO2) / self.lingering
        self._state.flag(wire.CO2_CLIPPED, self.least_co2 and isnan(self.co2))
        self._state.flag(wire.NO_BASELINE, not self._polls and calm_ms < _CLEARED_MS)

    def _unwarmed(self, percent: float, settings: dict) -> float:
        """The cell's reading, freed of its warmth."""
        if settings["o2_warmth_pct_c"] is not None:
            if isnan(self._cell_c):
                self._cell_c = self.celsius
            elif not isnan(self.celsius):
                self._cell_c += (self.celsius - self._cell_c) * 2 / settings["o2_warmth_lag_s"]
            percent /= physics.warm_gain(physics.cell_warmth(settings)[0], self._cell_c)
        return percent

    def _close(self, o2: float, co2: float) -> None:
        """CO2 that is left stands for as much missing O2."""
        if co2 < _MOST_CO2_LEFT and not isnan(o2):
            o2 /= 1 - max(co2 - physics.FICO2, 0) / physics.FIO2
            self._closing = self._closing if self._closing_polls else o2
            self._closing_polls = min(self._closing_polls + 1, _CLOSING_POLLS)
            self._closing += (o2 - self._closing) / self._closing_polls
            self._closing_age = max(1, self.age - self._closing_polls)

    def _learn(self, o2: float, wide_error: float) -> None:
        if not self._polls:
            self._quick = self._slow = o2
        self._polls, self.age = min(self._polls + 1, _BASELINE_POLLS), 0
        self._air_polls = min(self._air_polls + 1, _BASELINE_POLLS)
        self._slow += (o2 - self._slow) / self._polls
        self._quick += (o2 - self._quick) / min(self._polls, 6)
        if isnan(self._wide_zero):
            self._wide_zero = wide_error
        elif not isnan(wide_error):
            self._wide_zero += (wide_error - self._wide_zero) / self._polls
        unsteady = self._polls < _BASELINE_POLLS or abs(self._quick - self._slow) > _SETTLED
        self._state.flag(wire.O2_SETTLING, unsteady)
