"""A ramp as smooth curves against VO2, from which thresholds and zones are read."""

from math import nan

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology.breakpoints import bend
from vo2mask.analysis.physiology.ramp import Ramp
from vo2mask.recording import Array, BreathTable

ON_FLOOR = 1.04
_PAUSE = 0.85  # VO2 this far under its trend is a stop between steps
_STORES_S = 60.0  # while the body's CO2 stores fill, the curves bend without any threshold
FEWEST_BINS = 12
_LOAD_LEAD_S = 40.0  # on a ramp, VO2 trails the load by about this
_NEARBY_S = 45.0


class Bins:
    """The ramp in equal bins of time, so that quick breaths do not weigh more."""

    def __init__(self, table: BreathTable, timeline: Timeline, ramp: Ramp) -> None:
        length_s = ramp.end_s - ramp.start_s
        width_s = max(min(10.0, length_s / 36), length_s / 120, series.median(timeline.span_s))
        ends = np.arange(ramp.end_s, ramp.start_s, -width_s)[::-1]
        self.time_s = ends - width_s / 2
        self.vo2, vco2, ve, rf = (
            timeline.mean(values, ends - width_s, ends)
            for values in (table.vo2_ml_min, table.vco2_ml_min, table.ve_l_min, table.rf_per_min)
        )
        self.vo2[self.vo2 < _PAUSE * self._fit_trend()] = nan
        self.trend = self._fit_trend()
        self.settled = ends > ramp.start_s + min(_STORES_S, length_s / 5)
        # A deep breath raises all three at once, so their ratios scatter less than they do.
        self.rer, self.ve_vo2 = series.ratio(vco2, self.vo2), series.ratio(ve, self.vo2)
        self.ve_vco2 = series.ratio(self.ve_vo2, self.rer)
        self.rf = np.where(np.isfinite(self.vo2), rf, nan)
        # What clipping leaves of CO2 would bend at its own edges.
        self.has_co2 = np.isfinite(self.rer).sum() >= 0.8 * np.isfinite(self.vo2).sum()
        self._readings = [
            timeline.mean(
                np.where(values > 0, values, nan), ends - width_s - lead_s, ends - lead_s
            )
            for values, lead_s in (
                (table.hr_bpm, 0),
                (table.power_w, _LOAD_LEAD_S),
                (table.load, _LOAD_LEAD_S),
            )
        ]

    def _fit_trend(self) -> Array:
        """VO2 as a smooth, rising function of time."""
        known = np.isfinite(self.vo2)
        if known.sum() <= 4:
            return np.full(known.size, nan)
        place = np.linspace(-1, 1, known.size)
        return np.maximum.accumulate(
            np.polyval(np.polyfit(place[known], self.vo2[known], 4), place)
        )

    def bend(self, x: Array, y: Array, rows: series.Mask, *, from_level: bool = False) -> float:
        """The VO2 at which x, which rises through the test, reaches the bend of y against it."""
        at, known = bend(x[rows], y[rows], from_level=from_level), np.isfinite(x)
        return float(np.interp(at, np.sort(x[known]), self.trend[known])) if known.any() else nan

    def leaves_floor(self, values: Array) -> tuple[float, float]:
        """The VO2 at which values leave their lowest level for good, and the factor they rise."""
        known = values > 0
        if known.sum() < FEWEST_BINS:
            return nan, nan
        steady = series.rolling_median(values[known], 7 if known.sum() >= 20 else 3)
        floor = np.percentile(steady, 20)
        last = np.flatnonzero(steady <= ON_FLOOR * floor)[-1]
        return float(self.trend[known][last]), float(np.median(values[known][-3:]) / floor)

    def readings_at(self, vo2: float) -> tuple[float, float, float, float]:
        """Time, heart rate, power and speed at a VO2 that lies on the ramp or a little below."""
        if not (self.trend.size and 0.85 * self.trend[0] <= vo2 and np.ptp(self.trend) > 0):
            return nan, nan, nan, nan
        below_s = max(self.trend[0] - vo2, 0) * np.ptp(self.time_s) / np.ptp(self.trend)
        time_s = float(np.interp(vo2, self.trend, self.time_s) - below_s)
        hr, power, speed = (self._around(values, time_s) for values in self._readings)
        return time_s, hr, power, speed

    def _around(self, values: Array, time_s: float) -> float:
        """NaN for what did not climb with the ramp, such as a stuck strap or a fixed speed."""
        known = np.isfinite(values)
        early, late = (series.median(half) for half in np.array_split(values[known], 2))
        reach_s = max(_NEARBY_S, np.ptp(self.time_s) / 6)  # wide enough to even out steps
        near = known & (abs(self.time_s - max(time_s, self.time_s[0] + reach_s)) <= reach_s)
        if near.sum() < 2 or not late > 1.02 * early:
            return nan
        on_line = np.polyfit(self.time_s[near] - time_s, values[near], 1)[1]
        return float(min(on_line, values[near].max()))
