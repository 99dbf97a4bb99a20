"""Undoes a slow sensor's lag as far as its noise allows."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.maths import banded, series
from vo2mask.recording import Array

_PROOF_OF_JUMP_S = 30.0  # with fewer readings after it, a free step would only fit noise


@dataclass(frozen=True)
class Response:
    """A first-order lag, then a moving mean over `polls` readings.

    `agility` is how far the true value moves in one second, over the noise of one reading. The
    higher it is, the more of the lag is undone and the more noise comes through.
    """

    tau_s: float
    agility: float
    polls: int = 1


def undo(time_s: Array, readings: Array, response: Response, jumps_s: Array, at_s: Array) -> Array:
    """What the sensor was exposed to at `at_s`; NaN where it gave no reading soon after.

    The answer is the smoothest signal that explains the readings (regularised least squares).
    It may step freely at `jumps_s`, when breathing starts or stops.
    """
    known = np.isfinite(readings)
    if known.sum() < 3:
        return np.full(at_s.size, np.nan)
    step_s = max(series.median(np.diff(time_s)), 0.5)
    # Long silences are shortened, so that the grid stays as small as the recording.
    slots = np.rint(np.diff(time_s[known]) / step_s).clip(0, 100).astype(int)
    slot = response.polls + np.append(0, np.cumsum(slots))
    size = slot[-1] + 1

    def position(when_s: Array) -> Array:
        early = np.minimum(when_s - time_s[known][0], 0) / step_s
        return np.interp(when_s, time_s[known], slot) + early

    decay = np.exp(-step_s / response.tau_s)
    stiffness = np.full(size, 1 / (response.agility**2 * step_s))
    jumps_s = jumps_s[jumps_s < time_s[known][-1] - _PROOF_OF_JUMP_S]
    for offset in (0, 1, 2):
        stiffness[(position(jumps_s).astype(int) + offset).clip(0, size - 1)] *= 1e-2
    lagged = _fit(slot, readings[known], response.polls, decay, stiffness)
    exposed = (lagged[1:] - decay * lagged[:-1]) / (1 - decay)
    values = np.interp(position(at_s), np.arange(size - 1) + 0.5, exposed)
    reach_s = max(3 * step_s, (response.polls + 1) * step_s / 2)
    return np.where(np.isfinite(series.resample(at_s, time_s, readings, reach_s)), values, np.nan)


def follow(time_s: Array, values: Array, tau_s: float) -> Array:
    """A first-order lag of values without NaN, which starts level with the first."""
    followed = values.tolist()
    for n, left in enumerate(np.exp(-np.diff(time_s) / tau_s).tolist()):
        followed[n + 1] += left * (followed[n] - followed[n + 1])
    return np.array(followed)


def _fit(slot: series.Index, readings: Array, polls: int, decay: float, stiffness: Array) -> Array:
    """The sensor's state at each slot. The normal equations are banded, so time is linear."""
    size = stiffness.size
    bands, target = np.zeros((max(polls, 3), size)), np.zeros(size)

    def add(taps: Array, weights: Array) -> None:
        """Equations that apply `taps` to the slots ending at each one, with these weights."""
        for i, j in zip(*np.triu_indices(taps.size), strict=True):
            bands[j - i, i : size - taps.size + 1 + i] += (
                taps[i] * taps[j] * weights[taps.size - 1 :]
            )

    add(np.full(polls, 1 / polls), np.bincount(slot, minlength=size).astype(float))
    add(np.array([decay, -1 - decay, 1]) / (1 - decay), stiffness)
    add(np.array([-1.0, 1.0]), np.full(size, 1e-4))
    seen = np.bincount(slot, readings, size) / polls
    for back in range(polls):
        target[: size - back] += seen[back:]
    return banded.solve(bands, target)
