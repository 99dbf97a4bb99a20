"""Allows for flow that fades by degrees, as when a hose slowly blocks.

That flattens VO2's climb, and leaves no step to find. Some people's VO2 climbs as slowly, so a
mild case only opens the interval upwards.
"""

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.result import Result
from vo2mask.analysis.trust import load
from vo2mask.analysis.trust.classes import Finding
from vo2mask.analysis.trust.course import STEP_S, Course

# VO2's rise over what the load needs. Sound ramps give 0.82 to 1.2, and those that lose a quarter
# of their flow by the end give 0.5 to 0.77.
_SLOW, _TOO_SLOW = 0.85, 0.7
# The rise in the second half of the climb over that in the first. Sound ramps give 0.6 to 1.3,
# and those that lose a quarter 0.1 to 1.1, so with no load this finds only about half of them.
_SAGGING = 0.65
# A runner whose cost climbs steeply can lose a quarter and still rise as the load needs. Where
# the load agrees like that, the climb must halve.
_SAGGING_WITH_LOAD = 0.5
_SHORTEST_S = 170.0
_MAY_LOSE = 0.3
_CAUSE = (
    "{} The flow reading may have faded, as it does when a hose slowly blocks or a leak grows, "
    "so the interval reaches further up."
)
_REMEDY = "Check that both hoses are dry and not kinked, and that the cushion seals."


def check(result: Result, course: Course) -> Finding | None:
    """For a mask's recording."""
    rise = load.rise(course, result.mass_kg, result.likely_share)
    if rise < _SLOW:
        cause = _CAUSE.format(
            f"VO2 rose only {100 * max(rise, 0):.0f} % as much as the load needs."
        )
        known = result.load_source == "measured" and np.isfinite(result.mass_kg)
        grade = "doubtful" if known and rise < _TOO_SLOW else "good"
        return Finding("flow_fading", cause, _REMEDY, grade, _MAY_LOSE)
    sag = _sag(course, *result.ramp_s) if result.ramp_s else np.nan
    if np.isnan(rise) and sag < _SAGGING:
        seen = "VO2's climb slowed early, and no load was recorded to check it by."
    elif sag < _SAGGING_WITH_LOAD:
        seen = "VO2's climb slowed early, though the load went on rising."
    else:
        return None
    return Finding("flow_fading", _CAUSE.format(seen), _REMEDY, "good", _MAY_LOSE)


def _sag(course: Course, from_s: float, to_s: float) -> float:
    rows = (course.time_s > from_s) & (course.time_s <= to_s) & np.isfinite(course.vo2)
    if rows.sum() * STEP_S < _SHORTEST_S:
        return np.nan

    def slope(half: series.Index) -> float:
        return float(np.polyfit(course.time_s[half], course.vo2[half], 1)[0])

    early, late = (slope(half) for half in np.array_split(np.flatnonzero(rows), 2))
    return late / early if early > 0 else np.nan
