"""VO2 and its kin over the last 30 s of whole breaths, worked out every 2 s in float32."""

from array import array

from micropython import const

from . import physics
from .air import Air
from .breaths import LONGEST_CYCLE_MS, Breaths
from .state import State
from .wire import NAN, ROOT_SCALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .settings import Settings

_WINDOW_S = const(30)
_LEAST_S = const(8)
_POLLS = const(22)  # enough for a whole window when breaths are slow
_COLUMNS = const(6)  # seconds, breaths, litres BTPS, litres of O2, litres of CO2, O2 x seconds
_TREND_EVERY = const(8)  # polls a bar: the chart covers ten minutes
TREND_ML_MIN = const(32)  # one step of `trend`


def _interpolate(x: float, xs: list[float], ys: list[float]) -> float:
    for at in range(1, len(xs)):
        if xs[at - 1] <= x < xs[at]:
            return ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])
    return ys[0] if x < xs[0] else ys[-1]


class Live:
    def __init__(self, state: State, settings: Settings) -> None:
        self._settings = settings
        self.breaths = Breaths()
        self.air = Air(state)
        self._ring = array("f", [0] * (_POLLS * _COLUMNS))
        self._head = self._polls = 0
        self.vo2 = self.ve = self.rate = self.rer = self.kcal_min = NAN
        self.restart()

    def restart(self) -> None:
        self.vo2max = NAN
        self.kcal = 0.0
        self.trend = bytearray(39)
        self._lowest_o2 = physics.FIO2

    def litres(self, area: int, mean_root: int, o2: float, co2: float) -> float:
        """The volume, as it passed the tube, of an area in root x ms."""
        air, settings = self.air, self._settings
        known = air.vapour == air.vapour  # without the SCD30, ventilation is still worth showing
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
        self.air.update(self._settings, self.breaths.calm_ms)
        count, ms, area, mean_root = self.breaths.take()
        row = self._measure(count, ms / 1000, area, mean_root) if count else (0,) * _COLUMNS
        self._head = (self._head + _COLUMNS) % len(self._ring)
        self._ring[self._head : self._head + _COLUMNS] = array("f", row)
        self._summarise()
        self._polls = (self._polls + 1) % _TREND_EVERY
        if not self._polls:
            step = min(255, int(self.vo2 / TREND_ML_MIN)) if self.vo2 > 0 else 0
            self.trend = self.trend[1:] + bytes((step,))

    def _measure(self, count: int, seconds: float, area: int, mean_root: int) -> tuple:
        air = self.air
        o2, co2 = air.o2, air.co2
        measured = co2 == co2
        if not measured:
            co2 = physics.co2_at_rer(o2, physics.estimated_rer(o2, min(self._lowest_o2, o2)))
        if o2 != o2:
            return seconds, count, self.litres(area, mean_root, 0.17, 0.04), NAN, NAN, NAN
        litres = self.litres(area, mean_root, o2, co2)
        standard = litres * physics.stpd(air.hpa, air.celsius, air.vapour)
        o2_l, co2_l = physics.haldane(standard, o2, co2)
        self.kcal += physics.weir_kcal(o2_l, co2_l)
        body = litres * physics.btps(air.hpa, air.celsius, air.vapour)
        return seconds, count, body, o2_l, co2_l if measured else NAN, o2 * seconds

    def _window(self) -> tuple[list[float], float]:
        """Each column's sum over the newest 30 s, and how many seconds of them had gas."""
        ring, at = self._ring, self._head
        sums = [0.0] * _COLUMNS
        gas_s = 0.0
        for _ in range(_POLLS):
            if ring[at]:
                share = min(1.0, (_WINDOW_S - sums[0]) / ring[at])
                has_gas = ring[at + 3] == ring[at + 3]
                for column in range(_COLUMNS if has_gas else 3):
                    sums[column] += share * ring[at + column]
                if has_gas:
                    gas_s += share * ring[at]
                if share < 1:
                    break
            at = (at - _COLUMNS) % len(ring)
        return sums, gas_s

    def _summarise(self) -> None:
        (seconds, count, litres, o2_l, co2_l, o2_s), gas_s = self._window()
        self.vo2 = self.ve = self.rate = self.rer = self.kcal_min = NAN
        if seconds < _LEAST_S or self.breaths.calm_ms > LONGEST_CYCLE_MS:
            return
        self.ve = 60 * litres / seconds
        self.rate = 60 * count / seconds
        if gas_s < _LEAST_S:
            return
        self.vo2 = 60_000 * o2_l / gas_s
        if o2_l > 0.01:
            self.rer = co2_l / o2_l
        self.kcal_min = 60 * physics.weir_kcal(o2_l, co2_l if co2_l == co2_l else o2_l) / gas_s
        if gas_s > 0.9 * _WINDOW_S:
            self._lowest_o2 = min(self._lowest_o2, o2_s / gas_s)
            if not self.vo2 <= self.vo2max:
                self.vo2max = self.vo2
