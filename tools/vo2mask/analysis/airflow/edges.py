"""Corrections at the two ends of an exhalation, where flow is small and changes fast.

`root` is the signed root of pressure, which is proportional to flow.
"""

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.recording import Array

_MARGIN = 6  # samples beyond a breath in which its tails are sought
_FAINT_SIGMAS = 3.0
_FLANK = 1.5  # a flank runs from the faint level up to this many times it


def without_inhalation(root: Array) -> Array:
    """Give back to each exhalation what inhaling cancelled in the period that they share.

    Only a two-way tube needs this: with valves, the firmware keeps backflow out of the mean.
    Flow is taken to cross zero along the line through the neighbouring periods.
    """
    before, mean, after = root[:-2], root[1:-1], root[2:]
    change = np.abs(after - before) / 2
    shared = np.flatnonzero((before * after < 0) & (np.abs(mean) < change / 2))
    root = root.copy()
    root[shared + 1] = (mean[shared] + change[shared] / 2) ** 2 / (2 * change[shared])
    return root


def averaging_factor(exhaling_s: Array, read_s: float) -> Array:
    """The SDP810 averages pressure between reads, and the root of a mean is over the mean root.

    Summed over the flanks of a sine arch, the excess is 1.7 (read period / duration)^2.
    """
    return 1 - 1.7 * (read_s / exhaling_s.clip(0.2)) ** 2


def restore_tails(
    root: Array, first: series.Index, stop: series.Index, hole: series.Mask, noise_pa: float
) -> None:
    """In place: the ends of a slow breath sink into the noise, so a fitted ramp replaces them.

    Without this, a resting breath loses a few per cent of its volume.
    """
    faint = np.sqrt(_FAINT_SIGMAS * noise_pa)
    slow = series.sums(root < faint, first, stop) >= 2
    following = np.append(first[1:], root.size)
    for n in np.flatnonzero(slow):
        low = max(first[n] - _MARGIN, stop[n - 1] if n else 0)
        high = min(stop[n] + _MARGIN, following[n])
        if hole[low : high - 1].any():
            continue
        for rows in _flanks(root, np.arange(low, high), _FLANK * faint):
            if (ramp := _ramp(root[rows])) is not None:
                root[rows] = np.where(ramp < faint, ramp, root[rows])
                flowing = rows[ramp > 0]
                first[n], stop[n] = min(first[n], flowing.min()), max(stop[n], flowing.max() + 1)
    clear = root >= faint
    root[clear] *= 1 + (noise_pa / root[clear] ** 2) ** 2 / 8  # what a root takes off noisy values


def _flanks(root: Array, rows: series.Index, top: float) -> tuple[series.Index, series.Index]:
    """The rows from each end inwards, to one past the first at `top`, which noise favours."""
    clear = np.flatnonzero(root[rows] >= min(top, 0.7 * root[rows].max()))
    return rows[: clear[0] + 2], rows[max(clear[-1] - 1, 0) :][::-1]


def _ramp(rising: Array) -> Array | None:
    """Still air, then a straight rise of flow. It is fitted to pressure, where noise is even."""
    if not 5 <= rising.size <= 200:
        return None
    pressure = rising * np.abs(rising)
    onsets = np.linspace(0, rising.size - 2.5, 100)
    ramps = (np.arange(rising.size) - onsets[:, None]).clip(0)
    overlap, power = ramps**2 @ pressure, (ramps**4).sum(axis=1)
    best = np.argmax(overlap / np.sqrt(power))
    return ramps[best] * np.sqrt(overlap[best] / power[best]) if overlap[best] > 0 else None
