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

    span = _BEFORE + growing + _AFTER

    def around(values: Array) -> Array:
        return sliding_window_view(_bridged(course, values), span)[:, steps + _BEFORE]

    vo2 = around(course.vo2)
    (level, slope, step), (ve, _, ve_step) = solver @ vo2.T, solver @ around(course.ve).T
    losses = series.ratio(-step, level), series.ratio(-ve_step, ve)
    loss, rise = np.minimum(*losses), series.ratio(slope * 60 / STEP_S, level)
    leaking = (loss > _LEAST_LOSS) & (level > 0.45 * series.highest(level)) & (_kept(vo2) < 0.93)
    leaking &= (rise < _STEEPEST_PER_MIN) & (vo2[:, :6].mean(1) > 0.6 * level)
    # When work stops, VO2 goes on falling, and so do breathing rate and heart rate. After a
    # pause, it comes back.
    later = series.ratio(vo2[:, -_AFTER // 2 :].mean(1), vo2[:, _BEFORE : -_AFTER // 2].mean(1))
    leaking &= (later > 0.93) & (later < 1.14)
    rate, heart = _kept(around(course.rate)), _kept(around(course.heart))
    leaking &= ~(rate < 0.88) & ~(heart < 0.97)
    # With no load to go by, the drop must be plain, and VE/VO2 must stay as it was.
    unabated = (heart > 0.995) | (rate > 0.97) & (growing == 0)
    unabated &= (_kept(vo2) < 0.91) & (np.ptp(losses, axis=0) < 0.1)
    quarters = vo2[:, _BEFORE:].reshape(len(vo2), 4, -1).mean(2)
    unabated &= quarters.min(1) > 0.8 * quarters.max(1)  # or it was a stop between two steps
    smooth = np.convolve(_bridged(course, course.load), np.ones(3) / 3, "same")
    loads = sliding_window_view(smooth, span)[:, 1:-1]
    leaking &= np.where(np.isfinite(loads).all(1), _work_goes_on(loads, _kept(vo2)), unabated)
    if not leaking.any():
        return None
    best = np.argmax(np.where(leaking, loss, 0))
    return Leak(float(course.time_s[best + _BEFORE - 1]), float(loss[best]))


def _kept(windows: Array) -> Array:
    """The mean after the step, over that of the 45 s before it."""
    return series.ratio(windows[:, _BEFORE:].mean(1), windows[:, _BEFORE - 9 : _BEFORE].mean(1))


def _work_goes_on(loads: Array, vo2_kept: Array) -> series.Mask:
    """A pause or an easier stretch anywhere in these minutes explains a dip."""
    steady = (loads[:, _BEFORE:].min(1) > 0.85 * loads.max(1)) & (_kept(loads) > 0.97)
    steady &= loads.min(1) > 0.55 * loads.max(1)
    # On a level load VO2 has no line to fall short of, and must really drop.
    return steady & ((loads[:, -1] > 1.03 * loads[:, 0]) | (vo2_kept < 0.89))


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
