"""Small tools for sampled signals in which NaN means missing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vo2mask.recording import Array

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]


def runs(mask: Mask) -> tuple[Index, Index]:
    """Where each stretch of True starts, and the index just past its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(size: int, starts: Index, stops: Index) -> Mask:
    """The inverse of `runs`."""
    steps = np.bincount(starts, minlength=size + 1) - np.bincount(stops, minlength=size + 1)
    return np.cumsum(steps)[:size] > 0


def sums(values: Array | Mask, starts: Index, stops: Index) -> Array:
    total = np.concatenate([[0.0], np.cumsum(values)])
    return total[stops] - total[starts]


def median(values: Array) -> float:
    """Of the finite values; NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def highest(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.max()) if finite.size else np.nan


def scatter(values: Array) -> float:
    """A standard deviation that ignores outliers."""
    return 1.4826 * median(np.abs(values - median(values)))


def rolling_median(values: Array, width: int) -> Array:
    """Centred, for an odd width and values without NaN."""
    if not values.size:
        return values
    padded = np.pad(values, width // 2, mode="reflect")
    return np.median(sliding_window_view(padded, width), axis=1)


def ratio(top: Array, bottom: Array) -> Array:
    """NaN where the divisor is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def resample(at_s: Array, time_s: Array, values: Array, reach_s: float = np.inf) -> Array:
    """Linear interpolation that gives NaN further than `reach_s` from any reading."""
    if values.size != time_s.size or not np.isfinite(values).any():
        return np.full(at_s.shape, np.nan)
    known = np.isfinite(values)
    time_s = time_s[known]
    after = np.searchsorted(time_s, at_s).clip(max=time_s.size - 1)
    distance = np.minimum(abs(time_s[after] - at_s), abs(time_s[(after - 1).clip(0)] - at_s))
    return np.where(distance <= reach_s, np.interp(at_s, time_s, values[known]), np.nan)


def highest_so_far(values: Array) -> Index:
    """For each value, the index of the latest highest one up to it. There must be no NaN."""
    is_top = values == np.maximum.accumulate(values)
    return np.maximum.accumulate(np.where(is_top, np.arange(values.size), 0))
