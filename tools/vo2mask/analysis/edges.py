"""Corrections at the two ends of an exhalation, where flow is small and changes fast.

`root` is the signed root of pressure, which is proportional to flow.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vo2mask.analysis import series
from vo2mask.analysis.pressure import READ_S
from vo2mask.recording import Array

_BACKFLOW_PA = 1.5
_FLANK = 2.4  # a flank runs from the faint level up to this many times it


def without_backflow(root: Array, noise_pa: float) -> Array:
    """Give back to each exhalation what backflow cancelled in the period that they share."""
    quiet = np.sqrt(4 * noise_pa)
    flowing = root > np.sqrt(noise_pa)
    last = np.flatnonzero(flowing[1:-3] & ~flowing[2:-2] & (root[:-4] > 2 * quiet)) + 1
    after = -root[last[:, None] + np.arange(1, 4)].clip(-np.sqrt(_BACKFLOW_PA), 0)
    after *= after > quiet
    seen = after.any(axis=1)
    root = root.copy()
    if series.median(after[seen].sum(axis=1) / after[seen].max(axis=1)) > 1.3:
        _mend_lasting(root, last[seen], after[seen].max(axis=1))
    elif last.size:
        root[last] += _hidden_part_of_flick(after[:, 1] - root[last + 1], quiet)
    return root


def _mend_lasting(root: Array, last: series.Index, b: Array) -> None:
    """In place, for backflow that outlasts a period and so shows its level b.

    In the shared period, flow falls along a line from the previous period's mean q to zero at
    the fraction f, then stays at -b. Its mean m = q f^2 / (2f + 1) - b (1 - f) is solved for f.
    """
    mixed = np.where(root[last + 1] < -0.9 * b, last, last + 1)
    q, m = root[mixed - 1], root[mixed]
    f = (b + 2 * m + np.sqrt((b + 2 * m) ** 2 + 4 * (q + 2 * b) * (b + m))) / (2 * (q + 2 * b))
    root[mixed] = m + b * (1 - f.clip(max=1))


def _hidden_part_of_flick(visible: Array, quiet: float) -> Array:
    """A valve's flick is shorter than a period, and shows whole only when it starts one.

    The largest among the neighbouring breaths therefore gives its size.
    """
    around = sliding_window_view(np.pad(visible, 15, mode="reflect"), 31)
    size = np.percentile(around, 85, axis=1)
    return np.where(size > quiet, size - visible, 0).clip(0)


def averaging_factor(exhaling_s: Array) -> Array:
    """The SDP810 averages pressure between reads, and the root of a mean is over the mean root.

    Summed over the flanks of a sine arch, the excess is 1.7 (read period / duration)^2.
    """
    return 1 - 1.7 * (READ_S / exhaling_s.clip(0.2)) ** 2


def restore_tails(
    root: Array, first: series.Index, stop: series.Index, hole: series.Mask, noise_pa: float
) -> None:
    """In place: the ends of a slow breath sink into the noise, so their slopes are continued.

    Without this, a resting breath loses a few per cent of its volume.
    """
    faint = np.sqrt(1.5 * noise_pa)
    slow = series.sums((root >= faint) & (root < _FLANK * faint), first, stop) >= 4
    following = np.append(first[1:], root.size)
    for n in np.flatnonzero(slow):
        clear = first[n] + np.flatnonzero(root[first[n] : stop[n]] >= faint)
        for edge, inward in ((clear[0], 1), (clear[-1], -1)):
            tail = _tail(root[clear[0] : clear[-1] + 1][::inward], _FLANK * faint)
            rows = edge - inward * np.arange(tail.size + 1)
            low, high = rows.min(), rows.max() + 1
            free = (stop[n - 1] if n else 0) < low and high < following[n]
            if free and not hole[low - 1 : high].any():
                root[rows[1:]] = tail
                first[n], stop[n] = min(first[n], low), max(stop[n], high)


def _tail(rising: Array, top: float) -> Array:
    """The samples before `rising`, nearest first, on the line through its start."""
    flank = rising[:8]
    flank = flank[: np.argmax(np.append(flank, top) >= top) + 1]
    if flank.size < 3:
        return np.empty(0)
    slope, level = np.polyfit(np.arange(flank.size), flank, 1)
    return level - slope * np.arange(1, level / slope) if 0 < level < 10 * slope else np.empty(0)
