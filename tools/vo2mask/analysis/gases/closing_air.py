"""The O2 cell's gain in the room air after a test, while its reading is still on the way there.

This is the only sight of the cell while it is still warm, so it cannot wait for the last of the
breath to leave. CO2 shows how much is left, and the way back is fitted to find where it ends.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vo2mask.analysis.gases import lag
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array

_EARLIEST_S, _LATEST_S = 20.0, 260.0  # after the last breath
_LONGEST_S = 130.0
_FEWEST_READINGS = 6
_MOST_CO2 = 0.02  # that may be left in a reading that counts; the last must have under half
_LEAST_NOISE = 3e-4
_WORST_ERROR = 0.01
# Each of these is a usual value and its standard error.
_O2_FOR_CO2 = (1.0, 0.15)  # in breath
_CO2_TAU_S = (21.0, 1.5)  # the SCD30's datasheet has 20, and a real mask showed 23
_CELL_TAU_ERROR_S = 2.0
_TAIL = (0.015, 0.025)  # the share of a cell's response that trails, by each of these:
_TAILS_S = (25.0, 55.0)
_CLEARINGS_S = (7.0, 14.0, 25.0)  # how breath may leave, where no CO2 shows it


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


class Warmth(NamedTuple):
    """The cell's temperature at each gas row, and the share by which its gain may still follow
    each degree of that."""

    celsius: Array
    least: float
    most: float


class _Cause(NamedTuple):
    """Something that lowers the O2 reading by `shape` times a size that is roughly known."""

    shape: Array
    size: float
    error: float


def find(readings: Readings, last_breath_s: float, polls: int, warmth: Warmth) -> Sight | None:
    """O2 is a moving mean over `polls` readings."""
    near = (readings.time_s > last_breath_s - 120) & (readings.time_s < last_breath_s + _LATEST_S)
    time_s, o2, co2, vapour = (column[near] for column in readings)
    since_s = time_s - last_breath_s
    if not (since_s > _EARLIEST_S).any():
        return None
    spanned_s = (polls - 1) * series.median(np.diff(time_s))
    o2 = series.resample(since_s + spanned_s / 2, since_s, o2, 1.5) / (1 - vapour)
    breath = series.median(o2[(since_s > -60) & (since_s < -spanned_s / 2)])
    rows = (since_s >= _EARLIEST_S + spanned_s / 2) & (o2 > breath + 0.01)
    left = np.zeros(since_s.size)
    if np.isfinite(co2[rows]).sum() >= _FEWEST_READINGS:
        causes = list(_shown_by_co2(since_s, co2))
        left = causes[0].shape
    else:
        causes = [_Cause(np.exp(-since_s / tau_s), 0, 0.05) for tau_s in _CLEARINGS_S]
    rows &= left < _MOST_CO2
    rows &= since_s < since_s[rows].min(initial=np.inf) + _LONGEST_S
    if rows.sum() < _FEWEST_READINGS or left[rows][-1] > _MOST_CO2 / 2:
        return None
    at_s = float(np.percentile(since_s[rows], 75))
    cooler_c = np.interp(at_s, since_s, warmth.celsius[near]) - warmth.celsius[near]
    per_c = (warmth.least + warmth.most) / 2, (warmth.most - warmth.least) / np.sqrt(12)
    causes += [*_tails(since_s, o2), _Cause(physics.FIO2 * cooler_c, *per_c)]
    air, error = _fit(o2[rows], [each._replace(shape=each.shape[rows]) for each in causes], polls)
    sight = Sight(at_s + last_breath_s, air / physics.FIO2, int(rows.sum()), error / air)
    return sight if sight.error < _WORST_ERROR else None


def _shown_by_co2(since_s: Array, co2: Array) -> Iterator[_Cause]:
    """The first is the breath that is left, as a sensor as quick as the cell would read it."""
    co2 = series.resample(since_s, since_s, co2)
    followed = _followed(since_s, co2, physics.O2_TAU_S)
    slope = (co2 - followed) / physics.O2_TAU_S
    left = followed + _CO2_TAU_S[0] * slope
    yield _Cause(left, *_O2_FOR_CO2)
    yield _Cause(slope, 0, _CO2_TAU_S[1])
    yield _Cause(np.gradient(left, since_s), 0, _CELL_TAU_ERROR_S)
    yield _Cause(np.exp(-since_s / physics.O2_TAU_S), 0, 0.05)  # CO2 may have begun clipped


def _tails(since_s: Array, o2: Array) -> Iterator[_Cause]:
    o2 = series.resample(since_s, since_s, o2)
    for tail_s in _TAILS_S:
        yield _Cause(o2 - _followed(since_s, o2, tail_s), *_TAIL)


def _followed(time_s: Array, values: Array, tau_s: float) -> Array:
    """A lag that takes the values to run straight from each reading to the next."""
    return lag.follow(time_s, (values + np.append(values[0], values[:-1])) / 2, tau_s)


def _fit(o2: Array, causes: list[_Cause], polls: int) -> tuple[float, float]:
    """The reading in pure air and its standard error, by least squares in which each cause's
    usual size counts as one more measurement."""
    noise = max(polls * series.scatter(np.diff(o2, 2)) / np.sqrt(5), _LEAST_NOISE)
    usual = o2 + sum(cause.size * cause.shape for cause in causes)
    design = np.column_stack([np.ones(o2.size), *(-c.error * c.shape for c in causes)]) / noise
    covariance = np.linalg.inv(design.T @ design + np.diag([0] + [1] * len(causes)))
    terms = covariance @ design.T @ (usual / noise)
    misfit = np.mean((usual / noise - design @ terms) ** 2) * polls  # 1 if the causes explain it
    return float(terms[0]), float(np.sqrt(covariance[0, 0]) * max(misfit, 1))
