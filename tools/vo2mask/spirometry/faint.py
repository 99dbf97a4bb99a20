"""Noise, zero and slow tails, in a signal that is either flow or pressure.

Flow goes with the root of pressure, so on the stock tube 0.01 Pa is already 0.04 L/s. The end
of a blow can only be counted if pressure is zeroed and averaged before the root is taken.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from vo2mask.analysis.maths import series
from vo2mask.recording import Array

_WINDOWS_S = (0.05, 0.15, 0.5, 1.5)
_ONSET_S = 0.15  # flow starts this long before it is plain to see
_LEAST_STILL_S = 0.25
_LONGEST_TAIL_S = 20.0  # the standard ends a blow at 15 s


def smooth(values: Array, window_s: float, period_s: float) -> Array:
    return uniform_filter1d(values, _samples(window_s, period_s), mode="nearest")


def _samples(window_s: float, period_s: float) -> int:
    return 2 * int(window_s / period_s / 2 + 1e-6) + 1


def noise(values: Array, period_s: float) -> float:
    """Of one sample, from second differences across 20 ms, in which a breath barely shows."""
    step = max(1, min(round(0.02 / period_s), (values.size - 1) // 2))
    bends = np.abs(values[2 * step :] - 2 * values[step:-step] + values[: -2 * step])
    usual = bends[bends <= 3 * np.quantile(bends, 0.7)]
    return float(np.sqrt(np.mean(usual**2) / 6))


def denoised(values: Array, sigma: float, period_s: float) -> Array:
    """The fainter the signal, the longer it is averaged. What stands clear is left alone."""
    result, left = values, sigma
    for window_s in _WINDOWS_S:
        mean = smooth(values, window_s, period_s)
        result = np.where(np.abs(mean) < 4 * left, mean, result)
        left = sigma / np.sqrt(_samples(window_s, period_s))
    return result


def zero(values: Array, resting: series.Mask, sigma: float, period_s: float) -> float | None:
    """The reading in still air, or None if there is none. One lost in the noise counts as 0."""
    stills = list(_stills(values, resting, sigma, period_s))
    first = next((still for still, sure in stills if sure), None)
    if first is None:
        return None
    pooled = np.concatenate([still for still, _ in stills if _agree(first, still, sigma)])
    mean = float(pooled.mean())
    return mean if abs(mean) > 2.5 * sigma / np.sqrt(pooled.size) else 0.0


def _stills(
    values: Array, resting: series.Mask, sigma: float, period_s: float
) -> Iterator[tuple[Array, bool]]:
    """The rest that opens the signal, and the later part of any other rest if that is level.

    Each comes with whether it is sure to be still air. The slow tail of a blow can be level too.
    """
    for start, stop in zip(*series.runs(resting), strict=True):
        stop -= round(_ONSET_S / period_s) * (stop < values.size)
        part = values[(start + 2 * stop) // 3 if start else 0 : max(stop, 0)]
        if part.size < 2 or (
            start and not _agree(part[: part.size // 2], part[part.size // 2 :], sigma)
        ):
            continue
        middle = np.quantile(part[: part.size // 2 + 1], 0.5, method="lower")
        still = part[np.abs(part - middle) <= 4 * sigma + 1e-9]
        if still.size * period_s >= _LEAST_STILL_S * (2 if start else 1):
            yield (
                still,
                bool(not start or middle <= 0 or stop - start > _LONGEST_TAIL_S / period_s),
            )


def _agree(one: Array, other: Array, sigma: float) -> bool:
    error = sigma * np.sqrt(1 / one.size + 1 / other.size)
    return bool(abs(one.mean() - other.mean()) <= 3 * error + 1e-9)
