"""A power, speed or grade whose column has no unit, or a name that we do not know.

Work has a known cost in oxygen, so the VO2 beside a column shows whether it holds watts, and
often which unit a speed has.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vo2mask.reading.header import Column
from vo2mask.reading.names import QUANTITIES, spelling
from vo2mask.reading.ratios import top
from vo2mask.recording import Array

POWER, SPEED, GRADE = "power_w", "load", "grade_pct"
_MACHINE = "(?:tm|treadmill|belt|laufband|tapis|bike|cycle|ergo(?:meter)?|target|actual|set|ext)?"


def _named(quantity: str, more: str) -> re.Pattern[str]:
    names = [name for name in QUANTITIES[quantity].all_names if len(name) > 1] + more.split()
    return re.compile(rf"{_MACHINE}(?:{'|'.join(names)})(?:pct|grd|grade|set|target|actual|\d)*")


_POWER = _named(POWER, "w pwr ergo ergometer travail trabajo arbeit lavoro")
_SPEED = _named(SPEED, "spd vel")
_GRADE = _named(GRADE, "elv grd incl")
_HAS_UNIT = re.compile(r"[/%(\[]|kcal|kj|cal|tot|sum|cum|dist|time|breath|pred|o2")
_IN_WATTS = re.compile(r"[\s(\[_](w|watts?)[)\]]?$", re.I)
_KM_H = {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6, "m/min": 0.06}

# The bands are wide: they tell one unit from another, and do not judge the test.
_LEAST_WATTS = 30
_ML_MIN_A_WATT = (7.0, 16.0)  # above rest, with the cost of turning the pedals
_RESTING_ML_MIN = 300
_SLOPE = (7.0, 13.0)  # mL/min for each watt more
_OF_ACSM = (0.72, 1.15)  # VO2 in a graded test over what the ACSM's equations give
_STEEPEST_PCT, _FASTEST_KM_H = 30.0, 30.0
_RUNNING_KM_H = 9.0
_FEWEST_ROWS = 8


class Load(NamedTuple):
    quantity: str
    column: Column
    factor: float = 1.0
    unit: str = ""  # empty if the values do not settle it


def settle(
    spare: dict[Column, Array], known: dict[str, Array], vo2: Array, mass_kg: float | None
) -> Iterator[Load]:
    """The loads among the `spare` columns, beside those that are `known` by name and unit."""
    spare = {column: values for column, values in spare.items() if (values > 0).any()}

    def like(name: re.Pattern[str]) -> list[Column]:
        return [column for column in spare if name.fullmatch(spelling(column))]

    grade = known.get(GRADE)
    if grade is None and (slopes := like(_GRADE)):
        treadmill = SPEED in known or like(_SPEED) or spelling(slopes[0]).startswith(("tm", "tr"))
        is_grade = treadmill and top(spare[slopes[0]]) <= _STEEPEST_PCT
        grade = spare[slopes[0]] if is_grade else None
        yield Load(GRADE, slopes[0], unit="%" if is_grade else "")
    if not known.keys() & {POWER, SPEED}:  # beside a speed, watts are only the cart's estimate
        speeds = like(_SPEED)
        watts = [c for c in spare if c in like(_POWER) or _IN_WATTS.search(c.label)]
        on_foot = {c: _speed_unit(spare[c], grade, vo2, mass_kg) for c in (*speeds, *watts)}
        found = [Load(SPEED, c, _KM_H[unit], unit) for c in speeds if (unit := on_foot[c])]
        found += [Load(POWER, c, unit="W") for c in watts if _costs_like_watts(spare[c], vo2)]
        found += [Load(SPEED, c, unit="km/h") for c in watts if on_foot[c] == "km/h"]
        found += [Load(SPEED, c) for c in speeds] + [Load(POWER, c) for c in watts]
        unknown = (c for c in spare if c.name and not (c.unit or _HAS_UNIT.search(c.name.lower())))
        found = found or [
            Load(POWER, c, unit="W" if _is_set(spare[c], vo2) else "")
            for c in unknown
            if _drives_vo2(spare[c], vo2)
        ]
        yield from found[:1]


def is_like_grade(column: Column) -> bool:
    return bool(_GRADE.fullmatch(spelling(column)))


def _working(load: Array, vo2: Array) -> tuple[Array, Array]:
    rows = (load > top(load) / 2) & (vo2 > 0)
    return load[rows], vo2[rows]


def _costs_like_watts(load: Array, vo2: Array) -> bool:
    watts, cost = _working(load, vo2)
    if top(load) < _LEAST_WATTS or watts.size < _FEWEST_ROWS:
        return False
    low, high = _ML_MIN_A_WATT
    return bool(low <= np.median((cost - _RESTING_ML_MIN) / watts) <= high)


def _drives_vo2(load: Array, vo2: Array) -> bool:
    """With no name to go by, VO2 must rise with the column as it rises with watts.

    A count of rows would pass too, but neither holds a level nor eases off at the end.
    """
    if not _costs_like_watts(load, vo2):
        return False
    rows = (load > 0) & (vo2 > 0)
    watts, cost = load[rows], vo2[rows]
    high = np.flatnonzero(watts >= 0.9 * top(watts))
    eases = watts[-1] < top(watts) / 2
    held = np.mean(np.diff(watts[watts > top(watts) / 2]) == 0) > 0.7
    watts, cost = watts[: high[-1] + 1], cost[: high[-1] + 1]
    if not (eases or held) or np.ptp(watts) < 2 * _LEAST_WATTS or not np.ptp(cost):
        return False
    # A column that follows each breath exactly was worked out from VO2.
    follows = 0.8 < np.corrcoef(watts, cost)[0, 1] < 0.9995
    return bool(follows and _SLOPE[0] <= np.polyfit(watts, cost, 1)[0] <= _SLOPE[1])


def _is_set(load: Array, vo2: Array) -> bool:
    """Whether a column is as smooth as a machine's setting, and no measurement is."""
    rows = (load > 0) & (vo2 > 0)
    rough, breaths = (np.median(np.abs(np.diff(values[rows], 2))) for values in (load, vo2))
    return bool(_SLOPE[1] * rough < breaths / 3)


def _speed_unit(speed: Array, grade: Array | None, vo2: Array, kg: float | None) -> str:
    """The one unit in which this speed could cost this VO2, if there is one.

    An unknown slope can make any speed cost more. Then only the smallest usual unit can be told.
    """
    rows = (speed > top(speed) / 2) & (vo2 > 0)
    if rows.sum() < _FEWEST_ROWS or not kg:
        return ""
    slope = np.nan_to_num(0 if grade is None else grade[rows]).clip(0) / 100
    fitting = []
    for unit, factor in _KM_H.items():
        km_h, per_kg = speed[rows] * factor, vo2[rows] / kg
        # Between these two speeds, some people walk and some run.
        most, least = (np.median(per_kg / _acsm_ml_kg_min(km_h, slope, v)) for v in (8, 6))
        fits = most >= _OF_ACSM[0] and min(least, most) <= _OF_ACSM[1]
        if fits and top(km_h) <= _FASTEST_KM_H:
            fitting.append(unit)
    if grade is None:
        steep = top(speed) < _RUNNING_KM_H  # a walk up a slope costs what a run does
        return "km/h" if fitting == ["km/h"] and not steep else ""
    return fitting[0] if len(fitting) == 1 else ""


def _acsm_ml_kg_min(km_h: Array, slope: Array, walks_km_h: float) -> Array:
    return 3.5 + km_h / 0.06 * np.where(km_h > walks_km_h, 0.2 + 0.9 * slope, 0.1 + 1.8 * slope)
