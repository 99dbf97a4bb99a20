"""The O2 cell's gain in the room air after a test, as soon as its reading has levelled.

This is the only sight of the cell while it is still warm, so it cannot wait for CO2, which takes
minutes to clear. What is left of CO2 and vapour is allowed for instead.
"""

from typing import NamedTuple

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array

_STARTS_S = range(24, 200, 6)  # after the last breath
_LONGEST_S = 60.0
_FEWEST_READINGS = 6
_LEVEL_PER_S = 1.2e-4  # O2 that rises more slowly than this has levelled
_MOST_CO2 = 0.01
_CO2_TAU_S = (20.0, 23.0)  # the SCD30's datasheet, and what a real mask showed
_CO2_TAU_ERROR_S = 1.5
_CLEARING_S = 20.0  # the slowest that breath is expected to leave
_TAIL, _TAIL_S = 0.04, 40.0  # the share of a cell's response that trails, and for how long
_COOLING_PER_S = 1e-5  # what waiting costs, as the cell cools


class Sight(NamedTuple):
    """The cell's reading over the truth, with its relative standard error."""

    time_s: float
    gain: float
    readings: int
    error: float


class Readings(NamedTuple):
    """As the sensors gave them, in fractions of the wet gas. `co2` is that above the room's."""

    time_s: Array
    o2: Array
    co2: Array
    vapour: Array


def find(readings: Readings, last_breath_s: float, polls: int) -> Sight | None:
    """The surest levelled stretch. O2 is a moving mean over `polls` readings."""
    since_s = readings.time_s - last_breath_s
    breath = series.median(readings.o2[(since_s > -60) & (since_s < 0)])
    spanned_s = (polls - 1) * series.median(np.diff(readings.time_s))
    o2 = series.resample(since_s + spanned_s / 2, since_s, readings.o2, 1.5)
    sights, co2_tau_s = [], _co2_tau_s(since_s, readings.co2)
    for start_s in _STARTS_S:
        late_s = since_s - start_s - spanned_s / 2
        rows = (late_s >= 0) & (late_s < _LONGEST_S) & np.isfinite(o2)
        if rows.sum() >= _FEWEST_READINGS and not o2[rows].mean() < breath + 0.01:
            stretch = Readings(since_s[rows], o2[rows], readings.co2[rows], readings.vapour[rows])
            sights.append(_sight(stretch, co2_tau_s))
    best = min(filter(None, sights), key=lambda sight: sight.error, default=None)
    return best and best._replace(time_s=best.time_s + last_breath_s)


def _co2_tau_s(since_s: Array, co2: Array) -> float:
    """From its own decay, so that the sensor's lag does not pass for breath that is still there.

    A decay's value falls in step with its integral, which is far less noisy than its slope.
    """
    rows = (since_s > 14) & (since_s < 70) & (co2 < 0.03)
    time_s, co2 = since_s[rows], co2[rows]
    if time_s.size < 8:
        return _CO2_TAU_S[1]
    integral = np.append(0, np.cumsum(np.diff(time_s) * (co2[1:] + co2[:-1]) / 2))
    rate = -np.linalg.lstsq(np.column_stack([integral, time_s, np.ones(co2.size)]), co2)[0][0]
    return float(np.clip(1 / max(rate, 1e-3), *_CO2_TAU_S))


def _sight(stretch: Readings, co2_tau_s: float) -> Sight | None:
    since_s = float(stretch.time_s.mean())
    o2, o2_slope = _line(stretch.time_s, stretch.o2)
    noise = max(float(np.std(stretch.o2 - o2_slope * stretch.time_s)), 3e-4)
    slope_error = noise / np.std(stretch.time_s) / np.sqrt(stretch.o2.size)
    co2, co2_slope = _line(stretch.time_s, stretch.co2)
    left = max(co2 + co2_tau_s * co2_slope, 0.0)
    if abs(o2_slope) > _LEVEL_PER_S + 2 * slope_error or left > _MOST_CO2:
        return None
    breath_error = np.hypot(0.15 * left, _CO2_TAU_ERROR_S * co2_slope)
    if np.isnan(left):
        left, breath_error = 0.0, _CLEARING_S * o2_slope
    vapour, vapour_slope = _line(stretch.time_s, stretch.vapour)
    # Each share of CO2 in what is left of breath stands for about as much missing O2.
    true = physics.FIO2 * (1 - vapour - physics.HUMIDITY_TAU_S * vapour_slope) - left
    errors = (
        noise / np.sqrt(stretch.o2.size),
        physics.O2_TAU_S * slope_error,
        breath_error,
        _TAIL * 0.05 * np.exp(-stretch.time_s / _TAIL_S).mean(),
        _COOLING_PER_S * physics.FIO2 * since_s,
    )
    gain = (o2 + physics.O2_TAU_S * o2_slope) / true
    return Sight(since_s, gain, stretch.o2.size, float(np.linalg.norm(errors)) / physics.FIO2)


def _line(time_s: Array, values: Array) -> tuple[float, float]:
    """The value in the middle of the stretch, and the slope. NaN without enough readings."""
    known = np.isfinite(values)
    if known.sum() < _FEWEST_READINGS - 1:
        return np.nan, np.nan
    slope, middle = np.polyfit(time_s[known] - time_s.mean(), values[known], 1)
    return float(middle), float(slope)
