"""VO2 and its kin over the last 30 s of whole breaths, worked out every 2 s in float32."""

from array import array
from math import isnan

from micropython import const

from ..common import physics
from ..common.state import State
from ..common.wire import NAN, ROOT_SCALE
from .breaths import LONGEST_CYCLE_MS, Breaths
from .fractions import Fractions

_WINDOW_MS = const(30_000)
_LEAST_MS = const(8000)
_POLLS = const(22)  # enough for a whole window when breaths are slow
# A row of the ring is in integers, whose sums allocate nothing: ms, thousandths of a breath,
# mL BTPS; then, if the gas was known, ms again, 0.1 mL of O2, O2 fraction x 10 ms; then, if CO2
# was measured, ms again and 0.1 mL of CO2.
_COLUMNS = const(8)
_TREND_EVERY = const(8)  # polls a bar: the chart covers ten minutes
TREND_ML_MIN = const(32)  # one step of `trend`


def _interpolate(x: float, xs: list[float], ys: list[float]) -> float:
    for at in range(1, len(xs)):
        if xs[at - 1] <= x < xs[at]:
            return ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])
    return ys[0] if x < xs[0] else ys[-1]


class Live:
    def __init__(self, state: State, settings: dict) -> None:
        self._settings = settings
        self.breaths = Breaths()
        self.fractions = Fractions(state)
        self._ring = array("i", [0] * (_POLLS * _COLUMNS))
        self._head = self._polls = 0
        self.vo2 = self.ve = self.rate = self.rer = self.kcal_min = NAN
        self.restart()

    def restart(self) -> None:
        self.vo2max = NAN
        self.kcal = 0.0
        self.trend = bytearray(39)
        self._lowest_o2 = physics.FIO2

    def results(self) -> tuple[float, ...]:
        return self.vo2, self.vo2max, self.ve, self.rate, self.rer, self.kcal

    def litres(self, area: int, mean_root: int, o2: float, co2: float) -> float:
        """The volume, as it passed the tube, of an area in root x ms."""
        air, settings = self.fractions, self._settings
        known = not isnan(air.vapour)  # without the SCD30, ventilation is still worth showing
        celsius = air.celsius if known else 25.0
        rho = physics.density(air.hpa, celsius, air.vapour if known else 20.0, o2, co2)
        throat, cd = settings["throat_mm"], settings["cd"]
        one_pa = physics.SDP_HPA / air.hpa
        per_root = physics.venturi_l_s(one_pa, rho, settings["inlet_mm"], throat, 1) / ROOT_SCALE
        if settings["flow_cd"]:
            reynolds = physics.reynolds(per_root * cd * mean_root, rho, celsius, throat)
            cd = _interpolate(reynolds, settings["flow_reynolds"], settings["flow_cd"])
        return per_root * cd * area / 1000

    def update(self) -> None:
        """Call each 2 s, after `air.update`."""
        count, ms, area, mean_root = self.breaths.take()
        row = self._measure(count, ms, area, mean_root) if count else ()
        self._head = (self._head + _COLUMNS) % len(self._ring)
        for column in range(_COLUMNS):
            self._ring[self._head + column] = round(row[column]) if column < len(row) else 0
        self._summarise()
        self._polls = (self._polls + 1) % _TREND_EVERY
        if not self._polls:
            step = min(255, int(self.vo2 / TREND_ML_MIN)) if self.vo2 > 0 else 0
            self.trend = self.trend[1:] + bytes((step,))

    def _measure(self, count: int, ms: int, area: int, mean_root: int) -> tuple:
        air = self.fractions
        o2, co2 = air.o2, air.co2
        if not 0.05 < o2 < 0.25:
            return ms, 1000 * count, 1000 * self.litres(area, mean_root, 0.17, 0.04)
        measured = -0.02 < co2 < 0.2
        if not measured:
            co2 = physics.co2_at_rer(o2, physics.estimated_rer(o2, min(self._lowest_o2, o2)))
        litres = self.litres(area, mean_root, o2, co2)
        standard = litres * physics.stpd(air.hpa, air.celsius, air.vapour)
        o2_l, co2_l = physics.haldane(standard, o2, co2)
        self.kcal += physics.weir_kcal(o2_l, co2_l)
        body_ml = 1000 * litres * physics.btps(air.hpa, air.celsius, air.vapour)
        row = ms, 1000 * count, body_ml, ms, 10_000 * o2_l, 10 * o2 * ms
        return row + (ms, 10_000 * co2_l) if measured else row

    def _window(self) -> list[int]:
        """Each column's sum over the newest 30 s."""
        ring, at = self._ring, self._head
        sums = [0] * _COLUMNS
        for _ in range(_POLLS):
            if ring[at]:
                share = min(1024, 1024 * (_WINDOW_MS - sums[0]) // ring[at])
                for column in range(_COLUMNS):
                    sums[column] += share * ring[at + column] >> 10
                if share < 1024:
                    break
            at = (at - _COLUMNS) % len(ring)
        return sums

    def _summarise(self) -> None:
        ms, count, body_ml, gas_ms, o2, o2_ms, co2_ms, co2 = self._window()
        self.vo2 = self.ve = self.rate = self.rer = self.kcal_min = NAN
        if ms < _LEAST_MS or self.breaths.calm_ms > LONGEST_CYCLE_MS:
            return
        self.ve = 60 * body_ml / ms
        self.rate = 60 * count / ms
        if gas_ms < _LEAST_MS:
            return
        self.vo2 = 6000.0 * o2 / gas_ms
        if co2_ms == gas_ms and self.vo2 > 50:
            self.rer = co2 / o2
        rer = self.rer if self.rer > 0 else 1  # which moves the energy by 4 % at most
        self.kcal_min = physics.weir_kcal(1, rer) * self.vo2 / 1000
        if gas_ms > _WINDOW_MS * 9 // 10:
            self._lowest_o2 = min(self._lowest_o2, o2_ms / (10 * gas_ms))
            if not self.vo2 <= self.vo2max:
                self.vo2max = self.vo2
