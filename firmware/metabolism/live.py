"""VO2 and its kin over the last 30 s of whole breaths, worked out every 2 s in float32."""

from array import array
from math import isnan

from micropython import const

from ..common import physics
from ..common.state import State
from ..common.wire import NAN, ROOT_SCALE
from .breaths import LONGEST_CYCLE_MS, Breaths
from .fractions import Fractions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..drivers.parts import Part

_WINDOW_MS = const(30_000)
_LEAST_MS = const(8000)
_POLLS = const(22)  # enough for a whole window when breaths are slow
# A row of the ring is in integers, whose sums allocate nothing.
_MS = const(0)
_THOUSANDTHS = const(1)  # of a breath
_BODY_ML = const(2)
_GAS_MS = const(3)  # this and the next two are 0 unless the gas was known
_O2_TENTHS = const(4)  # of a mL
_O2_BY_MS = const(5)  # the fraction x 10 ms
_CO2_MS = const(6)  # this and the next are 0 unless CO2 was measured
_CO2_TENTHS = const(7)
_CLIPPED_MS = const(8)  # at the pressure sensor's limit
_COLUMNS = const(9)
_TREND_EVERY = const(8)  # polls a bar: the chart covers ten minutes
TREND_ML_MIN = const(32)  # one step of `trend`


def _interpolate(x: float, xs: list[float], ys: list[float]) -> float:
    for at in range(1, len(xs)):
        if xs[at - 1] <= x < xs[at]:
            return ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])
    return ys[0] if x < xs[0] else ys[-1]


class Live:
    def __init__(self, state: State, settings: dict, part: Part) -> None:
        self._settings = settings
        self._reference_hpa = part.reference_hpa
        self.breaths = Breaths(part.noise_pa, part.zero_pa, part.limit_pa)
        self.fractions = Fractions(state)
        self._ring = array("i", [0] * (_POLLS * _COLUMNS))
        self._head = self._polls = 0
        self.vo2 = self.ve = self.rate = self.rer = self.kcal_min = NAN
        self.restart()

    def restart(self) -> None:
        self.vo2max = NAN
        self.peak_clipped = 0.0  # the share of its 30 s in which flow was beyond measure
        self.kcal = 0.0
        self.trend = bytearray(39)
        self._lowest_o2 = self._o2 = physics.FIO2
        self._peak = (NAN, NAN, 0)  # the gain's leverage on `vo2max`, that gain, and its age
        self.begin_mean()

    def begin_mean(self) -> None:
        self._mean, self._mean_polls, self._mean_from = NAN, 0, self._peak

    def corrected_vo2max(self) -> float:
        """With the cell's gain as the closing air shows it to have been. NaN without that air."""
        return self._corrected(self.vo2max, *self._peak)

    def corrected_mean(self) -> float:
        """The same, for the mean VO2 since `begin_mean`."""
        leverage, gain, age = self._mean_from
        return self._corrected(self._mean, leverage, gain, age - self._mean_polls // 2)

    def _corrected(self, vo2: float, leverage: float, gain: float, age: int) -> float:
        return vo2 * (1 + leverage * self.fractions.gain_change(gain, age))

    def results(self) -> tuple[float, ...]:
        return self.vo2, self.vo2max, self.ve, self.rate, self.rer, self.kcal

    def litres(self, area: int, mean_root: int, o2: float, co2: float) -> float:
        """The volume, as it passed the tube, of an area in root x ms."""
        air, settings = self.fractions, self._settings
        if not (settings["tube_known"] or settings["flow_cd"]):
            return NAN
        known = not isnan(air.vapour)  # with the SCD30 failed, ventilation is still worth showing
        celsius = air.celsius if known else 25.0
        rho = physics.density(air.hpa, celsius, air.vapour if known else 20.0, o2, co2)
        throat, cd = settings["throat_mm"], settings["cd"]
        one_pa = self._reference_hpa / air.hpa
        per_root = physics.venturi_l_s(one_pa, rho, settings["inlet_mm"], throat, 1) / ROOT_SCALE
        if settings["flow_cd"]:
            reynolds = physics.reynolds(per_root * cd * mean_root, rho, celsius, throat)
            cd = _interpolate(reynolds, settings["flow_reynolds"], settings["flow_cd"])
        return per_root * cd * area / 1000

    def update(self) -> None:
        """Call each 2 s, after `fractions.update`."""
        count, ms, area, mean_root, clipped_ms = self.breaths.take()
        ring = self._ring
        head = self._head = (self._head + _COLUMNS) % len(ring)
        for at in range(head, head + _COLUMNS):
            ring[at] = 0
        if count:
            ring[head + _CLIPPED_MS] = clipped_ms
            self._measure(count, ms, area, mean_root)
        self._summarise()
        self._polls = (self._polls + 1) % _TREND_EVERY
        if not self._polls:
            step = min(255, int(self.vo2 / TREND_ML_MIN)) if self.vo2 > 0 else 0
            self.trend = self.trend[1:] + bytes((step,))

    def _measure(self, count: int, ms: int, area: int, mean_root: int) -> None:
        """Fills the ring's newest row."""
        air, ring, row = self.fractions, self._ring, self._head
        o2, co2 = air.o2, air.co2
        known, measured = 0.05 < o2 < 0.25, -0.02 < co2 < 0.2
        if not known:
            o2, co2 = 0.17, 0.04
        elif not measured:
            steady = self._o2 if self.vo2 > 0 else o2
            rer = physics.estimated_rer(steady, min(self._lowest_o2, steady))
            co2 = max(physics.co2_at_rer(o2, rer), air.least_co2)
        litres = self.litres(area, mean_root, o2, co2)
        if isnan(litres):
            return
        ring[row + _MS], ring[row + _THOUSANDTHS] = ms, 1000 * count
        ring[row + _BODY_ML] = round(1000 * litres)
        if not known:
            return
        standard = litres * physics.stpd(air.hpa, air.celsius, air.vapour)
        o2_l, co2_l = physics.haldane(standard, o2, co2)
        self.kcal += physics.weir_kcal(o2_l, co2_l)
        ring[row + _BODY_ML] = round(1000 * standard / physics.stpd(air.hpa, 37.0, 62.7))
        ring[row + _GAS_MS], ring[row + _O2_TENTHS] = ms, round(10_000 * o2_l)
        ring[row + _O2_BY_MS] = round(10 * ms * o2)
        if measured:
            ring[row + _CO2_MS], ring[row + _CO2_TENTHS] = ms, round(10_000 * co2_l)

    def _window(self) -> list[int]:
        """Each column's sum over the newest 30 s."""
        ring, at = self._ring, self._head
        sums = [0] * _COLUMNS
        for _ in range(_POLLS):
            if ring[at + _MS]:
                share = min(1024, 1024 * (_WINDOW_MS - sums[_MS]) // ring[at + _MS])
                for column in range(_COLUMNS):
                    sums[column] += share * ring[at + column] >> 10
                if share < 1024:
                    break
            at = (at - _COLUMNS) % len(ring)
        return sums

    def _summarise(self) -> None:
        ms, count, body_ml, gas_ms, o2, o2_ms, co2_ms, co2, clipped_ms = self._window()
        self.vo2 = self.ve = self.rate = self.rer = self.kcal_min = NAN
        if ms < _LEAST_MS or self.breaths.calm_ms > LONGEST_CYCLE_MS:
            return
        self.ve = 60 * body_ml / ms
        self.rate = 60 * count / ms
        air, settings = self.fractions, self._settings
        if settings["bag_ratio"]:
            air.lingering = physics.bag_ratio_at(
                physics.bag_ratio(settings)[0],
                settings["bag_tidal_l"],
                settings["bag_per_min"],
                max(self.ve / self.rate, 0.4),
                max(self.rate, 12),
            )
        if gas_ms < _LEAST_MS:
            return
        self.vo2, self._o2 = 6000.0 * o2 / gas_ms, o2_ms / (10 * gas_ms)
        if co2_ms == gas_ms and self.vo2 > 50:
            self.rer = co2 / o2
        rer = self.rer if self.rer > 0 else 1  # which moves the energy by 4 % at most
        self.kcal_min = physics.weir_kcal(1, rer) * self.vo2 / 1000
        if gas_ms > _WINDOW_MS * 9 // 10:
            self._keep(co2_ms / gas_ms, clipped_ms / ms)

    def _keep(self, measured: float, clipped: float) -> None:
        """Takes in a whole window, with the shares that had CO2 measured and flow clipped."""
        air = self.fractions
        self._lowest_o2 = min(self._lowest_o2, self._o2)
        deficit = max(physics.FIO2 - self._o2, 0.005)
        # An estimate of CO2 moves with O2, and so takes back a fifth of the change.
        leverage = (physics.FIO2 / air.lingering / deficit - 1) * (1 + measured / 4)
        self._mean_from = leverage, air.o2_gain() or NAN, air.age - _WINDOW_MS // 4000
        self._mean_polls += 1
        self._mean = self._mean if self._mean_polls > 1 else self.vo2
        self._mean += (self.vo2 - self._mean) / self._mean_polls
        if not self.vo2 <= self.vo2max:
            self.vo2max, self._peak, self.peak_clipped = self.vo2, self._mean_from, clipped
