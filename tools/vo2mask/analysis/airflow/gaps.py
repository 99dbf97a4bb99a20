"""Restores the few flow samples that a short gap or the sensor's limit took from a breath.

Everything here works on the signed root of pressure, which is proportional to flow.
"""

import numpy as np

from vo2mask.analysis.airflow.pressure import Signal, signed_root
from vo2mask.analysis.maths import series
from vo2mask.recording import Array

_CONTEXT = 3  # samples on each side of a gap by which similar stretches are recognised
_NEIGHBOURS = 30
_BLOCK = 200
_REACH = 400  # samples, either way, within which breathing is taken to look alike
_SHAPE_ERROR = 0.05  # how far a real breath departs from an arch, as a share of the limit
_HEIGHTS = np.linspace(1, 1.9, 10)  # over the limit
_USUAL_EXCESS = 0.3  # the further a peak lies above the limit, the rarer it is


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
    if clipped.any():
        # A volume mean stands for five reads, of which only some may have clipped.
        reads = np.linspace(-0.4, 0.4, 5) if signal.volume_mean else np.zeros(1)
        _restore_peaks(time_s, filled, clipped, np.isnan(root), reads * signal.period_s)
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


def _restore_peaks(
    time_s: Array, root: Array, clipped: series.Mask, guessed: series.Mask, reads_s: Array
) -> None:
    """In place: where a breath passed the limit, add what an arch through it has above that."""
    ceiling = root[clipped].max()  # the sensor's output may end a little beyond its range
    near = clipped | (reads_s.size > 1) & (np.roll(clipped, 1) | np.roll(clipped, -1))
    starts, stops = series.runs(root > 0.03 * ceiling)
    for start, stop in zip(starts, stops, strict=True):
        rows = np.arange(max(start - 1, 0), min(stop + 1, root.size))
        if not clipped[rows].any() or rows.size > 60:
            continue
        level = np.where(guessed[rows], np.nan, root[rows].clip(0) / ceiling)
        arch, excess = ceiling * _arch(time_s[rows], reads_s, level)
        root[rows] += near[rows] * ~guessed[rows] * excess
        over = guessed[rows] & (arch > ceiling)
        root[rows[over]] = np.maximum(root[rows[over]], arch[over])


def _arch(time_s: Array, reads_s: Array, level: Array) -> Array:
    """The mean of all arches, each weighted by its fit, and of their parts above the ceiling.

    `level` is 1 at the ceiling. An arch fits by what the sensor would have read of it.
    """
    shifts = np.linspace(-0.5, 2, 11) * (time_s[1] - time_s[0])
    begin, end = (a.reshape(-1, 1) for a in np.meshgrid(time_s[0] + shifts, time_s[-1] - shifts))
    phase = ((time_s + reads_s[:, None, None] - begin) / (end - begin).clip(1e-3)).clip(0, 1)
    shapes = _shapes(phase) / _shapes(np.linspace(0, 1, 50)).max(axis=1).reshape(-1, 1, 1, 1)
    whole = np.multiply.outer(_HEIGHTS, shapes.mean(axis=1))
    read = np.array([np.minimum(height * shapes, 1).mean(axis=1) for height in _HEIGHTS])
    cost = np.nansum((read - level) ** 2, axis=-1) / (2 * _SHAPE_ERROR**2)
    cost += _HEIGHTS.reshape(-1, 1, 1) / _USUAL_EXCESS
    weights = np.exp(cost.min() - cost)
    return np.array([np.tensordot(weights, a, 3) for a in (whole, whole - read)]) / weights.sum()


def _shapes(phase: Array) -> Array:
    """Exhalations from 0 to 1 of their length: even or peaking early, round or flat on top."""
    first, second, third = (np.sin(n * np.pi * phase) for n in (1, 2, 3))
    return np.array([first + a * second + b * third for a in (0, 0.2) for b in (0, 0.15)])
