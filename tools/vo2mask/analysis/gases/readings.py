"""Drops the gas readings that cannot be true: failed reads and spikes."""

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.recording import Array, Gas

_FROZEN_READINGS = 45
_STEP_IN_MEAN_PCT = 1.0  # breath cannot move a 10-poll mean of O2 this far in one poll


def clean(gas: Gas, o2_polls: int) -> Gas:
    """The same rows, with NaN for every rejected value."""
    o2 = despiked(gas.o2_percent, 5, 26, 0.8)
    if o2_polls >= 5:
        o2 = _without_smeared_faults(o2, o2_polls)
    humidity = despiked(gas.humidity_percent, 0.01, 100.5, 12)
    temperature = despiked(gas.temperature_c, -20, 60, 4)
    temperature[(gas.temperature_c == 0) & ~(gas.humidity_percent > 0)] = np.nan
    return Gas(gas.time_s, o2, despiked(gas.co2_ppm, 1, 1e5, 6000), temperature, humidity)


def rejected(raw: Gas, cleaned: Gas) -> int:
    """How many rows lost an O2 or CO2 value that had been logged."""
    o2 = np.isfinite(raw.o2_percent) & np.isnan(cleaned.o2_percent)
    return int((o2 | np.isfinite(raw.co2_ppm) & np.isnan(cleaned.co2_ppm)).sum())


def despiked(values: Array, low: float, high: float, jump: float) -> Array:
    """NaN for values outside low..high, or further than `jump` from those around them."""
    values = np.where((values >= low) & (values <= high), values, np.nan)
    known = np.flatnonzero(np.isfinite(values))
    off = np.abs(values[known] - series.rolling_median(values[known], 5)) > jump
    values[known[off]] = np.nan
    return values


def thawed(values: Array) -> Array:
    """A sensor that is noisy elsewhere but repeats one value for over a minute has stuck."""
    same = np.diff(values) == 0
    starts, stops = series.runs(same)
    stuck = stops - starts >= _FROZEN_READINGS
    frozen = series.covered(values.size, starts[stuck], stops[stuck] + 1)
    lively = ~same[~frozen[1:]]
    return np.where(frozen, np.nan, values) if lively.sum() >= 0.7 * lively.size else values


def _without_smeared_faults(o2: Array, polls: int) -> Array:
    """One bad poll inside the firmware's moving mean shifts the next `polls` readings."""
    steps = np.diff(o2)
    enters, leaves = steps[:-polls], steps[polls:]
    both = np.minimum(np.abs(enters), np.abs(leaves)) > _STEP_IN_MEAN_PCT
    starts = np.flatnonzero(both & (enters * leaves < 0)) + 1
    return np.where(series.covered(o2.size, starts, starts + polls), np.nan, o2)
