"""Which rows of one file were sampled in the same boot of the mask.

`timestamp_ms` falls at a wrap, at a reboot, and wherever the logger appended rows late. The
computer's time minus the mask's stays the same within a boot, which tells the last two apart.
Without the computer's time, late rows fill holes, while a new boot collides with older rows.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from vo2mask.recording import Array

_WRAPS_MS = (2**32, 2**30)  # the wire format's, and MicroPython's ticks
_NEAR_WRAP_MS = 3_600_000
_LATENCY_S = 5.0  # how far a time of reception may stray from the time of sampling
_FEW_ROWS = 3
_MAX_RESTARTS = 500


@dataclass(frozen=True)
class Boot:
    rows: NDArray[np.intp]
    first_s: float
    last_s: float
    offset_s: float  # the computer's time at the mask's zero; NaN if unknown


def wrap_correction(step_ms: Array) -> Array:
    """What to add to each step that crosses a wrap, forwards or (for a late row) backwards."""
    correction = np.zeros_like(step_ms)
    for wrap in _WRAPS_MS:
        crosses = np.abs(np.abs(step_ms) - wrap) < _NEAR_WRAP_MS
        correction[crosses] = -np.sign(step_ms[crosses]) * wrap
    return correction


def tolerance_s(host_s: Array) -> float:
    """A spreadsheet may have rounded the computer's time to whole minutes."""
    known = host_s[np.isfinite(host_s)]
    return _LATENCY_S + (60 if len(known) and not (known % 60).any() else 0)


def find_boots(time_s: Array, host_s: Array, values: Array) -> list[Boot]:
    """The boots, in the order the file first shows them. Stray rows are in none."""
    if not len(time_s):
        return []
    steps = np.diff(time_s)
    period = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    if _runs_with(host_s, time_s):
        labels = _by_host(time_s, host_s, period)
    else:
        host_s = np.full_like(time_s, np.nan)
        labels = _by_collision(time_s, values, period)
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    groups = [rows for rows in groups if len(rows) >= _FEW_ROWS] or [max(groups, key=len)]
    return [_boot(rows, time_s[rows], host_s[rows]) for rows in groups]


def _boot(rows: NDArray[np.intp], time_s: Array, host_s: Array) -> Boot:
    offsets = (host_s - time_s)[np.isfinite(host_s)]
    offset = float(np.median(offsets)) if len(offsets) else np.nan
    return Boot(rows, float(time_s.min()), float(time_s.max()), offset)


def _runs_with(host_s: Array, time_s: Array) -> bool:
    """Whether the computer's time is there for most rows, and moves."""
    known = host_s[np.isfinite(host_s)]
    if len(known) < len(host_s) / 2:
        return False
    return bool(np.ptp(known) > 0 or np.ptp(time_s) < tolerance_s(host_s))


def _by_host(time_s: Array, host_s: Array, period: float) -> NDArray[np.intp]:
    steps, offsets = np.diff(time_s), host_s - time_s
    tolerance = tolerance_s(host_s)
    broken = (steps < 0) | (steps > max(1.0, 2.5 * period))
    # Late rows of an earlier boot may by chance carry on the count, and show only in the offset.
    breaks = np.flatnonzero(broken | (np.abs(np.diff(offsets)) > 2 * tolerance)) + 1
    labels = np.zeros(len(time_s), np.intp)
    seen: dict[int, int] = {}  # offset, in steps of the tolerance -> boot
    boot = count = 0
    for start, end in pairwise([0, *breaks.tolist(), len(time_s)]):
        known = offsets[start:end][np.isfinite(offsets[start:end])]
        probes = known[[len(known) // 2, 0, -1]].tolist() if len(known) else []
        slots = [round(probe / tolerance) for probe in probes]
        matches = [seen[slot + n] for slot in slots for n in (0, -1, 1) if slot + n in seen]
        if matches:
            boot = matches[0]
        elif slots and seen and broken[start - 1]:
            # Across a hole, a new offset may just be the computer's clock being set.
            step, waited = steps[start - 1], host_s[start] - host_s[start - 1]
            booted_in_hole = min(probes) > host_s[start - 1] - tolerance
            if step < 0 or booted_in_hole or 0 <= waited < step or end - start == 1:
                boot = count = count + 1
        for slot in slots:
            seen.setdefault(slot, boot)
        labels[start:end] = boot
    return labels


def _by_collision(time_s: Array, values: Array, period: float) -> NDArray[np.intp]:
    labels = np.zeros(len(time_s), np.intp)
    falls = np.flatnonzero(np.diff(time_s) < 0) + 1
    if len(falls) > len(time_s) / 5 + 1:  # sorted by another column: order says nothing
        return labels
    stretches = [
        (start, end)
        for start, end in pairwise([*falls.tolist(), len(time_s)])
        if end - start >= _FEW_ROWS and time_s[start - 1] - time_s[start] > 2 * period
    ]
    begin = 0
    for start, end in stretches[:_MAX_RESTARTS]:
        old, new = slice(begin, start), slice(start, end)
        if _collides(time_s[old], values[old], time_s[new], values[new], period):
            labels[start:] += 1
            begin = start
    return labels


def _collides(
    old_s: Array, old_values: Array, new_s: Array, new_values: Array, period: float
) -> bool:
    """Whether the rising times `new_s` cannot be late or repeated rows of the old boot."""
    inside = np.flatnonzero((new_s >= old_s.min()) & (new_s <= old_s.max()))[:500]
    if len(inside) < _FEW_ROWS:
        before = new_s[new_s < old_s.min()]
        return bool(len(before) >= _FEW_ROWS and old_s.min() - before[-1] > 2 + 3 * period)
    new_s, new_values = new_s[inside], new_values[inside]
    near = np.flatnonzero((old_s > new_s[0] - 2 * period) & (old_s < new_s[-1] + 2 * period))
    if not len(near):
        return False
    near = near[np.argsort(old_s[near], kind="stable")]
    after = np.minimum(np.searchsorted(old_s[near], new_s), len(near) - 1)
    above, below = near[after], near[np.maximum(after - 1, 0)]
    between = (old_s[below] < new_s) & (new_s < old_s[above])
    crowded = between & (old_s[above] - old_s[below] < 1.5 * period)
    contradicts = (old_s[above] == new_s) & ~same_readings(old_values[above], new_values)
    return bool((crowded | contradicts).sum() >= max(_FEW_ROWS, len(inside) / 4))


def same_readings(first: Array, second: Array) -> NDArray[np.bool_]:
    """Row by row, apart from rounding and missing values."""
    return np.all(~(np.abs(first - second) > 0.011 + 0.001 * np.abs(first)), axis=1)
