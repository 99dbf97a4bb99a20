"""Finds a fan's gusts in the pauses between exhalations, and takes them out.

The valves are shut while the wearer inhales, so whatever pressure shows then is not breath.
Left in, it joins breaths together and adds to their volume.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vo2mask.analysis.airflow.pressure import Signal, signed_root
from vo2mask.analysis.maths import series
from vo2mask.recording import Array

_CLEAR_PA = 0.8  # a breath must peak above this for its pauses to be told from gusts
_PAUSE_SHARE = 0.16  # of the pressure of the breaths around it
_NEAR_S = 3.0
_GUST_NOISES = 5  # a pause that reads this many times the sensor's noise has a gust in it
_PAUSES = 21  # of which over a fifth must have one
_LASTS_S = 60.0


def remove(signal: Signal) -> Signal:
    """The same signal if there is no draught. Otherwise `gusts_pa` says how strong it was."""
    at_s, pause_pa = _pauses(signal)
    gusty = pause_pa > _GUST_NOISES * signal.part.noise_pa
    rows = np.arange(max(at_s.size - _PAUSES + 1, 0))
    still = np.abs(pause_pa) < 2 * signal.part.noise_pa  # small breaths leave most pauses so
    gusts, calms = (series.sums(each, rows, rows + _PAUSES) for each in (gusty, still))
    busy = rows[(gusts > _PAUSES / 5) & (calms < _PAUSES / 2.5)]
    windy = series.covered(at_s.size, busy, busy + _PAUSES)
    if not windy.any():
        return signal
    middle, high = np.percentile(pause_pa[windy], [50, 90])
    # Before the first breath and after the last, the fan is taken to do as it did nearest.
    near = np.isfinite(series.resample(at_s, at_s[windy], pause_pa[windy], _LASTS_S))
    blowing = np.interp(signal.time_s, at_s, near) > 0
    breath = _breaths_alone(signal.dp_pa - middle, 3 * (high - middle) + signal.part.noise_pa)
    return replace(signal, dp_pa=np.where(blowing, breath, signal.dp_pa), gusts_pa=float(high))


def _pauses(signal: Signal) -> tuple[Array, Array]:
    """A time and a pressure from each pause: late in it, past any backflow or slow tail."""
    if signal.dp_pa.size < _PAUSES:
        return np.empty(0), np.empty(0)
    reach = round(_NEAR_S / signal.period_s)
    peak = sliding_window_view(np.pad(signal.dp_pa, reach, "edge"), 2 * reach + 1).max(axis=1)
    starts, stops = series.runs((signal.dp_pa < _PAUSE_SHARE * peak) & (peak > _CLEAR_PA))
    long = stops - starts >= max(4, 0.4 / signal.period_s)
    rows = (starts + 0.6 * (stops - starts - 1)).round().astype(int)[long]
    return signal.time_s[rows], signal.dp_pa[rows]


def _breaths_alone(dp_pa: Array, gate_pa: float) -> Array:
    """What rises well clear of the gate, with its flanks drawn straight down to no flow."""
    root, kept = signed_root(dp_pa), np.zeros(dp_pa.size)
    starts, stops = series.runs(dp_pa > gate_pa)
    clear = series.sums(dp_pa > 2 * gate_pa, starts, stops) > 0
    starts, stops = starts[clear], stops[clear]
    gaps = np.append(starts, dp_pa.size) - np.append(0, stops)
    for n, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        kept[start:stop] = root[start:stop]
        inward = min(
            1 if root[start:stop].max() > 5 * np.sqrt(gate_pa) else 2, (stop - start) // 2
        )
        for edge, way, gap in ((start, -1, gaps[n]), (stop - 1, 1, gaps[n + 1])):
            fall = (root[edge - way * inward] - root[edge]) / max(inward, 1)
            steps = np.arange(1, min(gap // 3, 8) + 1)
            flank = root[edge] - max(fall, root[edge] / 6) * steps
            kept[edge + way * steps] = np.minimum(flank, root[edge + way * steps]).clip(0)
    return kept**2
