"""Ventilatory thresholds by several methods, and the training zones between them."""

from math import nan

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology.breakpoints import bend
from vo2mask.analysis.physiology.effort import Ramp
from vo2mask.analysis.result import Peak, Threshold, Zone
from vo2mask.recording import Array, BreathTable

METHODS = {
    "v_slope": "V-slope",
    "excess_co2": "Excess CO₂",
    "ve_vco2": "VE against VCO₂",
    "co2_equivalent": "Rise of VE/VCO₂",
    "o2_equivalent": "Rise of VE/VO₂*",
    "ve_vo2": "VE against VO₂*",
    "ventilation": "Bends of VE*",
    "breathing_rate": "Breathing rate*",
}
_RISE_PAST_VT1, _RISE_PAST_VT2 = 1.08, 1.15  # of VE/VO2 above its floor, by the end of the test
_ON_FLOOR = 1.04
_PAUSE = 0.85  # VO2 this far under its trend is a stop between steps
_POWER_LEAD_S = 40.0  # on a ramp, VO2 trails the load by about this


class _Bins:
    """The ramp in equal bins of at least 10 s, so that quick breaths do not weigh more."""

    def __init__(self, table: BreathTable, timeline: Timeline, ramp: Ramp) -> None:
        width_s = max(10.0, (ramp.end_s - ramp.start_s) / 120, series.median(timeline.span_s))
        ends = np.arange(ramp.end_s, ramp.start_s, -width_s)[::-1]
        self.time_s = ends - width_s / 2
        self.vo2, self.vco2, self.ve, self.rf = (
            timeline.mean(values, ends - width_s, ends)
            for values in (table.vo2_ml_min, table.vco2_ml_min, table.ve_l_min, table.rf_per_min)
        )
        self.vo2[self.vo2 < _PAUSE * self._fit_trend()] = nan
        self.trend = self._fit_trend()
        for values in (self.vco2, self.ve, self.rf):
            values[np.isnan(self.vo2)] = nan
        self.has_co2 = np.isfinite(self.vco2).sum() >= 0.8 * np.isfinite(self.vo2).sum()
        self.equivalent = series.ratio(self.ve, self.vo2)

    def _fit_trend(self) -> Array:
        """VO2 as a smooth, rising function of time."""
        known = np.isfinite(self.vo2)
        if known.sum() <= 4:
            return np.full(known.size, nan)
        curve = np.polynomial.Polynomial.fit(self.time_s[known], self.vo2[known], 4)
        return np.maximum.accumulate(curve(self.time_s))

    def over_time(self, y: Array, rows: series.Mask) -> float:
        return float(np.interp(bend(self.time_s[rows], y[rows]), self.time_s, self.trend))

    def against(self, x: Array, y: Array, rows: series.Mask) -> float:
        """The VO2 at which x, which rises through the test, reaches the bend of y against it."""
        known = np.isfinite(x)
        return float(
            np.interp(bend(x[rows], y[rows]), np.sort(x[known]), np.sort(self.vo2[known]))
        )


def find(
    table: BreathTable, timeline: Timeline, peak: Peak, ramp: Ramp
) -> tuple[Threshold | None, Threshold | None]:
    """VT2 is sought above where VE/VO2 leaves its floor, and then VT1 below VT2."""
    bins = _Bins(table, timeline, ramp)
    leaves_floor, rise = _floor_of_equivalent(bins)

    def agreed(methods: dict[str, float], low: float, high: float) -> Threshold | None:
        return _agreed(
            table, timeline, bins, {k: v for k, v in methods.items() if low <= v < high}
        )

    top, second = peak.vo2_ml_min, None
    if not rise >= _RISE_PAST_VT1:
        return None, None
    if rise >= _RISE_PAST_VT2:
        above = bins.trend >= min(leaves_floor, 0.7 * top)
        second = agreed(_second(bins, above), max(0.6 * top, leaves_floor), 0.98 * top)
    limit = second.vo2_ml_min if second else np.inf
    first = _first(bins, bins.trend <= limit) | {"o2_equivalent": leaves_floor}
    return agreed(first, 0.35 * top, min(0.85 * top, 0.97 * limit)), second


def zones(vt1: Threshold | None, vt2: Threshold | None) -> tuple[Zone, ...]:
    names = {
        (True, True): ("Easy", "Steady", "Hard"),
        (True, False): ("Easy", "Steady or hard"),
        (False, True): ("Easy or steady", "Hard"),
    }.get((bool(vt1), bool(vt2)), ())
    edges = [None, *filter(None, (vt1, vt2)), None]

    def bounds(n: int, key: str) -> tuple[float, float]:
        return getattr(edges[n], key, nan), getattr(edges[n + 1], key, nan)

    keys = ("vo2_ml_min", "hr_bpm", "power_w", "speed_km_h")
    return tuple(Zone(name, *(bounds(n, key) for key in keys)) for n, name in enumerate(names))


def _floor_of_equivalent(bins: _Bins) -> tuple[float, float]:
    """The VO2 at which VE/VO2 leaves its lowest level for good, and the factor it then rises."""
    known = np.isfinite(bins.equivalent)
    if known.sum() < 12:
        return nan, nan
    steady = series.rolling_median(bins.equivalent[known], 7)
    floor = np.percentile(steady, 20)
    last = np.flatnonzero(steady <= _ON_FLOOR * floor)[-1]
    return float(bins.trend[known][last]), float(np.median(bins.equivalent[known][-3:]) / floor)


def _first(bins: _Bins, rows: series.Mask) -> dict[str, float]:
    found = {
        "ve_vo2": bend(bins.vo2[rows], bins.ve[rows]),
        "ventilation": bins.over_time(bins.ve, rows),
    }
    if bins.has_co2:  # what clipping leaves of CO2 would bend at its own edges
        found["v_slope"] = bend(bins.vo2[rows], bins.vco2[rows])
        found["excess_co2"] = bins.over_time(
            series.ratio(bins.vco2**2, bins.vo2) - bins.vco2, rows
        )
    return found


def _second(bins: _Bins, rows: series.Mask) -> dict[str, float]:
    found = {
        "o2_equivalent": bins.over_time(bins.equivalent, rows),
        "ve_vo2": bend(bins.vo2[rows], bins.ve[rows]),
        "ventilation": bins.over_time(bins.ve, rows),
        "breathing_rate": bins.over_time(bins.rf, rows),
    }
    if bins.has_co2:
        found["ve_vco2"] = bins.against(bins.vco2, bins.ve, rows)
        found["co2_equivalent"] = bins.over_time(series.ratio(bins.ve, bins.vco2), rows)
    return found


def _agreed(
    table: BreathTable, timeline: Timeline, bins: _Bins, methods: dict[str, float]
) -> Threshold | None:
    if not methods:
        return None
    vo2 = float(np.median(list(methods.values())))
    time_s = float(np.interp(vo2, bins.trend, bins.time_s))

    def around(values: Array, lead_s: float = 0.0) -> float:
        """NaN for what did not climb with the ramp, such as a stuck strap or a fixed speed."""
        climb = timeline.mean(values, bins.time_s - 15, bins.time_s + 15)
        early, late = (
            series.median(half) for half in np.array_split(climb[np.isfinite(climb)], 2)
        )
        value = timeline.between(values, time_s - lead_s - 15, time_s - lead_s + 15)
        return value if late > 1.02 * early else nan

    return Threshold(
        vo2_ml_min=vo2,
        spread_ml_min=(min(methods.values()), max(methods.values())),
        methods=methods,
        time_s=time_s,
        hr_bpm=around(table.hr_bpm),
        power_w=around(table.power_w, _POWER_LEAD_S),
        speed_km_h=around(np.where(table.load > 0, table.load, nan), _POWER_LEAD_S),
    )
