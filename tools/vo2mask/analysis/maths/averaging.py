"""Time-weighted means and totals of a breath table.

A row stands for the time since the row before it, so a mean over any window conserves volume.
"""

from math import isfinite

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.recording import Array, BreathTable

LONGEST_BREATH_S = 20.0
_BINNED_S = 8.0  # rows further apart than this are a cart's averaging bins
_BRIDGED_S = 30.0


def clock(seconds: float) -> str:
    """A time as minutes and seconds."""
    if not isfinite(seconds):
        return "–"
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'-' if seconds < 0 else ''}{minutes}:{rest:02}"


class Timeline:
    """The stretch of time that each row of a table stands for."""

    def __init__(self, table: BreathTable) -> None:
        self.end_s, self._slot = np.unique(table.time_s, return_inverse=True)
        steps = np.diff(self.end_s, prepend=-np.inf)
        usual = float(np.nan_to_num(series.median(steps), nan=1.0))
        own = np.nan_to_num(
            60 / self._merged(np.where(table.rf_per_min > 0, table.rf_per_min, np.nan)), nan=usual
        )
        after_pause = steps > max(LONGEST_BREATH_S, 3 * usual)
        own = np.minimum(usual if usual > _BINNED_S else own, steps)
        self.span_s = np.where(after_pause, own, steps)
        self.start_s = self.end_s - self.span_s

    @property
    def duration_s(self) -> float:
        return float(self.span_s.sum())

    def mean(self, values: Array, from_s: Array, to_s: Array) -> Array:
        """Over each window; NaN where under two thirds of it has values."""
        merged = self._merged(values)
        seconds = self._integral(np.isfinite(merged) * 1.0, from_s, to_s)
        total = self._integral(np.nan_to_num(merged), from_s, to_s)
        return series.ratio(total, np.where(seconds >= (to_s - from_s) * 2 / 3, seconds, 0))

    def between(self, values: Array, from_s: float, to_s: float) -> float:
        return float(self.mean(values, np.array([from_s]), np.array([to_s]))[0])

    def smooth(self, values: Array, window_s: float = 30.0) -> Array:
        """A centred mean for each row."""
        if not self.end_s.size:
            return values
        middle = (self.end_s - self.span_s / 2)[self._slot]
        from_s = np.maximum(middle - window_s / 2, self.start_s[0])
        return self.mean(values, from_s, np.minimum(middle + window_s / 2, self.end_s[-1]))

    def best(self, values: Array, window_s: float) -> tuple[float, float]:
        """The highest mean over a window, and the time at which that window ends."""
        # The highest mean of a step function has a window edge on one of the steps.
        ends = np.concatenate([self.end_s, self.start_s + window_s])
        if ends.size:
            ends = ends[(ends - window_s >= self.start_s[0] - 1e-6) & (ends <= self.end_s[-1])]
        means = self.mean(values, ends - window_s, ends)
        if not np.isfinite(means).any():
            return np.nan, np.nan
        top = np.nanargmax(means)
        return float(means[top]), float(ends[top])

    def total(self, per_min: Array) -> float:
        """The integral of a rate. Short stretches without values take the rate around them."""
        rate = self._merged(per_min)
        if not np.isfinite(rate).any():
            return np.nan
        around = self._merged(self.smooth(per_min, 4 * _BRIDGED_S))
        nearby = series.resample(self.end_s, self.end_s, rate, _BRIDGED_S)
        bridge = np.where(np.isfinite(around), around, nearby)
        return float(np.nansum(np.where(np.isfinite(rate), rate, bridge) * self.span_s)) / 60

    def share(self, rows: series.Mask) -> float:
        """The fraction of the time that these rows stand for."""
        return float(self._merged(rows.astype(float)) @ self.span_s) / (self.duration_s or 1.0)

    def _merged(self, values: Array) -> Array:
        """Rows that share a time stamp become their mean."""
        size, known = self.end_s.size, np.isfinite(values)
        count = np.bincount(self._slot, known, size).astype(float)
        return series.ratio(
            np.bincount(self._slot, np.where(known, values, 0), size).astype(float), count
        )

    def _integral(self, values: Array, from_s: Array, to_s: Array) -> Array:
        if not values.size:
            return np.zeros(from_s.shape)
        area = values * self.span_s
        after = np.cumsum(area)
        knots = np.maximum.accumulate(np.column_stack([self.start_s, self.end_s]).ravel())
        total = np.column_stack([after - area, after]).ravel()
        return np.interp(to_s, knots, total) - np.interp(from_s, knots, total)
