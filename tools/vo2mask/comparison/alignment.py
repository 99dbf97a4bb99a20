"""The offset between two clocks, from the ventilation that both devices measured.

Flow has no sensor lag, unlike gas. A ramp looks like itself at any offset, so the trend is
removed and the swings around it are matched.
"""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.errors import InputError, Notice
from vo2mask.recording import Array, BreathTable

_STEP_S = 0.5
_SWING_S = 6.0  # about two breaths
_TREND_IN_SWINGS = 3
_FEWEST_SWINGS = 10
_SHORTEST_S = 60.0
# Evidence is Fisher's z of the correlation in standard errors. The best of some thousand chance
# offsets reaches about 4, and more where swings are not independent, as under a work protocol.
_LEAST_EVIDENCE, _FIRM_EVIDENCE = 6.5, 8.5
_LEAST_CORRELATION = 0.5
_RIVAL_SHARE = 0.75
_REMEDY = "give the offset with --offset-s (the cart's time minus the mask's, at any one moment)"


@dataclass(frozen=True)
class Alignment:
    offset_s: float  # the cart's time minus the mask's
    correlation: float  # NaN for an offset that was given
    warnings: tuple[Notice, ...] = ()


def align(mask: BreathTable, cart: BreathTable) -> Alignment:
    """Raises InputError if no offset stands out."""
    swing_s = max(_SWING_S, _row_s(mask), _row_s(cart))
    offsets, correlation, evidence = _scan(mask, cart, swing_s)
    best = int(np.argmax(evidence))
    if evidence[best] < _LEAST_EVIDENCE or correlation[best] < _LEAST_CORRELATION:
        raise InputError(
            f"{mask.name} and {cart.name} cannot be aligned: at no offset does their ventilation "
            f"clearly rise and fall together. Check that both are of the same test, or {_REMEDY}."
        )
    rival = evidence[np.abs(offsets - offsets[best]) > 2 * swing_s].max(initial=0)
    doubtful = evidence[best] < _FIRM_EVIDENCE or rival > _RIVAL_SHARE * evidence[best]
    message = f"The alignment in time is doubtful. Check the plot of ventilation, or {_REMEDY}."
    warnings = (Notice("alignment_doubtful", message),) if doubtful else ()
    return Alignment(round(float(offsets[best]), 1) + 0.0, float(correlation[best]), warnings)


def _scan(mask: BreathTable, cart: BreathTable, swing_s: float) -> tuple[Array, Array, Array]:
    """Every offset, with its correlation and its evidence."""
    (mask_s, ours), (cart_s, theirs) = _swings(mask, swing_s), _swings(cart, swing_s)
    sample_s = _STEP_S
    if _row_s(cart) > _SWING_S:  # a mean over a bin's length is true only at that bin's middle
        middles = np.searchsorted(cart_s, cart.time_s - (swing_s + _STEP_S) / 2)
        theirs = np.where(np.isin(np.arange(theirs.size), middles), theirs, np.nan)
        sample_s = _row_s(cart)
    correlation, count = _correlate(theirs, ours)
    shared_s = count * sample_s
    evidence = np.arctanh(correlation.clip(-0.99, 0.99)) * np.sqrt(shared_s / swing_s)
    shorter_s = min(np.isfinite(ours).sum() * _STEP_S, np.isfinite(theirs).sum() * sample_s)
    evidence[shared_s < max(_FEWEST_SWINGS * swing_s, shorter_s / 3)] = 0
    return cart_s[0] - mask_s[-1] + np.arange(count.size) * _STEP_S, correlation, evidence


def _row_s(table: BreathTable) -> float:
    return float(np.nan_to_num(series.median(np.diff(np.unique(table.time_s)))))


def _swings(table: BreathTable, swing_s: float) -> tuple[Array, Array]:
    """Evenly spaced times, and ventilation relative to its trend at each."""
    timeline = Timeline(table)
    if not (table.ve_l_min > 0).any() or timeline.duration_s < _SHORTEST_S:
        raise InputError(
            f"{table.name} has less than a minute of ventilation (ve_l_min) to align by. "
            f"Use a longer test, or {_REMEDY}."
        )
    at_s = np.arange(timeline.start_s[0], timeline.end_s[-1], _STEP_S)

    def mean(width_s: float) -> Array:
        return timeline.mean(table.ve_l_min, at_s - width_s / 2, at_s + width_s / 2)

    swings = series.ratio(mean(swing_s), mean(_TREND_IN_SWINGS * swing_s)) - 1
    # One cough, or the stop at the end of any test, must not decide the match.
    return at_s, np.tanh(swings / max(1e-3, 2 * series.scatter(swings)))


def _correlate(first: Array, second: Array) -> tuple[Array, Array]:
    """At each lag, Pearson's r over the samples that both have, and their number."""
    size = first.size + second.size - 1
    padded = 1 << size.bit_length()

    def sums(power: int, other_power: int) -> Array:
        a = np.where(np.isfinite(first), first**power, 0)
        b = np.where(np.isfinite(second), second**other_power, 0)[::-1]
        return np.fft.irfft(np.fft.rfft(a, padded) * np.fft.rfft(b, padded))[:size]

    count, x, y = np.round(sums(0, 0)).clip(min=1), sums(1, 0), sums(0, 1)
    spread = (sums(2, 0) - x * x / count) * (sums(0, 2) - y * y / count)
    return (sums(1, 1) - x * y / count) / np.sqrt(spread.clip(min=1e-6)), count
