"""The O2 cell's gain through a test, from the room air before it and after it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vo2mask.analysis.gases.closing_air import Sight, Warmth
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array, Gas

_AIR_PPM = 3000.0  # stuffy rooms reach this; breath is ten times higher
_SETTLED_PPM = 250.0  # above the room's level
_LONGEST_S = 90.0
_FEWEST_READINGS = 5
_READING_ERROR = 0.005
_MASK_READINGS = 20  # in the firmware's running mean of room air
_MASK_GAINS = (0.8, 1.3)  # beyond these, the mask did not see a sound cell in air
_DRIFT_PER_S = 0.005 / 900
_LARGEST_DRIFT = 0.04
_SLOPES = 41  # how many of a cell's possible responses to warmth are tried
_SHAPE_ERROR = 0.1  # of the change that warmth made, since the cell's lag is not well known


@dataclass(frozen=True)
class Air:
    """Which gas rows hold room air with no breath left in it, and that air's CO2."""

    before: series.Mask
    after: series.Mask
    ppm: float


@dataclass(frozen=True)
class Gain:
    """Reading over truth at each gas row, and what is not known about it, all relative."""

    values: Array
    opening: Sight | None = None
    closing: Sight | None = None
    jumped: bool = False  # the closing air disagreed by more than a cell can change
    from_mask: bool = False  # the mask measured the opening air, before the recording began
    warmth_bias: Array = field(default_factory=lambda: np.empty(0))
    warmth_error: Array = field(default_factory=lambda: np.empty(0))
    drift_error: Array = field(default_factory=lambda: np.empty(0))

    @property
    def anchor(self) -> Sight | None:
        return self.opening or self.closing


def find_air(gas: Gas, first_breath_s: float, last_breath_s: float, o2_polls: int) -> Air:
    time_s, co2 = gas.time_s, gas.co2_ppm
    if np.isfinite(co2).any():
        co2 = series.resample(time_s, time_s, co2, 10.0)
    # Without CO2 to show that it is air, only a pause too long for a breath will do.
    fresh = np.where(np.isnan(co2), first_breath_s - time_s[:1] > 15, co2 < _AIR_PPM)
    before = fresh & (time_s < first_breath_s) & np.isfinite(gas.o2_percent)
    if before.any():
        before &= time_s > time_s[before][-1] - _LONGEST_S
        before &= ~(co2 > series.median(co2[before]) + 2 * _SETTLED_PPM)
    elif o2_polls >= 5:  # a long moving mean still holds air just after the first breath
        before = fresh & (time_s < first_breath_s + 3)
    room_ppm = float(np.nan_to_num(series.median(co2[before]), nan=1e6 * physics.FICO2))
    return Air(before, (time_s > last_breath_s) & (co2 < room_ppm + _SETTLED_PPM), room_ppm)


def opening_air(time_s: Array, dry_o2: Array, air: Air, polls: int) -> Sight | None:
    """`dry_o2` is the cell's reading as a fraction of dry gas."""
    gains = dry_o2[air.before] / physics.FIO2
    near = np.abs(gains - series.median(gains)) < 0.01
    if not near.any():
        return None
    count = int(near.sum())
    error = _READING_ERROR / np.sqrt(count + polls - 1)
    return Sight(time_s[air.before][near].mean(), gains[near].mean(), count, error)


def masks_own(gain: float | None, *own: Sight | None) -> Sight | None:
    """The mask's own figure stands in where the recording has next to no room air."""
    if sum(sight.readings for sight in own if sight) >= _FEWEST_READINGS or gain is None:
        return None
    # It may be half an hour old, or from a cell that was still settling.
    sound = _MASK_GAINS[0] <= gain <= _MASK_GAINS[1]
    return Sight(0.0, gain, _MASK_READINGS, 0.007) if sound else None


def through_test(
    time_s: Array, anchor: Sight, closing: Sequence[Sight], warmth: Warmth, anchor_c: float
) -> Gain:
    """From `anchor`, at which the cell was at `anchor_c`, towards the closing air.

    The change between them is spread evenly over time, and counts for less the less sure it is.
    What the cell's warmth has probably done besides goes into the bias.
    """
    warmer_c, later_s = warmth.celsius - anchor_c, time_s - anchor.time_s
    seen_s, gains, _, errors = np.array(closing, float).reshape(-1, 4).T
    seen_c = np.asarray(np.interp(seen_s, time_s, warmer_c))
    change = gains / anchor.gain - 1
    sound = np.abs(change) <= _LARGEST_DRIFT + warmth.most * np.abs(seen_c)
    jumped = not sound[:1].all()
    seen_s, seen_c, change, errors = (
        values[sound & (not jumped)] for values in (seen_s - anchor.time_s, seen_c, change, errors)
    )
    noise = np.diag(errors**2) + anchor.error**2
    # A large change shows an unusual cell, whose drift may be unusual too.
    drift = max(_DRIFT_PER_S, np.abs(change / seen_s).max(initial=0))
    precision = np.linalg.inv(noise + drift**2 * np.outer(seen_s, seen_s))
    # How much of each sight's change, less what warmth explains, has drifted in by each row
    within_s = later_s.clip(0, seen_s.max(initial=0))
    weights = drift**2 * np.outer(within_s, precision @ seen_s)
    warmer_c, later_s = warmer_c - weights @ seen_c, later_s - weights @ seen_s
    sure = change**3 / (change**2 + noise.diagonal())  # a change within the noise is mostly noise
    per_c, per_c_error = _per_degree(warmth, seen_c, change, precision)
    unseen = _DRIFT_PER_S * np.minimum(np.abs(later_s), np.sqrt(900 * np.abs(later_s)))
    blur = ((weights @ noise) * weights).sum(axis=1)
    return Gain(
        values=anchor.gain * (1 + weights @ sure),
        jumped=jumped,
        warmth_bias=per_c * warmer_c,
        warmth_error=np.hypot(
            per_c_error * warmer_c, _SHAPE_ERROR * per_c * seen_c.max(initial=0)
        ),
        drift_error=np.sqrt(unseen**2 + blur + (0.03 * jumped) ** 2),
    )


def _per_degree(
    warmth: Warmth, warmer_c: Array, change: Array, precision: Array
) -> tuple[float, float]:
    """The mean and standard deviation of the possible slopes, each counted by how well it
    explains each `change` of the gain over `warmer_c`."""
    slopes = np.linspace(warmth.least, warmth.most, _SLOPES)
    left = change - np.outer(slopes, warmer_c)
    misfit = ((left @ precision) * left).sum(axis=1) / 2
    weights = np.exp(misfit.min() - misfit)
    mean = np.average(slopes, weights=weights)
    return float(mean), float(np.sqrt(np.average((slopes - mean) ** 2, weights=weights)))
