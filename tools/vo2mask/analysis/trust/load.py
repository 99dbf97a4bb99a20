"""Checks VO2 against what the power or the speed should cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.gases import lag
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.analysis.result import LoadFit
from vo2mask.analysis.trust.classes import Finding
from vo2mask.analysis.trust.course import LAG_S, STEP_S, Course
from vo2mask.recording import Array

_USUAL_KG, _ANY_KG = 75.0, (30.0, 150.0)
_STEEPEST_PCT = 25.0
# VO2 over the expected. People lie within a fifth of it, and so do masks.
_BAND, _HOPELESS = (0.72, 1.38), (0.55, 1.65)
_SLOPES = {"W": (0.62, 1.55), "km/h": (0.4, np.inf)}
_SHORTEST_S = 120.0
_WALKS_KM_H = 8.0  # below this, most people walk
_MOST_LOST = 0.4  # of the peak, where VO2 rises too slowly
_REMEDY = (
    "Check the mask for leaks and the tube's size in its settings, calibrate it, and check the {}."
)


@dataclass(frozen=True)
class _Cost:
    """In mL/min at each step, lagged as VO2 is. `least` and `most` allow for what is unknown."""

    unit: str
    load: Array
    usual: Array
    least: Array
    most: Array
    settled: series.Mask  # VO2 has had time to follow the load


def check(course: Course, mass_kg: float, until_s: float) -> tuple[LoadFit | None, Finding | None]:
    """Only what comes before `until_s` is judged. A treadmill's power may be a cart's guess, and
    a bike's speed means nothing, so a test that has both need only fit one."""
    judged = [_judged(course, cost, until_s) for cost in _costs(course, mass_kg)]
    return next((each for each in judged if not each[1]), judged[0] if judged else (None, None))


def rise(course: Course, mass_kg: float, scale: float) -> float:
    """The rise of VO2 times `scale` over what a rising load needs, or NaN if there is none."""
    for cost in _costs(course, mass_kg):
        rows = _working(course, cost)[1]
        if cost.unit != "W" and cost.load.max() > 1.25 * _WALKS_KM_H:
            rows &= cost.load > 1.05 * _WALKS_KM_H  # nobody's cost leaps as the equations' does
        rows &= course.time_s > _last_easing_s(course, cost, rows)
        usual, vo2 = cost.usual[rows], scale * course.vo2[rows]
        if rows.any() and np.ptp(usual) >= 0.25 * usual.max():
            unknown = cost.unit != "W" and np.isnan(mass_kg)
            return _gradient(vo2, usual) / (series.median(vo2 / usual) if unknown else 1)
    return np.nan


def _last_easing_s(course: Course, cost: _Cost, rows: series.Mask) -> float:
    """The bottom of the last easier stretch, which parts a ramp from any bout before it."""
    top = np.argmax(cost.load)
    eased = rows[:top] & (cost.load[:top] < 0.8 * np.maximum.accumulate(cost.load[:top]))
    return (
        float(course.time_s[np.argmin(np.where(eased, cost.load[:top], np.inf))])
        if eased.any()
        else -np.inf
    )


def _costs(course: Course, mass_kg: float) -> Iterator[_Cost]:
    def lagged(values: Array) -> Array:
        return lag.follow(
            course.time_s, series.resample(course.time_s, course.time_s, values), LAG_S
        )

    def settled(values: Array) -> series.Mask:
        return np.abs(lagged(values) - values) < 0.15 * series.highest(lagged(values))

    kg = float(np.nan_to_num(mass_kg, nan=_USUAL_KG))
    if np.isfinite(course.power_w).any():
        watts = lagged(course.power_w)
        cost = physics.cycling_ml_min(watts, kg)
        yield _Cost("W", watts, cost, cost, cost, settled(course.power_w))
    if np.isfinite(course.speed_km_h).any():
        lightest, heaviest = _ANY_KG if np.isnan(mass_kg) else (kg, kg)
        level, steep = (
            lagged(
                _treadmill(course.speed_km_h, np.nan_to_num(course.grade_pct, nan=grade), walks)
            )
            for grade, walks in ((0.0, _WALKS_KM_H), (_STEEPEST_PCT, 5.0))
        )
        speed, steady = lagged(course.speed_km_h), settled(course.speed_km_h)
        yield _Cost("km/h", speed, kg * level, lightest * level, heaviest * steep, steady)


def _treadmill(speed_km_h: Array, grade_pct: Array, walks_km_h: float) -> Array:
    """In mL/kg/min: nine tenths of the ACSM's equations, which overstate a graded test."""
    m_min, grade = speed_km_h * 1000 / 60, grade_pct / 100
    per_m = np.where(speed_km_h < walks_km_h, 0.1 + 1.8 * grade, 0.2 + 0.9 * grade)
    return 0.9 * (3.5 + m_min * per_m.clip(0.05))


def _working(course: Course, cost: _Cost) -> tuple[series.Mask, series.Mask]:
    """The settled steps up to the end of the work, and those of them at a load worth judging."""
    end_s = course.time_s[cost.load >= 0.95 * cost.load.max()][-1]
    shown = (course.time_s <= end_s) & cost.settled & np.isfinite(course.vo2)
    return shown, shown & (cost.load > 0.3 * cost.load.max())


def _judged(course: Course, cost: _Cost, until_s: float) -> tuple[LoadFit, Finding | None]:
    shown, rows = _working(course, cost)
    rows &= ~(course.time_s > until_s)
    finding = None
    if rows.sum() * STEP_S >= _SHORTEST_S:
        finding = _level(course.vo2[rows], cost, rows) or _slope(course.vo2[rows], cost, rows)
    vo2 = series.rolling_median(course.vo2[shown], 5)
    low = np.where(cost.least == cost.usual, _BAND[0] * cost.least, np.nan)
    high = np.where(cost.most < 2 * cost.usual, _BAND[1] * cost.most, np.nan)
    if cost.unit != "W" and np.isnan(course.grade_pct).all():
        high[:] = np.nan
    return LoadFit(
        cost.unit, cost.load[shown][::2], vo2[::2], low[shown][::2], high[shown][::2]
    ), finding


def _remedy(cost: _Cost) -> str:
    return _REMEDY.format("power meter" if cost.unit == "W" else "body mass and the speed")


def _level(vo2: Array, cost: _Cost, rows: series.Mask) -> Finding | None:
    under, over = series.median(vo2 / cost.least[rows]), series.median(vo2 / cost.most[rows])
    if under >= _BAND[0] and over <= _BAND[1]:
        return None
    share = under if under < _BAND[0] else over
    cause = (
        f"VO2 is {100 * abs(share - 1):.0f} % {'lower' if share < 1 else 'higher'} than the load "
        f"needs: {series.median(vo2):.0f} mL/min at {series.median(cost.load[rows]):.0f} "
        f"{cost.unit}, where about {series.median(vo2) / share:.0f} is expected."
    )
    grade = "doubtful" if _HOPELESS[0] < share < _HOPELESS[1] else "failed"
    return Finding("load_mismatch", cause, _remedy(cost), grade, float(np.clip(1 - share, 0, 0.9)))


def _gradient(vo2: Array, usual: Array) -> float:
    """Only for a load that rises by degrees, and short of its top, where VO2 may level off."""
    place = (usual - usual.min()) / max(np.ptp(usual), 1)
    if (np.abs(place - 0.5) < 0.3).sum() * STEP_S < _SHORTEST_S:
        return np.nan
    return float(np.polyfit(usual[place < 0.85], vo2[place < 0.85], 1)[0])


def _slope(vo2: Array, cost: _Cost, rows: series.Mask) -> Finding | None:
    usual = cost.usual[rows]
    slope = _gradient(vo2, usual)
    if np.ptp(usual) < 0.3 * usual.max() or np.isnan(slope):
        return None
    if cost.unit != "W":  # neither the mass nor the runner's economy need be known
        slope /= series.median(vo2 / usual)
    low, high = _SLOPES[cost.unit]
    if low <= slope <= high:
        return None
    cause = f"VO2 rises only {100 * max(slope, 0):.0f} % as much as the speed needs."
    if cost.unit == "W":
        cause = (
            f"VO2 changes by {physics.CYCLING_ML_MIN_W * slope:.1f} mL/min for each watt, where "
            "8 to 12 is expected."
        )
    grade = "doubtful" if slope > 0.3 else "failed"
    return Finding("load_mismatch", cause, _remedy(cost), grade, _MOST_LOST * (slope < low))
