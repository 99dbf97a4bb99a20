"""Ventilatory thresholds by several methods, and the training zones between them."""

from collections.abc import Iterator
from math import nan

import numpy as np

from vo2mask.analysis import series
from vo2mask.analysis.averaging import Timeline
from vo2mask.analysis.breakpoints import bends
from vo2mask.analysis.effort import Ramp
from vo2mask.analysis.result import Peak, Threshold, Zone
from vo2mask.recording import Array, BreathTable

METHODS = {
    "v_slope": "V-slope",
    "excess_co2": "Excess CO₂",
    "ve_vco2": "VE against VCO₂",
    "co2_equivalent": "Rise of VE/VCO₂",
    "o2_equivalent": "Rise of VE/VO₂ (no CO₂ needed)",
    "ve_vo2": "VE against VO₂ (no CO₂ needed)",
    "ventilation": "Bends of VE (no CO₂ needed)",
    "breathing_rate": "Breathing rate (no CO₂ needed)",
}
_PLAUSIBLE = ((0.35, 0.85), (0.6, 0.98))  # VT1 and VT2 as shares of the peak VO2
_LEAST_RISE = (1.08, 1.15)  # of VE/VO2 above its lowest, by the end of a test that passed each
_POWER_LEAD_S = 40.0  # on a ramp, VO2 trails the load by about this

Found = Iterator[tuple[int, str, float]]  # 0 for VT1 or 1 for VT2, the method, and VO2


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
        self.trend = np.full(ends.size, nan)  # VO2 as a smooth, rising function of time
        known = np.isfinite(self.vo2)
        if known.sum() > 4:
            curve = np.polynomial.Polynomial.fit(self.time_s[known], self.vo2[known], 4)
            self.trend = np.maximum.accumulate(curve(self.time_s))

    def over_time(self, y: Array, count: int) -> tuple[float, ...]:
        return tuple(np.interp(bends(self.time_s, y, count), self.time_s, self.trend))


def find(
    table: BreathTable, timeline: Timeline, peak: Peak, ramp: Ramp
) -> tuple[Threshold | None, Threshold | None]:
    bins = _Bins(table, timeline, ramp)
    equivalent = series.ratio(bins.ve, bins.vo2)
    equivalent = series.rolling_median(equivalent[np.isfinite(equivalent)], 5)
    rise = equivalent[-3:].max() / equivalent.min() if equivalent.size else nan
    passed = sum(rise >= least for least in _LEAST_RISE)
    votes: tuple[dict[str, float], ...] = ({}, {})
    for which, method, vo2 in (*_with_co2(bins, passed), *_without_co2(bins, passed)):
        low, high = _PLAUSIBLE[which]
        if which < passed and low <= vo2 / peak.vo2_ml_min <= high:
            votes[which][method] = float(vo2)
    first, second = (_agreed(table, timeline, bins, methods) for methods in votes)
    if first and second and second.vo2_ml_min <= first.vo2_ml_min:
        return (first, None) if len(first.methods) > len(second.methods) else (None, second)
    return first, second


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


def _without_co2(bins: _Bins, passed: int) -> Found:
    if not passed:
        return
    equivalent = series.ratio(bins.ve, bins.vo2)
    for method, found in (
        ("o2_equivalent", bins.over_time(equivalent, passed)),
        ("ve_vo2", bends(bins.vo2, bins.ve, passed)),
        ("ventilation", bins.over_time(bins.ve, passed)),
    ):
        yield from ((which, method, vo2) for which, vo2 in enumerate(found))
    if passed == 2:
        yield from ((1, "breathing_rate", vo2) for vo2 in bins.over_time(bins.rf, 1))
        # Where VE/VO2 shows a single bend, that is where it leaves its floor.
        if not bins.over_time(equivalent, 2):
            yield from ((0, "o2_equivalent", vo2) for vo2 in bins.over_time(equivalent, 1))


def _with_co2(bins: _Bins, passed: int) -> Found:
    if np.isfinite(bins.vco2).mean() < 0.8:  # what clipping leaves would bend at its own edges
        return
    second = list(bins.over_time(series.ratio(bins.ve, bins.vco2), 1)) if passed == 2 else []
    yield from ((1, "co2_equivalent", vo2) for vo2 in second)
    known = np.isfinite(bins.vco2)
    for vco2 in bends(bins.vco2, bins.ve, 1) if passed == 2 else ():
        second.append(np.interp(vco2, np.sort(bins.vco2[known]), bins.trend[known]))
        yield 1, "ve_vco2", second[-1]
    # Respiratory compensation bends these curves a second time, so they stop short of it.
    vco2 = np.where(bins.trend <= max(second, default=np.inf), bins.vco2, nan)
    yield from ((0, "v_slope", vo2) for vo2 in bends(bins.vo2, vco2, 1))
    excess = series.ratio(vco2**2, bins.vo2) - vco2
    yield from ((0, "excess_co2", vo2) for vo2 in bins.over_time(excess, 1))


def _agreed(
    table: BreathTable, timeline: Timeline, bins: _Bins, methods: dict[str, float]
) -> Threshold | None:
    if not methods:
        return None
    vo2 = float(np.median(list(methods.values())))
    time_s = float(np.interp(vo2, bins.trend, bins.time_s))

    def around(values: Array, lead_s: float = 0.0) -> float:
        return timeline.between(values, time_s - lead_s - 15, time_s - lead_s + 15)

    return Threshold(
        vo2_ml_min=vo2,
        spread_ml_min=(min(methods.values()), max(methods.values())),
        methods=methods,
        time_s=time_s,
        hr_bpm=around(table.hr_bpm),
        power_w=around(table.power_w, _POWER_LEAD_S),
        speed_km_h=around(np.where(table.load > 0, table.load, nan), _POWER_LEAD_S),
    )
