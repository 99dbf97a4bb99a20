"""Finds a leak that begins during a test.

Breath that misses the tube lowers VO2 and ventilation together, while the work goes on. A leak
that is there from the start shows only against the load.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import clock
from vo2mask.analysis.result import Term
from vo2mask.analysis.trust import uncertainty
from vo2mask.analysis.trust.course import STEP_S, Course
from vo2mask.analysis.trust.verdict import Finding
from vo2mask.recording import Array

# In steps of the course: two minutes before, a minute after, and the time that it may take
_BEFORE, _AFTER, _GROWING = 24, 12, (0, 4, 8)
_LEAST_LOSS = 0.13  # real tests dip by up to a tenth
_STEEPEST_PER_MIN = 0.2  # a quicker rise is the start of work, which no line follows
_REMEDY = "Check the cushion's seal and the inlet valve, tighten the straps, and test again."


class Leak(NamedTuple):
    from_s: float
    loss: float  # the share of each breath

    @property
    def finding(self) -> Finding:
        cause = (
            f"From {clock(self.from_s)}, about {100 * self.loss:.0f} % of the breath went missing "
            "while the work went on. The mask probably leaked, so VO2 is too low from there."
        )
        return Finding("leak_suspected", cause, _REMEDY)

    @property
    def most_loss(self) -> float:
        """It may have grown since."""
        return 1.2 * min(self.loss, 0.6)

    @property
    def term(self) -> Term:
        return uncertainty.one_sided("leak", "A leak", -100 * self.most_loss, 0, _REMEDY)


def find(course: Course) -> Leak | None:
    if course.time_s.size < _BEFORE + _AFTER + max(_GROWING):
        return None
    found = (leak for growing in _GROWING if (leak := _sudden(course, growing)))
    return next(found, None) or _creeping(course)


def _bridged(course: Course, values: Array) -> Array:
    return series.resample(course.time_s, course.time_s, values, 2 * STEP_S)


def _sudden(course: Course, growing: int) -> Leak | None:
    """The largest step down from the line that VO2 and ventilation were following."""
    steps = np.append(np.arange(-_BEFORE, 0), growing + np.arange(_AFTER))
    solver = np.linalg.pinv(np.column_stack([np.ones(steps.size), steps, steps >= 0]))

    def around(values: Array) -> Array:
        return sliding_window_view(_bridged(course, values), _BEFORE + growing + _AFTER)[
            :, steps + _BEFORE
        ]

    def kept(windows: Array) -> Array:
        return series.ratio(
            windows[:, _BEFORE:].mean(1), windows[:, _BEFORE - 9 : _BEFORE].mean(1)
        )

    vo2, load = around(course.vo2), around(course.load)
    (level, slope, step), (ve, _, ve_step) = solver @ vo2.T, solver @ around(course.ve).T
    loss = np.minimum(series.ratio(-step, level), series.ratio(-ve_step, ve))
    rise = series.ratio(slope * 60 / STEP_S, level)
    leaking = (loss > _LEAST_LOSS) & (level > 0.45 * series.highest(level)) & (kept(vo2) < 0.96)
    leaking &= (rise < _STEEPEST_PER_MIN) & (vo2[:, :6].mean(1) > 0.6 * level)
    # When work stops, VO2 goes on falling, and so do breathing rate, heart rate and load.
    leaking &= vo2[:, -_AFTER // 2 :].mean(1) > 0.93 * vo2[:, _BEFORE : -_AFTER // 2].mean(1)
    rate, heart = kept(around(course.rate)), kept(around(course.heart))
    leaking &= ~(rate < 0.88) & ~(heart < 0.97)
    # A pause or an easier stretch anywhere in these minutes explains a dip.
    span = _BEFORE + growing + _AFTER
    loads = sliding_window_view(
        np.convolve(_bridged(course, course.load), np.ones(3) / 3, "same"), span
    )[:, 1:-1]
    steady = (loads[:, _BEFORE:].min(1) > 0.85 * loads.max(1)) & (kept(load) > 0.97)
    steady &= loads.min(1) > 0.55 * loads.max(1)
    # On a level load VO2 has no line to fall short of, and must really drop.
    steady &= (loads[:, -1] > 1.03 * loads[:, 0]) | (kept(vo2) < 0.89)
    unabated = (kept(vo2) < 0.91) & ((rate > 0.97) | (heart > 0.995))
    leaking &= np.where(np.isfinite(loads).all(1), steady, unabated)
    if not leaking.any():
        return None
    best = np.argmax(np.where(leaking, loss, 0))
    return Leak(float(course.time_s[best + _BEFORE - 1]), float(loss[best]))


def _creeping(course: Course) -> Leak | None:
    """VO2 sinks well under its highest level so far, though the load has only risen since."""

    def by_minute(values: Array) -> Array:
        return np.nan_to_num(sliding_window_view(_bridged(course, values), 12).mean(1))

    vo2, load = by_minute(course.vo2), by_minute(course.load)
    top = np.maximum.accumulate(
        np.where(vo2 == np.maximum.accumulate(vo2), np.arange(vo2.size), 0)
    )
    loss = 1 - series.ratio(vo2, vo2[top])
    rising = (load > 1.05 * load[top]) & (load > 0.99 * np.maximum.accumulate(load)) & (vo2 > 0)
    for at in np.flatnonzero(rising & (loss > _LEAST_LOSS) & (vo2[top] > vo2.max() / 2))[::-1]:
        if load[top[at] : at].min() > 0.95 * load[top[at]] > 0:
            return Leak(float(course.time_s[top[at] + 6]), float(loss[at]))
    return None
