"""Energy, fuel, resting expenditure and net efficiency, from a table of breaths."""

from math import isfinite, nan

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.maths.formulas import physics
from vo2mask.analysis.physiology.findings import Energy, Threshold
from vo2mask.recording import Array, BreathTable

_WATTS_PER_KCAL_MIN = 4184 / 60
_MET_ML_KG_MIN = 3.5
_TYPICAL_KG = 75.0
_REST_MINUTES = 5
_LEAST_WATTS = 50.0


def summarise(
    table: BreathTable, timeline: Timeline, mass_kg: float, vt2: Threshold | None
) -> Energy:
    o2_l, co2_l = table.vo2_ml_min / 1000, table.vco2_ml_min / 1000
    # An RER that is off by 0.15 moves energy by only 3 %, so a usual one can stand in.
    kcal_min = physics.weir_kcal(
        o2_l, np.where(np.isfinite(co2_l), co2_l, physics.MODERATE_RER * o2_l)
    )
    rer = series.ratio(timeline.smooth(co2_l), timeline.smooth(o2_l))
    met_l_min = _MET_ML_KG_MIN * (mass_kg if isfinite(mass_kg) else _TYPICAL_KG) / 1000
    resting = _resting_kcal_min(table, timeline, kcal_min, 1.7 * met_l_min)
    baseline = (
        resting
        if isfinite(resting)
        else physics.weir_kcal(met_l_min, physics.MODERATE_RER * met_l_min)
    )
    aerobic = ~(rer > 1) & (table.time_s < (vt2.time_s if vt2 else np.inf))
    return Energy(
        timeline.total(kcal_min),
        *_fuel(timeline, o2_l, co2_l, rer),
        resting_kcal_per_day=1440 * resting,
        net_efficiency_pct=_efficiency(
            table, timeline, np.where(aerobic, kcal_min - baseline, nan)
        ),
    )


def fat_g(o2_l: float, co2_l: float) -> float:
    """Frayn's equation. It gives nothing from an RER of 1 upwards."""
    return float(np.maximum(1.67 * (o2_l - co2_l), 0))


def _fuel(timeline: Timeline, o2_l: Array, co2_l: Array, rer: Array) -> tuple[float, float, float]:
    """Grams of fat and of carbohydrate by Frayn's equations, and the minutes they cover."""
    valid = (rer >= 0.7) & (rer <= 1) & np.isfinite(o2_l + co2_l)
    minutes = timeline.share(valid) * timeline.duration_s / 60
    if minutes < 1:
        return nan, nan, nan
    o2, co2 = (timeline.total(np.where(valid, litres, 0.0)) for litres in (o2_l, co2_l))
    return fat_g(o2, co2), max(4.55 * co2 - 3.21 * o2, 0.0), minutes


def _resting_kcal_min(
    table: BreathTable, timeline: Timeline, kcal_min: Array, most_l_min: float
) -> float:
    """The steadiest five minutes at a resting VO2, if VO2 and VE vary by 10 % at most."""
    ends = timeline.end_s[:, None] - 60.0 * np.arange(_REST_MINUTES)
    vo2, ve = (timeline.mean(v, ends - 60, ends) for v in (table.vo2_ml_min, table.ve_l_min))
    variation = np.maximum(*(series.ratio(v.std(axis=1), v.mean(axis=1)) for v in (vo2, ve)))
    steady = np.flatnonzero((variation <= 0.1) & (vo2.mean(axis=1) <= 1000 * most_l_min))
    if not steady.size:
        return nan
    end_s = timeline.end_s[steady[np.argmin(variation[steady])]]
    return timeline.between(kcal_min, end_s - 60 * _REST_MINUTES, end_s)


def _efficiency(table: BreathTable, timeline: Timeline, net_kcal_min: Array) -> float:
    """Uptake trails the load, so each breath is set against the minute of work before it."""
    watts = timeline.mean(table.power_w, table.time_s - 60, table.time_s)
    working = (watts >= _LEAST_WATTS) & (table.power_w >= _LEAST_WATTS) & np.isfinite(net_kcal_min)
    if timeline.share(working) * timeline.duration_s < 120:
        return nan
    work, cost = (timeline.total(np.where(working, v, 0.0)) for v in (watts, net_kcal_min))
    return 100 * work / (cost * _WATTS_PER_KCAL_MIN) if cost > 0 else nan
