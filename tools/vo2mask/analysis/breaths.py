"""Finds exhalations in a cleaned pressure signal, and integrates a flow over them."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis import series
from vo2mask.analysis.averaging import LONGEST_BREATH_S
from vo2mask.analysis.pressure import Signal, signed_root
from vo2mask.recording import Array

_LONGEST_FILL_S = 0.55
_SHORTEST_S = 0.15
_LEAST_AREA = 0.12  # root-pascal seconds: 50 mL in the 40/20 mm tube
_BACKFLOW_PA = 1.5


@dataclass(frozen=True)
class Exhalations:
    """`time_s`, `dp_pa` and `clipped` are the signal with its short gaps filled.

    Exhalation i covers samples first[i]:stop[i] and begins at start_s[i]. Its cycle lasts until
    the next one begins. `whole` is False where a hole took part of it, and `timed` is False
    where a hole may hide another breath in its cycle.
    """

    time_s: Array
    dp_pa: Array
    clipped: series.Mask
    weight_s: Array
    first: series.Index
    stop: series.Index
    start_s: Array
    cycle_s: Array
    whole: series.Mask
    timed: series.Mask
    holes_s: Array

    def integral(self, per_s: Array) -> Array:
        """One value a breath, such as litres from a flow in L/s at each of `time_s`."""
        total = series.sums(per_s * self.weight_s, self.first, self.stop)
        return np.where(self.whole, total, np.nan)


def find(signal: Signal, volume_mean: bool = False) -> Exhalations:
    """With `volume_mean`, each sample is the mean flow of the period that ends at its time."""
    longest_s = max(_LONGEST_FILL_S, 1.5 * signal.period_s)
    time_s, root, clipped = _filled(signal, longest_s)
    if volume_mean:
        time_s = time_s - signal.period_s / 2
        root = _without_backflow(root, signal.noise_pa)
    steps = np.diff(time_s)
    hole = steps > longest_s
    weight_s = _weights(np.where(hole, signal.period_s, steps))[: time_s.size]
    first, stop = _phases(root, weight_s, hole, signal.noise_pa)
    start_s = _onsets(time_s, root, first, signal.period_s)
    cycle_s = _cycles(start_s, time_s[stop - 1] - start_s + signal.period_s)
    edge = np.concatenate([[True], hole, [True]])
    whole = ~edge[first] & ~edge[stop]
    hole_from_s = time_s[:-1][hole]
    timed = np.searchsorted(hole_from_s, start_s) == np.searchsorted(
        hole_from_s, start_s + cycle_s
    )
    dp_pa = root * np.abs(root)
    return Exhalations(
        time_s,
        dp_pa,
        clipped,
        weight_s,
        first,
        stop,
        start_s,
        cycle_s,
        whole,
        whole & timed,
        steps[hole],
    )


def _weights(steps: Array) -> Array:
    """The trapezoid rule, which for evenly spaced samples is the sum of flow x period."""
    return (np.append(steps, 0) + np.append(0, steps)) / 2


def _filled(signal: Signal, longest_s: float) -> tuple[Array, Array, series.Mask]:
    """Short gaps and clipped peaks get a curve that continues the slopes on either side."""
    time_s, root = signal.time_s, signed_root(signal.dp_pa)
    known_s, known = time_s[~signal.clipped], root[~signal.clipped]
    if known.size < 4:
        return time_s, root, signal.clipped
    root[signal.clipped] = np.maximum(
        root[signal.clipped], _bridge(time_s[signal.clipped], known_s, known)
    )
    steps = np.diff(time_s)
    missing = (
        np.where(steps <= longest_s, np.rint(steps / signal.period_s) - 1, 0).clip(0).astype(int)
    )
    gap = np.repeat(np.arange(steps.size), missing)
    nth = np.arange(gap.size) - np.repeat(np.cumsum(missing) - missing, missing) + 1
    new_s = time_s[gap] + steps[gap] * nth / (missing[gap] + 1)
    new = _bridge(new_s, time_s, root.clip(0)).clip(0)
    # Two samples in still air have nothing but still air between them.
    new[np.maximum(root[gap], root[gap + 1]) ** 2 < 4 * signal.noise_pa] = 0
    return (
        np.insert(time_s, gap + 1, new_s),
        np.insert(root, gap + 1, new),
        np.insert(signal.clipped, gap + 1, False),
    )


def _bridge(at_s: Array, time_s: Array, values: Array) -> Array:
    """The cubic through the two samples on each side, or a line where those are lacking."""
    right = np.searchsorted(time_s, at_s)
    nodes = (right - 2).clip(0, time_s.size - 4)[:, None] + np.arange(4)
    t, cubic = time_s[nodes], np.zeros(at_s.size)
    for k in range(4):
        others = np.delete(t, k, axis=1)
        basis = np.prod((at_s[:, None] - others) / (t[:, [k]] - others), axis=1)
        cubic += values[nodes[:, k]] * basis
    inside = (t[:, 1] < at_s) & (at_s < t[:, 2]) & (t[:, 3] - t[:, 0] < 3 * _LONGEST_FILL_S)
    return np.where(inside, cubic, np.interp(at_s, time_s, values))


def _without_backflow(root: Array, noise_pa: float) -> Array:
    """Give back to each exhalation what backflow cancelled in the period that they share.

    In that period flow falls along a line from the previous period's mean q to zero at the
    fraction f, then stays at -b. Its mean m = q f^2 / (2f + 1) - b (1 - f) is solved for f.
    """
    quiet = np.sqrt(6 * noise_pa)
    last = np.flatnonzero((root[1:-2] > 0) & (root[2:-1] <= 0) & (root[:-3] > quiet)) + 1
    b = -np.minimum(root[last + 1], root[last + 2])
    last, b = last[b > quiet], b[b > quiet].clip(max=np.sqrt(_BACKFLOW_PA))
    mixed = np.where(root[last + 1] < -0.9 * b, last, last + 1)
    q, m = root[mixed - 1], root[mixed]
    f = (b + 2 * m + np.sqrt((b + 2 * m) ** 2 + 4 * (q + 2 * b) * (b + m))) / (2 * (q + 2 * b))
    root = root.copy()
    root[mixed] = m + b * (1 - f.clip(max=1))
    return root


def _phases(
    root: Array, weight_s: Array, hole: series.Mask, noise_pa: float
) -> tuple[series.Index, series.Index]:
    """Stretches above the noise that also rise well clear of it and move some air."""
    flowing, strong = root > np.sqrt(noise_pa), root > np.sqrt(max(5 * noise_pa, 0.04))
    joined = flowing[:-1] & flowing[1:] & ~hole
    first = np.flatnonzero(flowing & ~np.append(False, joined))
    stop = np.flatnonzero(flowing & ~np.append(joined, False)) + 1
    lasting = series.sums(strong * weight_s, first, stop) >= _SHORTEST_S
    keep = lasting & (series.sums(root * weight_s, first, stop) >= _LEAST_AREA)
    return first[keep], stop[keep]


def _onsets(time_s: Array, root: Array, first: series.Index, period_s: float) -> Array:
    """Between samples: where the first rise, drawn back, meets zero."""
    rise = root[(first + 1).clip(max=root.size - 1)] - root[first]
    return time_s[first] - period_s * np.nan_to_num(series.ratio(root[first], rise), nan=1).clip(
        0, 1
    )


def _cycles(start_s: Array, exhaling_s: Array) -> Array:
    """Before a pause, and at the end, the inhalation is taken to be as long as the exhalation."""
    cycle_s = np.diff(start_s, append=np.inf)
    paused = cycle_s > LONGEST_BREATH_S
    return np.where(paused, np.minimum(2 * exhaling_s, cycle_s), cycle_s)
