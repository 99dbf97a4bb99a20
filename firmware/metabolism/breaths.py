"""Finds exhalations in the pressure samples as they arrive. Integers only, bar one root."""

from math import sqrt

from micropython import const

from ..common.wire import MISSING, ROOT_SCALE

# Pressures here are signed squares of the root.
_PASCAL = const(1_960_000)
_SHORTEST_MS = const(200)
LONGEST_CYCLE_MS = const(15_000)
_CALM_LIMIT_MS = const(600_000)
# What `take` returns
_COUNT = const(0)
_MS = const(1)
_AREA = const(2)
_MEAN_ROOT = const(3)
_CLIPPED_MS = const(4)


class Breaths:
    def __init__(self, noise_pa: float, zero_pa: float, limit_pa: float) -> None:
        """Takes the pressure sensor's noise, its largest zero error, and where it clips."""
        self._clipping = round(0.98 * ROOT_SCALE * sqrt(limit_pa))
        self._flowing = round(3.4 * noise_pa * _PASCAL)
        # On the stock mask this is 0.15 Pa, or 9 L/min.
        self._breath = round(max(12.5 * noise_pa, 1.5 * zero_pa) * _PASCAL)
        self.zero = 0
        self.calm_ms = _CALM_LIMIT_MS  # since air last flowed
        self.stroke = (0, 0)  # area and mean root of the exhalation under way, or else the last
        self._cycle_ms = _CALM_LIMIT_MS
        self._spoilt = False
        self._area = self._weighted = self._flow_ms = self._peak = self._clipped_ms = 0
        self._done = [0, 0, 0, 0, 0]

    def add(self, root: int, period_ms: int) -> None:
        if self.calm_ms < _CALM_LIMIT_MS:
            self.calm_ms += period_ms
            self._cycle_ms += period_ms
        if root == MISSING:
            self._spoilt = True
            return
        if root >= self._clipping:
            self._clipped_ms += period_ms
        pressure = root * abs(root) - self.zero
        if pressure > self._flowing and self._flow_ms < LONGEST_CYCLE_MS:
            root = round(sqrt(pressure))
            self._area += root * period_ms
            self._weighted += (pressure >> 12) * period_ms >> 2
            self._flow_ms += period_ms
            self._peak = max(self._peak, pressure)
            if self._peak > self._breath:
                self.calm_ms = 0
        elif self._flow_ms:
            self._finish()
        elif self._cycle_ms >= LONGEST_CYCLE_MS:
            self._spoilt = False  # a hole in a pause is in no breath
        if abs(pressure) < self._breath > self._peak and self.calm_ms > 2 * period_ms:
            self.zero += max(-self._flowing, min(self._flowing, pressure)) >> 5

    def latest(self) -> tuple[int, int]:
        """The area (root x ms) and the volume-weighted mean root of the newest exhalation."""
        if self._peak > self._breath:
            return self._area, self._weighted * 16384 // self._area
        return self.stroke

    def take(self) -> list[int]:
        """Whole breaths since the last call: count, ms, area, the last mean root, clipped ms."""
        done, self._done = self._done, [0, 0, 0, 0, 0]
        return done

    def _finish(self) -> None:
        if self._peak > self._breath and self._flow_ms >= _SHORTEST_MS:
            self.stroke = (0, 0) if self._spoilt else self.latest()
            # A cycle with a hole in it, or after a pause, counts neither as air nor as time.
            if not self._spoilt and self._cycle_ms < LONGEST_CYCLE_MS:
                done = self._done
                done[_COUNT] += 1
                done[_MS] += self._cycle_ms
                done[_AREA] += self._area
                done[_CLIPPED_MS] += self._clipped_ms
                _, done[_MEAN_ROOT] = self.stroke
            self._cycle_ms = 0
            self._spoilt = False
        self._area = self._weighted = self._flow_ms = self._peak = self._clipped_ms = 0
