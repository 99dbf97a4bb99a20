"""Finds exhalations in a cleaned pressure signal, and integrates a flow over them."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.airflow import edges, gaps
from vo2mask.analysis.airflow.pressure import Signal
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import LONGEST_BREATH_S
from vo2mask.recording import Array

_LONGEST_FILL_S = 0.55
_HARD_SIGMAS = 200
_SHORTEST_S = 0.15
_LEAST_AREA = 0.12  # root-pascal seconds: 50 mL in the 40/20 mm tube


@dataclass(frozen=True)
class Exhalations:
    """`time_s`, `dp_pa` and `clipped` are the signal with its short gaps filled.

    Exhalation i covers samples first[i]:stop[i] and begins at start_s[i]. Its cycle lasts until
    the next one begins. `scale` multiplies its integral, and is NaN where a hole took part of
    it. `timed` is False there too, and where a hole may hide another breath in its cycle.
    """

    time_s: Array
    dp_pa: Array
    clipped: series.Mask
    weight_s: Array
    first: series.Index
    stop: series.Index
    start_s: Array
    cycle_s: Array
    scale: Array
    timed: series.Mask
    holes_s: Array

    def integral(self, per_s: Array) -> Array:
        """One value a breath, such as litres from a flow in L/s at each of `time_s`."""
        return self.scale * series.sums(per_s * self.weight_s, self.first, self.stop)


def find(signal: Signal, two_way: bool = False) -> Exhalations:
    longest_s = max(_LONGEST_FILL_S, 1.5 * signal.period_s)
    time_s, root, clipped = gaps.restore(signal, longest_s)
    if signal.volume_mean:
        time_s = time_s - signal.period_s / 2
        root = edges.without_inhalation(root) if two_way else root
    steps = np.diff(time_s)
    hole = steps > longest_s
    weight_s = _weights(np.where(hole, signal.period_s, steps))[: time_s.size]
    first, stop = _phases(root, weight_s, hole, signal.noise_pa)
    edges.restore_tails(root, first, stop, hole, signal.noise_pa)
    start_s = _onsets(time_s, root, first, stop)
    exhaling_s = time_s[stop - 1] - start_s + signal.period_s / 2
    cycle_s = _cycles(start_s, exhaling_s)
    beside_hole = np.concatenate([[True], hole, [True]])
    whole = ~beside_hole[first] & ~beside_hole[stop]
    holes_before = np.searchsorted(time_s[:-1][hole], [start_s, start_s + cycle_s])
    averaged_s = signal.part.read_ms / 1000 * (signal.volume_mean and signal.part.averages)
    return Exhalations(
        time_s=time_s,
        dp_pa=root * np.abs(root),
        clipped=clipped,
        weight_s=weight_s,
        first=first,
        stop=stop,
        start_s=start_s,
        cycle_s=cycle_s,
        scale=np.where(whole, edges.averaging_factor(exhaling_s, averaged_s), np.nan),
        timed=whole & (holes_before[0] == holes_before[1]),
        holes_s=steps[hole],
    )


def _weights(steps: Array) -> Array:
    """The trapezoid rule, which for evenly spaced samples is the sum of flow x period."""
    return (np.append(steps, 0) + np.append(0, steps)) / 2


def _phases(
    root: Array, weight_s: Array, hole: series.Mask, noise_pa: float
) -> tuple[series.Index, series.Index]:
    """Stretches above the noise that also rise well clear of it and move some air."""
    flowing, strong = root > np.sqrt(noise_pa), root > np.sqrt(max(5 * noise_pa, 0.04))
    # Two faint samples beside hard breathing are an inhalation, even if noise lifts them both.
    rows = np.arange(root.size)
    hard = root > np.sqrt(_HARD_SIGMAS * noise_pa)
    idle = ~strong & (series.sums(hard, (rows - 5).clip(0), (rows + 6).clip(max=root.size)) > 0)
    joined = flowing[:-1] & flowing[1:] & ~hole & ~(idle[:-1] & idle[1:])
    first = np.flatnonzero(flowing & ~np.append(False, joined))
    stop = np.flatnonzero(flowing & ~np.append(joined, False)) + 1
    lasting = series.sums(strong * weight_s, first, stop) >= _SHORTEST_S
    keep = lasting & (series.sums(root * weight_s, first, stop) >= _LEAST_AREA)
    return first[keep], stop[keep]


def _onsets(time_s: Array, root: Array, first: series.Index, stop: series.Index) -> Array:
    """Where the rise through the first fifth of each breath's peak, drawn back, meets zero."""
    if not first.size:
        return np.empty(0)
    peak = np.maximum.reduceat(root * series.covered(root.size, first, stop), first)
    breath = (np.searchsorted(first, np.arange(root.size), "right") - 1).clip(0)
    risen = np.flatnonzero(root >= 0.2 * peak[breath])
    at = risen[np.searchsorted(risen, first)]
    after = (at + 1).clip(max=root.size - 1)
    lead_s = series.ratio(root[at] * (time_s[after] - time_s[at]), root[after] - root[at])
    earliest_s = np.maximum(time_s[(first - 1).clip(0)], time_s[first] - _LONGEST_FILL_S)
    return np.fmax(time_s[at] - lead_s, earliest_s)


def _cycles(start_s: Array, exhaling_s: Array) -> Array:
    """Before a pause, and at the end, the inhalation is taken to be as long as the exhalation."""
    cycle_s = np.diff(start_s, append=np.inf)
    paused = cycle_s > LONGEST_BREATH_S
    return np.where(paused, np.minimum(2 * exhaling_s, cycle_s), cycle_s)
