"""A simulated wearer, who breathes a breath table through the mask."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from vo2mask.emulator.flaws import TYPICAL, Flaws, Gusts
from vo2mask.emulator.scene import Ambient, Gas, Scene, Venturi, mix, saturated_hpa
from vo2mask.errors import InputError
from vo2mask.recording import BreathTable

_EXHALING = 0.52  # share of each cycle
_SHORTEST_S = 0.6
_DEEP_L = 4.5  # the deepest breath, where a table gives no rate
_BACKFLOW_S = 0.06
_BACKFLOW_L_S = 0.5  # at most: -1.5 Pa in the stock tube
_WARMING_S = 60.0
_COOLING_S = 90.0
# Flow in an exhalation is a sum of these harmonics: quick to peak, with a flat top.
_HARMONICS = ((1, 1.0), (2, 0.2), (3, 0.12))
_SLICES = 16  # of equal time, in which an exhalation flushes the cavity


def _volume(phase: float) -> float:
    return sum(w * (1 - math.cos(n * math.pi * phase)) / (n * math.pi) for n, w in _HARMONICS)


_AREA = _volume(1.0)
_EXHALED = np.array([_volume(at / _SLICES) / _AREA for at in range(_SLICES + 1)])


class Breath(NamedTuple):
    start_s: float  # of the exhalation
    cycle_s: float
    btps_l: float
    o2_ml: float
    tube_l: float  # what passes the tube, which a leak lessens
    exhaled: Gas  # once mixed
    cavity: list[Gas]  # at the start, and after each slice


class Wearer(Scene):
    def __init__(
        self,
        table: BreathTable | None,
        start_s: float = 90.0,
        ambient: Ambient | None = None,
        tube: Venturi | None = None,
        breath_celsius: float = 31.0,
        breath_humidity: float = 90.0,
        flaws: Flaws = TYPICAL,
    ) -> None:
        """The mask lies in room air until `start_s`, and again after the last breath.

        With no table, `breathe` adds the breaths, and must stay ahead of the clock.
        """
        super().__init__(ambient, tube, flaws)
        self.start_s = self.end_s = start_s
        self._warm = breath_celsius, breath_humidity / 100
        self._gusts = Gusts(flaws.gusts_pa)
        self.breaths: list[Breath] = []
        self._starts: list[float] = []
        self._recent: Breath | None = None
        if table is not None:
            self.table = table
            self._fill(table)
            if not self.breaths:
                raise InputError(f"{table.name}: no rows with time, VO2, VCO2 and VE to replay.")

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
                    self.breathe(t + at * span / count, span / count, vo2, vco2, ve)
                t += span

    def breathe(self, start_s: float, cycle_s: float, vo2: float, vco2: float, ve: float) -> None:
        """Add a breath after the last. VO2 and VCO2 are in mL/min, and VE in L/min."""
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
        tube_l = dry_l / self.ambient.dry_litres(exhaled)
        tube_l *= 1 - self.flaws.leak_at(start_s - self.start_s)
        cavity = [self._in_cavity(self.breaths[-1], start_s) if self.breaths else room]
        for litres, strength in zip(
            tube_l * np.diff(_EXHALED), self._strengths(ve * minutes), strict=True
        ):
            o2, co2, _, _ = mix(exhaled, room, float(strength))
            left = math.exp(-litres / self.flaws.cavity_l)
            cavity.append(mix(cavity[-1], Gas(o2, co2, celsius, exhaled.vapour_hpa), left))
        self.breaths.append(
            Breath(start_s, cycle_s, ve * minutes, 1000 * o2_l, tube_l, exhaled, cavity)
        )
        self._starts.append(start_s)
        self.end_s = start_s + cycle_s

    def _strengths(self, tidal_l: float) -> np.ndarray:
        """How far each slice is from room air, beside the mixed breath.

        The airways' room air comes first, and lung air then grows richer to the end. On carts the
        end is 1.32 times the mixture at rest, and 1.23 times at exhaustion.
        """
        dead = min(0.45, self.flaws.dead_space * (0.08 / tidal_l + 0.05))
        lung = ((_EXHALED - dead) / (1 - dead)).clip(0)
        given_off = lung + self.flaws.plateau_rise * lung**2 / 2
        return np.diff(given_off) / np.diff(_EXHALED) / given_off[-1]

    def _in_cavity(self, breath: Breath, t: float) -> Gas:
        exhale_s = breath.cycle_s * _EXHALING
        slices = (t - breath.start_s) / exhale_s * _SLICES
        if slices < _SLICES:
            at = int(slices)
            return mix(breath.cavity[at + 1], breath.cavity[at], slices - at)
        end = breath.cavity[-1]
        left = math.exp(-self.flaws.seep_per_s * (t - breath.start_s - exhale_s))
        return mix(end, self.room, left)._replace(celsius=end.celsius)  # the walls keep it warm

    def _breath_at(self, t: float) -> Breath:
        recent = self._recent
        if not recent or not 0 <= t - recent.start_s < recent.cycle_s:
            recent = self._recent = self.breaths[bisect.bisect_right(self._starts, t) - 1]
        return recent

    def _worn(self, t: float) -> bool:
        return bool(self._starts) and self._starts[0] < t < self.end_s

    def flow_l_s(self, t: float) -> float:
        if not self._worn(t):
            return 0.0
        breath = self._breath_at(t)
        elapsed, exhale_s = t - breath.start_s, breath.cycle_s * _EXHALING
        if elapsed >= exhale_s + _BACKFLOW_S:
            return 0.0
        mean = breath.tube_l / exhale_s
        if elapsed > exhale_s:
            flick = math.sin(math.pi * (elapsed - exhale_s) / _BACKFLOW_S)
            return -min(_BACKFLOW_L_S, 0.3 * mean) * flick
        angle = math.pi * elapsed / exhale_s
        return mean / _AREA * sum([weight * math.sin(n * angle) for n, weight in _HARMONICS])

    def pressure_pa(self, t: float) -> float:
        gust = self._gusts.at(t) if self.flaws.gusts_pa and self._worn(t) else 0.0
        return super().pressure_pa(t) + gust

    def gas(self, t: float) -> Gas:
        if self._worn(t):
            return self._in_cavity(self._breath_at(t), t)
        if not self.breaths or t < self.end_s:
            return self.room
        last, off_s = self._in_cavity(self.breaths[-1], self.end_s), t - self.end_s
        celsius = mix(last, self.room, math.exp(-off_s / _COOLING_S)).celsius
        cleared = mix(last, self.room, math.exp(-off_s / self.flaws.clearing_s))
        return cleared._replace(celsius=celsius)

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
