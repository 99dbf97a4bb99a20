"""Sudden steps in a log that are the sensor's doing, as when it calibrates itself.

A quick airing looks the same at first. But it really lowers the level, so less CO2 leaks out
afterwards and the curve climbs faster. After a sensor's step it goes on as it would have.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vo2mask.errors import Notice
from vo2mask.recording import Array
from vo2mask.room.balance import Stretch, filling, fit
from vo2mask.room.log import Log
from vo2mask.room.stretches import FRESH_PPM, Stretches

_LEAST_PPM = 40.0
_APART_H = 12.0  # sensors correct themselves daily at most, and people air a room more often


class Step(NamedTuple):
    time_s: float  # of the first reading after it
    ppm: float


def find(log: Log, found: Stretches, per_h: float) -> list[Step]:
    pieces = sorted([*found.rises, *found.decays, *found.levels], key=lambda s: s.time_h[0])
    sudden = [(step, *pair) for pair in pairwise(pieces) if (step := _between(log, *pair))]
    hours = np.array([step.time_s / 3600 for step, _, _ in sudden])
    return [
        _refitted(before, after, step, per_h)
        for step, before, after in sudden
        if (np.abs(hours - step.time_s / 3600) < _APART_H).sum() == 1
        and _goes_on(before, after, step, per_h)
    ]


def removed(log: Log, found: Stretches, steps: list[Step]) -> tuple[Log, list[Notice]]:
    """The log on the scale of the part that shows outdoor air, or else on the sensor's newest."""
    totals_ppm = np.cumsum([0, *(step.ppm for step in steps)])

    def offset_ppm(time_s: Array | float) -> Array:
        return totals_ppm[np.searchsorted([step.time_s for step in steps], time_s, "right")]

    fresh = [level for level in found.levels if _is_fresh(level)]
    trusted_s = 3600 * fresh[-1].time_h[-1] if fresh else np.inf
    notices = [
        Notice(
            "co2_step",
            f"CO2 jumped by {step.ppm:+.0f} ppm at {step.time_s / 60:.0f} min and went on as "
            "before, as when a sensor calibrates itself. The jump was taken out by shifting the "
            f"readings {'before' if step.time_s <= trusted_s else 'after'} it. Switch the "
            "sensor's self-calibration off, and check --outdoor-ppm.",
        )
        for step in steps
    ]
    return replace(log, ppm=log.ppm - offset_ppm(log.time_s) + offset_ppm(trusted_s)), notices


def _between(log: Log, before: Stretch, after: Stretch) -> Step | None:
    """The jump from one curve to the next, if nearly all of it lies between two readings."""
    pause_h = after.time_h[0] - before.time_h[-1]
    if pause_h > 3 * np.median(np.diff(before.time_h)) + 1 / 60:
        return None
    ends = (before.free, before.free.ppm[-1]), (after.free, after.free.ppm[0])
    jumps = [
        ends[1][1] - ends[0][1] - pause_h * (curve.source_ppm_h - curve.per_h * level)
        for curve, level in ends
    ]
    ppm = float(np.median([*jumps, 0]))  # what neither curve's own slope explains
    first, last = np.searchsorted(log.time_s, 3600 * np.r_[before.time_h[-2], after.time_h[1]])
    shares = np.diff(log.ppm[first : last + 1]) / (ppm or 1)
    if abs(ppm) < max(_LEAST_PPM, 4 * before.noise_ppm) or shares.max(initial=0) < 0.7:
        return None
    return Step(float(log.time_s[first + shares.argmax() + 1]), ppm)


def _goes_on(before: Stretch, after: Stretch, step: Step, per_h: float) -> bool:
    """Whether the source seems to change by just what a shift of the readings would make it."""
    if _is_fresh(after):  # somebody left, and opened the window
        return False
    one, other = fit(before, per_h), fit(after, per_h)
    error = np.sqrt(one.leverage * before.variance + other.leverage * after.variance)
    change, shifted = other.source_ppm_h - one.source_ppm_h, per_h * step.ppm
    return bool(abs(change) > 3 * error and abs(change - shifted) < abs(shifted) / 2)


def _refitted(before: Stretch, after: Stretch, step: Step, per_h: float) -> Step:
    """The step's size from one curve through both stretches, which is surer than their ends."""
    both = before.joined(after)
    hours = both.time_h - both.time_h[0]
    design = np.column_stack(
        [filling(hours, per_h), np.exp(-per_h * hours), both.time_h >= after.time_h[0]]
    )
    return step._replace(ppm=float(np.linalg.lstsq(design, both.ppm)[0][-1]))


def _is_fresh(stretch: Stretch) -> bool:
    return FRESH_PPM[0] <= stretch.free.ppm.min() and stretch.free.ppm.max() <= FRESH_PPM[1]
