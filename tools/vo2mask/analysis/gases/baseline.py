"""The O2 cell's gain through a test, from the room air before it and after it."""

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
    time_s: Array, anchor: Sight, closing: Sight | None, warmth: Warmth, anchor_c: float
) -> Gain:
    """From `anchor`, at which the cell was at `anchor_c`, towards the closing air.

    The change between the two is part drift, which is even in time, and part warmth, which
    follows the cell's temperature. The gain takes no view on which way warmth acts. That cells
    mostly gain with it goes into the bias.
    """
    warmer_c, later_s = warmth.celsius - anchor_c, time_s - anchor.time_s
    end_c, end_s, change, noise, jumped = 0.0, 0.0, 0.0, np.inf, False
    if closing:
        end_c, end_s = np.interp(closing.time_s, time_s, warmer_c), closing.time_s - anchor.time_s
        change = closing.gain / anchor.gain - 1
        jumped = bool(abs(change) > _LARGEST_DRIFT + warmth.most * abs(end_c))
    if closing and not jumped:
        noise = np.hypot(closing.error, anchor.error)
    else:
        change = 0.0
    drift = _DRIFT_PER_S * end_s
    # The share of what warmth does not explain that has drifted in by each row
    weight = (later_s / max(end_s, 1)).clip(0, 1) * drift**2 / (drift**2 + noise**2)
    warmer_c, later_s = warmer_c - weight * end_c, later_s - weight * end_s
    sure = change**3 / (change**2 + noise**2)  # a change within the noise is mostly noise
    neutral, _ = _per_degree(-warmth.most, warmth.most, end_c, sure, np.hypot(drift, noise))
    likely, error = _per_degree(warmth.least, warmth.most, end_c, change, np.hypot(drift, noise))
    unseen = _DRIFT_PER_S * np.minimum(np.abs(later_s), np.sqrt(900 * np.abs(later_s)))
    blur = weight * np.nan_to_num(noise, posinf=0)
    moved = weight * sure + neutral * warmer_c
    return Gain(
        values=anchor.gain * (1 + moved),
        jumped=jumped,
        warmth_bias=(likely - neutral) * warmer_c,
        warmth_error=np.hypot(error * warmer_c, _SHAPE_ERROR * neutral * end_c),
        drift_error=np.sqrt(unseen**2 + blur**2 + (0.03 * jumped) ** 2),
    )


def _per_degree(
    least: float, most: float, warmer_c: float, change: float, error: float
) -> tuple[float, float]:
    """The mean and standard deviation of the slopes in this range, each counted by how well it
    explains the gain's `change` over `warmer_c`."""
    slopes = np.linspace(least, most, _SLOPES)
    misfit = ((change - slopes * warmer_c) / error) ** 2 / 2
    weights = np.exp(misfit.min() - misfit)
    mean = np.average(slopes, weights=weights)
    return float(mean), float(np.sqrt(np.average((slopes - mean) ** 2, weights=weights)))
