"""Finds a leak that begins during a test.

Breath that misses the tube lowers VO2 and ventilation together, while the work goes on. A leak
that is there from the start shows only against the load.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vo2mask.analysis.gases import lag
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import clock
from vo2mask.analysis.result import Term
from vo2mask.analysis.trust import uncertainty
from vo2mask.analysis.trust.classes import Finding
from vo2mask.analysis.trust.course import LAG_S, STEP_S, Course
from vo2mask.recording import Array

# Lengths, in steps of the course
_MINUTE = round(60 / STEP_S)
_BEFORE, _JUST_BEFORE, _AFTER = 2 * _MINUTE, 9, _MINUTE
_GROWING = (0, 4, 8)  # the time that a leak may take to open

_LEAST_LOSS = 0.13  # real tests dip by up to a tenth
_LEAST_ERRORS = 4.0  # standard errors of the step, so that scattered breaths make none
_LEAST_LASTING = 0.08  # what must still be lost a minute later
_MOST_LOSS, _MAY_GROW = 0.6, 1.2
_LEAST_LEVEL = 0.45  # of the highest VO2; a leak in lighter work is too small to be sure of
# The start of work is no line that VO2 could fall short of.
_STEEPEST_PER_MIN, _LEAST_START = 0.2, 0.6
# The most that VO2 keeps of its level: on a rising load, with no load known, and on a level one
_KEPT_RISING, _KEPT_UNKNOWN, _KEPT_LEVEL = 0.93, 0.91, 0.89
# In the minute after a leak, VO2 neither falls on, as at a stop, nor returns, as after a pause.
_LEVEL_AFTER, _EVEN_AFTER = (0.93, 1.14), 0.8
# What breathing rate and heart rate keep of their levels: unless work eased, and if it surely
# did not
_RATE_KEPT, _HEART_KEPT = (0.88, 0.97), (0.97, 0.995)
_ALIKE = 0.1  # the losses of VO2 and of ventilation differ by less
# Of the load: its least after the step and in all, over its most; what it keeps; and a rise
_LOAD_AFTER, _LOAD_THROUGHOUT, _LOAD_KEPT, _LOAD_RISES = 0.85, 0.55, 0.97, 1.03
# For a creeping leak, the load has risen this far, is at its highest, and never eased on the way.
_CREEP_RISEN, _CREEP_AT_TOP, _CREEP_HELD = 1.05, 0.99, 0.95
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
        return Finding("leak_suspected", cause, _REMEDY, may_lose=self.most_loss)

    @property
    def most_loss(self) -> float:
        """It may have grown since."""
        return _MAY_GROW * min(self.loss, _MOST_LOSS)

    @property
    def term(self) -> Term:
        return uncertainty.one_sided("leak", "A leak", -100 * self.most_loss, 0, _REMEDY)


def find(course: Course) -> Leak | None:
    if course.time_s.size < _BEFORE + _AFTER + max(_GROWING):
        return None
    found = (leak for growing in _GROWING if (leak := _sudden(_Windows(course, growing))))
    return next(found, None) or _creeping(course)


def _bridged(course: Course, values: Array) -> Array:
    return series.resample(course.time_s, course.time_s, values, 2 * STEP_S)


@dataclass(frozen=True)
class _Windows:
    """The minutes before and after each moment at which a leak could begin, one row for each."""

    course: Course
    growing: int

    @property
    def steps(self) -> series.Index:
        return np.append(np.arange(-_BEFORE, 0), self.growing + np.arange(_AFTER))

    def whole(self, values: Array) -> Array:
        return sliding_window_view(_bridged(self.course, values), _BEFORE + self.growing + _AFTER)

    def around(self, values: Array) -> Array:
        """Without the time in which the leak opens."""
        return self.whole(values)[:, self.steps + _BEFORE]

    def a_minute_on(self, values: Array) -> Array:
        """The mean of the second half of the minute after each row, or NaN past the end."""
        padded = np.append(_bridged(self.course, values), np.full(_MINUTE, np.nan))
        minutes = sliding_window_view(padded, _MINUTE)[_BEFORE + self.growing + _AFTER :]
        return minutes[:, _MINUTE // 2 :].mean(1)

    def fit(self, values: Array) -> tuple[Array, Array, Array]:
        """A line with a step down: its level, and as shares of that the step and its error."""
        terms = np.column_stack([np.ones(self.steps.size), self.steps, self.steps >= 0])
        solver, rows = np.linalg.pinv(terms), self.around(values)
        level, _, step = fitted = solver @ rows.T
        error = (rows.T - terms @ fitted).std(0) * np.linalg.norm(solver[2])
        return level, series.ratio(-step, level), series.ratio(error, level)


def _sudden(windows: _Windows) -> Leak | None:
    """The largest step down from the line that VO2 and ventilation were following."""
    course = windows.course
    (level, vo2_loss, error), ve_loss = windows.fit(course.vo2), windows.fit(course.ve)[1]
    loss, vo2 = np.minimum(vo2_loss, ve_loss), windows.around(course.vo2)
    leaking = (loss > _LEAST_LOSS) & (vo2_loss > _LEAST_ERRORS * error)
    leaking &= (level > _LEAST_LEVEL * series.highest(level)) & _steps_and_stays(vo2, level)
    rate, heart = _kept(windows.around(course.rate)), _kept(windows.around(course.heart))
    leaking &= ~(rate < _RATE_KEPT[0]) & ~(heart < _HEART_KEPT[0])
    # With no load to go by, the drop must be plain, and VE/VO2 must stay as it was.
    unabated = (heart > _HEART_KEPT[1]) | (rate > _RATE_KEPT[1]) & (windows.growing == 0)
    unabated &= (np.abs(vo2_loss - ve_loss) < _ALIKE) & _plain_drop(windows, vo2)
    loads = windows.whole(np.convolve(_bridged(course, course.load), np.ones(3) / 3, "same"))
    known = np.isfinite(loads[:, 1:-1]).all(1)
    against_load = _work_goes_on(loads[:, 1:-1], _kept(vo2)) & _lasts_against_load(windows)
    leaking &= np.where(known, against_load, unabated)
    if not leaking.any():
        return None
    best = np.argmax(np.where(leaking, loss, 0))
    return Leak(float(course.time_s[best + _BEFORE - 1]), float(loss[best]))


def _kept(windows: Array) -> Array:
    """The mean after the step, over that of the 45 s before it."""
    before = windows[:, _BEFORE - _JUST_BEFORE : _BEFORE]
    return series.ratio(windows[:, _BEFORE:].mean(1), before.mean(1))


def _minutes_before(windows: Array) -> tuple[Array, Array]:
    return windows[:, :_MINUTE].mean(1), windows[:, _MINUTE:_BEFORE].mean(1)


def _steps_and_stays(vo2: Array, level: Array) -> series.Mask:
    first, second = _minutes_before(vo2)
    settled = series.ratio(second - first, level) < _STEEPEST_PER_MIN
    settled &= vo2[:, : _MINUTE // 2].mean(1) > _LEAST_START * level
    later = series.ratio(vo2[:, -_AFTER // 2 :].mean(1), vo2[:, _BEFORE : -_AFTER // 2].mean(1))
    stays = (later > _LEVEL_AFTER[0]) & (later < _LEVEL_AFTER[1])
    return settled & (_kept(vo2) < _KEPT_RISING) & stays


def _plain_drop(windows: _Windows, vo2: Array) -> series.Mask:
    """After a stop between two steps, VO2 soon returns to the line that it followed."""
    quarters = vo2[:, _BEFORE:].reshape(len(vo2), 4, -1).mean(2)
    even = quarters.min(1) > _EVEN_AFTER * quarters.max(1)
    first, second = _minutes_before(vo2)
    line = second + 2 * (second - first).clip(0)
    back = windows.a_minute_on(windows.course.vo2) > (1 - _LEAST_LASTING) * line
    return (_kept(vo2) < _KEPT_UNKNOWN) & even & ~back


def _work_goes_on(loads: Array, vo2_kept: Array) -> series.Mask:
    """A pause or an easier stretch anywhere in these minutes explains a dip."""
    steady = (loads[:, _BEFORE:].min(1) > _LOAD_AFTER * loads.max(1)) & (_kept(loads) > _LOAD_KEPT)
    steady &= loads.min(1) > _LOAD_THROUGHOUT * loads.max(1)
    # On a level load VO2 has no line to fall short of, and must really drop.
    return steady & ((loads[:, -1] > _LOAD_RISES * loads[:, 0]) | (vo2_kept < _KEPT_LEVEL))


def _lasts_against_load(windows: _Windows) -> series.Mask:
    """VO2 for each unit of load stays under what it was through both minutes before.

    A few deep breaths before the step, as when VO2 overshoots in a warm-up, fail this.
    """
    course = windows.course
    load = lag.follow(
        course.time_s, series.resample(course.time_s, course.time_s, course.load), LAG_S
    )
    share = series.ratio(course.vo2, load)
    around = windows.around(share)
    limit = (1 - _LEAST_LASTING) * np.minimum(*_minutes_before(around))
    return (around[:, _BEFORE:].mean(1) < limit) & ~(windows.a_minute_on(share) > limit)


def _creeping(course: Course) -> Leak | None:
    """VO2 sinks well under its highest level so far, though the load has only risen since."""

    def by_minute(values: Array) -> Array:
        return np.nan_to_num(sliding_window_view(_bridged(course, values), _MINUTE).mean(1))

    vo2, load = by_minute(course.vo2), by_minute(course.load)
    top = series.highest_so_far(vo2)
    loss = 1 - series.ratio(vo2, vo2[top])
    rising = (load > _CREEP_RISEN * load[top]) & (vo2 > 0)
    rising &= load > _CREEP_AT_TOP * np.maximum.accumulate(load)
    for at in np.flatnonzero(rising & (loss > _LEAST_LOSS) & (vo2[top] > vo2.max() / 2))[::-1]:
        if load[top[at] : at].min() > _CREEP_HELD * load[top[at]] > 0:
            return Leak(float(course.time_s[top[at] + _MINUTE // 2]), float(loss[at]))
    return None
