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

_EARLIEST_S, _LATEST_S = 20.0, 400.0  # after the last breath
_FIRST_SIGHT_S, _LAST_SIGHT_S = 110.0, 90.0  # how long each may last
_FEWEST_READINGS = 6
_PASSING_S = 15.0
_MOST_CO2 = 0.02  # that may be left in a reading that counts; the last must have under half
_LEAST_CO2 = 0.01  # in breath, for the sensor to count as working
_LEAST_NOISE = 3e-4
_WORST_ERROR = 0.006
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


def find(readings: Readings, last_breath_s: float, polls: int, warmth: Warmth) -> list[Sight]:
    """The first sight, and if the air goes on, a last one that shows the cell cooling.

    O2 is a moving mean over `polls` readings.
    """
    near = (readings.time_s > last_breath_s - 120) & (readings.time_s < last_breath_s + _LATEST_S)
    time_s, o2, co2, vapour = (column[near] for column in readings)
    since_s, celsius = time_s - last_breath_s, warmth.celsius[near]
    if (since_s > _EARLIEST_S).sum() < _FEWEST_READINGS:
        return []
    spanned_s = (polls - 1) * series.median(np.diff(time_s))
    co2 = _on_its_own_clock(since_s, co2, vapour)
    co2, vapour = (_moving_mean(since_s, values, polls) for values in (co2, vapour))
    o2, worn = o2 / (1 - vapour), (since_s > -60) & (since_s < 0)
    rows = (since_s >= _EARLIEST_S + spanned_s) & (o2 > series.median(o2[worn]) + 0.01)
    shown = np.isfinite(readings.co2[near][rows]).sum() >= _FEWEST_READINGS
    if shown and series.median(co2[worn]) > _LEAST_CO2:
        causes = list(_shown_by_co2(since_s, co2))
        left = causes[0].shape
    else:
        causes = [_Cause(np.exp(-since_s.clip(0) / tau_s), 0, 0.05) for tau_s in _CLEARINGS_S]
        left = np.zeros(since_s.size)
    causes += _tails(since_s, o2)
    per_c = (warmth.least + warmth.most) / 2, (warmth.most - warmth.least) / np.sqrt(12)
    sights = []
    for part in _first_and_last(since_s, rows & (left < _MOST_CO2)):
        at_s = float(np.percentile(since_s[part], 75))
        cooling = _Cause(physics.FIO2 * (np.interp(at_s, since_s, celsius) - celsius), *per_c)
        air, error = _fit(o2, [*causes, cooling], part, polls)
        if left[part][-1] < _MOST_CO2 / 2 and error < _WORST_ERROR * air:
            sights.append(Sight(at_s + last_breath_s, air / physics.FIO2, part.sum(), error / air))
    return sights


def _on_its_own_clock(time_s: Array, co2: Array, vapour: Array) -> Array:
    """The SCD30 measures a little less often than it is polled, so its readings grow older until
    one comes twice. Left in, that step would look like a halt in the fall of CO2."""
    same = np.append(False, (np.diff(co2) == 0) & (np.diff(vapour) == 0))
    again = same & ~np.roll(same, 1) & ~np.roll(same, -1)  # a longer run is a stuck sensor
    after = time_s > 0  # until then each poll waits for an inhalation, and keeps no even time
    rows = np.flatnonzero(again & after)
    if not rows.size:
        return co2
    kept, lost_s = np.ones(co2.size, bool), np.zeros(co2.size)
    # While the two clocks pass each other, readings are repeated and skipped by turns.
    for passing in np.split(rows, np.flatnonzero(np.diff(time_s[rows]) > _PASSING_S) + 1):
        kept[passing[0] : passing[-1]] = False
        lost_s[passing[0] :] += series.median(np.diff(time_s))
    evenly_s = np.polyval(np.polyfit(time_s[after], lost_s[after], 1), time_s.clip(0))
    return series.resample(time_s, (time_s - lost_s + evenly_s)[kept], co2[kept])


def _moving_mean(time_s: Array, values: Array, polls: int) -> Array:
    """With the gaps bridged, and as late and as smooth as the firmware made O2."""
    bridged = np.pad(series.resample(time_s, time_s, values), (polls - 1, 0), "edge")
    return np.convolve(bridged, np.full(polls, 1 / polls), "valid")


def _first_and_last(since_s: Array, rows: series.Mask) -> list[series.Mask]:
    first = rows & (since_s < since_s[rows].min(initial=np.inf) + _FIRST_SIGHT_S)
    last = rows & ~first & (since_s > since_s[rows].max(initial=0) - _LAST_SIGHT_S)
    return [part for part in (first, last) if part.sum() >= _FEWEST_READINGS]


def _shown_by_co2(since_s: Array, co2: Array) -> Iterator[_Cause]:
    """The first is the breath that is left, as a sensor as quick as the cell would read it."""
    followed = _followed(since_s, co2, physics.O2_TAU_S)
    slope = (co2 - followed) / physics.O2_TAU_S
    left = followed + _CO2_TAU_S[0] * slope
    yield _Cause(left, *_O2_FOR_CO2)
    yield _Cause(slope, 0, _CO2_TAU_S[1])
    yield _Cause(np.gradient(left, since_s), 0, _CELL_TAU_ERROR_S)
    yield _Cause(np.exp(-since_s.clip(0) / physics.O2_TAU_S), 0, 0.05)  # CO2 may have clipped


def _tails(since_s: Array, o2: Array) -> Iterator[_Cause]:
    o2 = series.resample(since_s, since_s, o2)
    for tail_s in _TAILS_S:
        yield _Cause(o2 - _followed(since_s, o2, tail_s), *_TAIL)


def _followed(time_s: Array, values: Array, tau_s: float) -> Array:
    """A lag that takes the values to run straight from each reading to the next."""
    return lag.follow(time_s, (values + np.append(values[0], values[:-1])) / 2, tau_s)


def _fit(o2: Array, causes: list[_Cause], rows: series.Mask, polls: int) -> tuple[float, float]:
    """The reading in pure air and its standard error, by least squares in which each cause's
    usual size counts as one more measurement."""
    o2, causes = o2[rows], [each._replace(shape=each.shape[rows]) for each in causes]
    noise = max(polls * series.scatter(np.diff(o2, 2)) / np.sqrt(5), _LEAST_NOISE)
    usual = o2 + sum(cause.size * cause.shape for cause in causes)
    design = np.column_stack([np.ones(o2.size), *(-c.error * c.shape for c in causes)]) / noise
    covariance = np.linalg.inv(design.T @ design + np.diag([0] + [1] * len(causes)))
    terms = covariance @ design.T @ (usual / noise)
    misfit = np.mean((usual / noise - design @ terms) ** 2) * polls  # 1 if the causes explain it
    return float(terms[0]), float(np.sqrt(covariance[0, 0] * max(misfit, 1)))
