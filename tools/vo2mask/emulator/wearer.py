"""A simulated wearer, who breathes a breath table through the mask."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from vo2mask.emulator.scene import Ambient, Gas, Scene, Venturi, saturated_hpa
from vo2mask.errors import InputError
from vo2mask.recording import BreathTable

_CAVITY_L = 0.25
_EXHALING = 0.52  # share of each cycle
_SHORTEST_S = 0.6
_DEEP_L = 4.5  # the deepest breath, where a table gives no rate
_BACKFLOW_S = 0.06
_BACKFLOW_L_S = 0.5  # at most: -1.5 Pa in the stock tube
_WARMING_S = 60.0
_CLEARING_S = 25.0  # room air creeps back in once the mask is off
# Flow in an exhalation is a sum of these harmonics: quick to peak, with a flat top.
_HARMONICS = ((1, 1.0), (2, 0.2), (3, 0.12))
_AREA = sum(weight * (1 - math.cos(n * math.pi)) / (n * math.pi) for n, weight in _HARMONICS)


class Breath(NamedTuple):
    start_s: float  # of the exhalation
    cycle_s: float
    btps_l: float
    o2_ml: float
    tube_l: float
    exhaled: Gas
    cavity: Gas  # before it


def _mix(start: Gas, end: Gas, left: float) -> Gas:
    return Gas(*(b + (a - b) * left for a, b in zip(start, end, strict=True)))


class Wearer(Scene):
    def __init__(
        self,
        table: BreathTable,
        start_s: float = 90.0,
        ambient: Ambient | None = None,
        tube: Venturi | None = None,
        breath_celsius: float = 31.0,
        breath_humidity: float = 90.0,
    ) -> None:
        """The mask lies in room air until `start_s`, and again after the last row."""
        super().__init__(ambient, tube)
        self.table = table
        self.start_s = start_s
        self._warm = breath_celsius, breath_humidity / 100
        self.breaths: list[Breath] = []
        self._fill(table)
        if not self.breaths:
            raise InputError(f"{table.name}: no rows with time, VO2, VCO2 and VE to replay.")
        self._starts = [breath.start_s for breath in self.breaths]
        self.end_s = self._starts[-1] + self.breaths[-1].cycle_s
        self._recent = self.breaths[0]

    def _fill(self, table: BreathTable) -> None:
        """Each row describes the time since the row before, as one breath or several."""
        rows = np.column_stack(
            [table.time_s, table.vo2_ml_min, table.vco2_ml_min, table.ve_l_min, table.rf_per_min]
        )
        rows = rows[np.isfinite(rows[:, :4]).all(axis=1) & (rows[:, 3] > 0)]
        self.offset_s = self.start_s - (float(rows[0, 0]) if len(rows) else 0.0)
        t = self.start_s
        for time_s, vo2, vco2, ve, rate in rows.tolist():
            span = time_s + self.offset_s - t
            if span >= _SHORTEST_S:
                count = max(
                    1, round(span * rate / 60) if rate > 0 else math.ceil(span * ve / 60 / _DEEP_L)
                )
                count = min(count, int(span / _SHORTEST_S))
                for at in range(count):
                    self._add(t + at * span / count, span / count, vo2, vco2, ve)
                t += span

    def _add(self, start_s: float, cycle_s: float, vo2: float, vco2: float, ve: float) -> None:
        room, minutes = self.room, cycle_s / 60
        dry_l = ve * minutes * self.ambient.dry_litres_in_lung()
        o2_l, co2_l = vo2 * minutes / 1000, vco2 * minutes / 1000
        inhaled_l = dry_l + o2_l - co2_l
        warmed = 1 - math.exp(-(start_s + cycle_s - self.start_s) / _WARMING_S)
        celsius = room.celsius + (self._warm[0] - room.celsius) * warmed
        exhaled = Gas(
            max(0.0, inhaled_l * room.o2 - o2_l) / dry_l,
            (inhaled_l * room.co2 + co2_l) / dry_l,
            celsius,
            saturated_hpa(celsius) * self._warm[1],
        )
        cavity = self._washed(self.breaths[-1], 1.0) if self.breaths else room
        tube_l = dry_l / self.ambient.dry_litres(exhaled)
        self.breaths.append(
            Breath(start_s, cycle_s, ve * minutes, 1000 * o2_l, tube_l, exhaled, cavity)
        )

    @staticmethod
    def _washed(breath: Breath, phase: float) -> Gas:
        share = sum(w * (1 - math.cos(n * math.pi * phase)) / (n * math.pi) for n, w in _HARMONICS)
        left = math.exp(-breath.tube_l * share / _AREA / _CAVITY_L)
        return _mix(breath.cavity, breath.exhaled, left)

    def _breath_at(self, t: float) -> Breath:
        if not 0 <= t - self._recent.start_s < self._recent.cycle_s:
            self._recent = self.breaths[max(0, bisect.bisect_right(self._starts, t) - 1)]
        return self._recent

    def flow_l_s(self, t: float) -> float:
        breath = self._breath_at(t)
        elapsed, exhale_s = t - breath.start_s, breath.cycle_s * _EXHALING
        if not 0 < elapsed < exhale_s + _BACKFLOW_S:
            return 0.0
        mean = breath.tube_l / exhale_s
        if elapsed > exhale_s:
            flick = math.sin(math.pi * (elapsed - exhale_s) / _BACKFLOW_S)
            return -min(_BACKFLOW_L_S, 0.3 * mean) * flick
        angle = math.pi * elapsed / exhale_s
        return mean / _AREA * sum([weight * math.sin(n * angle) for n, weight in _HARMONICS])

    def gas(self, t: float) -> Gas:
        if t <= self.start_s:
            return self.room
        breath = self._breath_at(t)
        gas = self._washed(breath, min(1.0, (t - breath.start_s) / (breath.cycle_s * _EXHALING)))
        if t > self.end_s:
            return _mix(gas, self.room, math.exp((self.end_s - t) / _CLEARING_S))
        return gas

    def at(self, column: np.ndarray, t: float) -> float:
        """A column of the table, such as heart rate, at a time of the emulation."""
        known = np.isfinite(column)
        return float(np.interp(t - self.offset_s, self.table.time_s[known], column[known]))

    def o2_litres(self) -> float:
        return sum(breath.o2_ml for breath in self.breaths) / 1000

    def vo2max_ml_min(self, window_s: float = 30.0) -> float:
        """The true highest mean."""
        edges = [*self._starts, self.end_s]
        total = np.cumsum([0, *(breath.o2_ml for breath in self.breaths)])
        ends = np.arange(self.start_s + window_s, self.end_s + 0.1, 0.1)
        taken = np.interp(ends, edges, total) - np.interp(ends - window_s, edges, total)
        return float(taken.max(initial=0) * 60 / window_s)
