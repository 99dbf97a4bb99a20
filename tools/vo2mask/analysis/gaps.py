"""Restores the few flow samples that a short gap or the sensor's limit took from a breath.

Everything here works on the signed root of pressure, which is proportional to flow.
"""

import numpy as np

from vo2mask.analysis import series
from vo2mask.analysis.formulas import physics
from vo2mask.analysis.pressure import Signal, signed_root
from vo2mask.recording import Array

_LIMIT = np.sqrt(physics.SDP_LIMIT_PA)
_CONTEXT = 3  # samples on each side of a gap by which similar stretches are recognised
_NEIGHBOURS = 30
_BLOCK = 200
_REACH = 400  # samples, either way, within which breathing is taken to look alike
_SHAPE_ERROR = 0.05  # how far a real breath departs from a sine arch, as a share of the limit


def restore(signal: Signal, longest_s: float) -> tuple[Array, Array, series.Mask]:
    """Evenly spaced times (but for gaps over `longest_s`), the root there, and what clipped."""
    time_s, root = signal.time_s, signed_root(signal.dp_pa)
    if time_s.size < 4:
        return time_s, root, signal.clipped
    steps = np.diff(time_s)
    missing = np.where(steps <= longest_s, np.rint(steps / signal.period_s) - 1, 0)
    missing = missing.clip(0).astype(int)
    gap = np.repeat(np.arange(steps.size), missing)
    nth = np.arange(gap.size) - np.repeat(np.cumsum(missing) - missing, missing) + 1
    new_s = time_s[gap] + steps[gap] * nth / (missing[gap] + 1)
    time_s = np.insert(time_s, gap + 1, new_s)
    root = np.insert(root, gap + 1, np.nan)
    clipped = np.insert(signal.clipped, gap + 1, False)
    filled = _filled(time_s, root, np.sqrt(4 * signal.noise_pa))
    if signal.volume_mean:  # a mean just under the limit holds some clipped reads
        clipped |= (np.roll(clipped, 1) | np.roll(clipped, -1)) & (root > 0.8 * _LIMIT)
    _restore_peaks(time_s, filled, clipped, np.isnan(root))
    return time_s, filled, clipped


def _filled(time_s: Array, root: Array, quiet: float) -> Array:
    """The prototype drops two samples every 2 s: up to half of a quick exhalation.

    A line or a spline across such a gap errs by several per cent whenever breathing falls in
    step with the gaps, so each is filled from the intact stretches nearby that resemble it.
    """
    known = np.isfinite(root)
    filled = np.interp(time_s, time_s[known], root[known])
    forward = filled.clip(0)
    starts, stops = series.runs(~known)
    inside = (starts >= _CONTEXT) & (stops <= root.size - _CONTEXT)
    moving = np.maximum(filled[starts - 1], filled[stops]) > quiet
    starts, lengths = starts[inside & moving], (stops - starts)[inside & moving]
    for length in np.unique(lengths):
        places = np.arange(_CONTEXT, root.size - length - _CONTEXT + 1)
        intact = places[series.sums(~known, places - _CONTEXT, places + length + _CONTEXT) == 0]
        gaps = starts[lengths == length]
        for block in np.split(gaps, np.flatnonzero(np.diff(gaps // _BLOCK)) + 1):
            low, high = np.searchsorted(intact, [block[0] - _REACH, block[-1] + _REACH])
            if high - low >= _NEIGHBOURS:
                guess = _from_examples(forward, block, intact[low:high], length)
                filled[block[:, None] + np.arange(length)] = guess
    return filled


def _from_examples(flow: Array, gaps: series.Index, examples: series.Index, length: int) -> Array:
    """Locally weighted regression of a stretch on its surroundings, both scaled to one size."""
    around = np.concatenate([np.arange(-_CONTEXT, 0), length + np.arange(_CONTEXT)])
    asked, seen = flow[gaps[:, None] + around], flow[examples[:, None] + around]
    size, sizes = (np.linalg.norm(v, axis=1, keepdims=True) + 1e-3 for v in (asked, seen))
    asked, seen = asked / size, seen / sizes
    answers = flow[examples[:, None] + np.arange(length)] / sizes
    distance = 2 - 2 * asked @ seen.T + 0.05 * np.log(size / sizes.T) ** 2
    nearest = np.argsort(distance, axis=1)[:, :_NEIGHBOURS]
    distance = np.take_along_axis(distance, nearest, axis=1)
    weight = np.exp(-2 * distance / (distance[:, -1:] + 1e-6))[:, :, None]
    design = np.concatenate([np.ones_like(weight), seen[nearest] - asked[:, None]], axis=2)
    ridge = np.diag([0.0] + [0.02] * around.size)
    weighted = (design * weight).mT
    terms = np.linalg.solve(weighted @ design + ridge, weighted @ answers[nearest])
    return np.where(terms[:, 0] > 0.03, terms[:, 0] * size, 0)  # a trace would join two breaths


def _restore_peaks(time_s: Array, root: Array, clipped: series.Mask, guessed: series.Mask) -> None:
    """In place: where a breath passed the limit, a sine arch through its flanks."""
    if not clipped.any():
        return
    starts, stops = series.runs(root > 0.03 * _LIMIT)
    for start, stop in zip(starts, stops, strict=True):
        rows = np.arange(max(start - 1, 0), min(stop + 1, root.size))
        if not clipped[rows].any() or rows.size > 60:
            continue
        real = rows[~guessed[rows]]
        arch = (
            _arch(time_s[rows], time_s[real], root[real].clip(0) / _LIMIT, clipped[real]) * _LIMIT
        )
        over = clipped[rows] | guessed[rows] & (arch > _LIMIT)
        root[rows[over]] = np.maximum(root[rows[over]], arch[over])


def _arch(at_s: Array, time_s: Array, level: Array, clipped: series.Mask) -> Array:
    """The mean of all arches, each weighted by its fit. `level` is 1 at the limit."""
    shifts = np.linspace(-1, 2, 13) * (at_s[1] - at_s[0])
    grid = np.meshgrid(at_s[0] + shifts, at_s[-1] - shifts, np.linspace(1, 1.9, 10))
    begin, end, height = (axis.reshape(-1, 1) for axis in grid)

    def arches(when_s: Array) -> Array:
        return height * np.sin(np.pi * ((when_s - begin) / (end - begin).clip(1e-3)).clip(0, 1))

    miss = arches(time_s) - level
    cost = (np.where(clipped, miss.clip(max=0), miss) ** 2).sum(axis=1) / (2 * _SHAPE_ERROR**2)
    return np.average(arches(at_s), axis=0, weights=np.exp(cost.min() - cost))
