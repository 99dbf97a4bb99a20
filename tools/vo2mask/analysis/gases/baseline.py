"""The O2 cell's gain, from room air before a test and its drift from room air after it."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array, Gas

_AIR_PPM = 3000.0  # stuffy rooms reach this; breath is ten times higher
_SETTLED_PPM = 250.0  # above the room's level: what is left of breath then hides 0.03 % of O2
_SETTLING_S = 90.0
_LONGEST_S = 90.0
_LARGEST_DRIFT = 0.04
_FEWEST_READINGS = 5
_MASK_READINGS = 20  # in the firmware's running mean of room air
_MASK_GAINS = (0.8, 1.2)  # beyond these, the mask did not see a sound cell in air


@dataclass(frozen=True)
class Air:
    """Which gas rows hold room air."""

    before: series.Mask
    after: series.Mask


@dataclass(frozen=True)
class Gain:
    """Reading over truth at zero, one or two times, each from `counts` readings."""

    time_s: tuple[float, ...] = ()
    value: tuple[float, ...] = ()
    counts: tuple[int, ...] = ()
    jumped: bool = False  # air after the test disagreed by more than a cell drifts
    from_mask: bool = False  # the mask measured it, some time before the recording began

    def at(self, time_s: Array) -> Array:
        return np.interp(time_s, self.time_s, self.value) if self.value else np.ones(time_s.size)


def find_air(gas: Gas, first_breath_s: float, last_breath_s: float, o2_polls: int) -> Air:
    time_s, co2 = gas.time_s, gas.co2_ppm
    if np.isfinite(co2).any():
        co2 = series.resample(time_s, time_s, co2, 10.0)
    blind = np.isnan(co2)
    # Without CO2 to show that it is air, only a pause too long for a breath will do.
    fresh = np.where(blind, first_breath_s - time_s[:1] > 15, co2 < _AIR_PPM)
    before = fresh & (time_s < first_breath_s) & np.isfinite(gas.o2_percent)
    if before.any():
        before &= time_s > time_s[before][-1] - _LONGEST_S
        before &= ~(co2 > series.median(co2[before]) + 2 * _SETTLED_PPM)
    elif o2_polls >= 5:  # a long moving mean still holds air just after the first breath
        before = fresh & (time_s < first_breath_s + 3)
    since_s = time_s - last_breath_s
    room_ppm = series.median(co2[before])
    if np.isnan(room_ppm):
        room_ppm = min(-series.highest(-co2[since_s > 0]), _AIR_PPM / 2)
    settled = np.where(blind, since_s > 2 * _SETTLING_S, co2 < room_ppm + _SETTLED_PPM)
    after = settled & (since_s > _SETTLING_S) & np.isfinite(gas.o2_percent)
    if after.any():
        after &= time_s < time_s[after][0] + 2 * _LONGEST_S
        after &= time_s > time_s[after][-1] - _LONGEST_S
    return Air(before, after if after.sum() >= _FEWEST_READINGS else after & False)


def o2_gain(time_s: Array, dry_o2: Array, air: Air) -> Gain:
    """`dry_o2` is the cell's reading as a fraction of dry gas."""
    found = []
    for rows in (air.before, air.after):
        gains = dry_o2[rows] / physics.FIO2
        near = np.abs(gains - series.median(gains)) < 0.01
        if near.any():
            found.append((time_s[rows][near].mean(), gains[near].mean(), int(near.sum())))
    jumped = len(found) == 2 and abs(found[1][1] / found[0][1] - 1) > _LARGEST_DRIFT
    if not found:
        return Gain()
    when_s, value, counts = zip(*(found[:1] if jumped else found), strict=True)
    return Gain(when_s, value, counts, bool(jumped))


def or_from_mask(own: Gain, masks: float | None) -> Gain:
    """The mask's own figure stands in where the recording has next to no room air."""
    if sum(own.counts) >= _FEWEST_READINGS or masks is None:
        return own
    if not _MASK_GAINS[0] <= masks <= _MASK_GAINS[1]:
        return own
    return Gain((0.0,), (masks,), (_MASK_READINGS,), from_mask=True)
