"""The mass balance of a mixed room, dC/dt = k - λ(C - C0), fitted to a stretch of readings.

Time is in hours, k in ppm/h and λ in 1/h. For a known λ the solution is linear in everything
else, so only λ is ever searched for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from vo2mask.recording import Array

MOST_PER_H = 120.0
RATES_PER_H = np.concatenate([[0.0], np.geomspace(0.02, MOST_PER_H, 160)])


@dataclass(frozen=True, eq=False)
class Stretch:
    """Readings over which nothing about the room changed."""

    time_h: Array
    ppm: Array
    noise_ppm: float
    lag_h: float = 0.0  # if not 0, the sensor is still catching up at the start
    sequel: bool = False  # it goes on from the stretch before, with no turn between

    @property
    def hours(self) -> float:
        return float(self.time_h[-1] - self.time_h[0])

    def joined(self, later: "Stretch") -> "Stretch":
        return replace(
            self, time_h=np.r_[self.time_h, later.time_h], ppm=np.r_[self.ppm, later.ppm]
        )

    @cached_property
    def free(self) -> "Fit":
        """The fit with the air exchange that suits this stretch alone."""
        rates = RATES_PER_H[::10]
        for _ in range(3):
            at = int(_misfits(self, rates).argmin())
            rates = np.linspace(rates[max(at - 1, 0)], rates[min(at + 1, rates.size - 1)], 13)
        return fit(self, float(rates[_misfits(self, rates).argmin()]))

    @property
    def change_ppm(self) -> float:
        return float(self.free.ppm[-1] - self.free.ppm[0])

    @cached_property
    def variance(self) -> float:
        """Of a reading, raised by as much as neighbouring errors go together."""
        errors = self.ppm - self.free.ppm
        alike = np.clip(errors[1:] @ errors[:-1] / (errors @ errors + 1e-9), 0, 0.9)
        plain = self.free.misfit / max(errors.size - 4, 1)
        return max(float(plain * (1 + alike) / (1 - alike)), self.noise_ppm**2)

    @cached_property
    def chi_square(self) -> Array:
        """At each of RATES_PER_H, over that of the free fit."""
        return (_misfits(self, RATES_PER_H) - self.free.misfit) / self.variance


class Fit(NamedTuple):
    per_h: float
    source_ppm_h: float  # k + λ·C0
    leverage: float  # the variance of that, over the variance of a reading
    misfit: float  # sum of squares
    ppm: Array

    def generation_ppm_h(self, outdoor_ppm: float) -> float:
        return self.source_ppm_h - self.per_h * outdoor_ppm


def filling(time_h: Array, per_h: Array | float) -> Array:
    """The ppm that a generation of 1 ppm/h has added after this time."""
    rate = np.maximum(per_h, 1e-9)
    return -np.expm1(-rate * time_h) / rate


def fit(stretch: Stretch, per_h: float) -> Fit:
    time_h = stretch.time_h - stretch.time_h[0]
    columns = [filling(time_h, per_h), np.exp(-per_h * time_h)]
    if stretch.lag_h:
        columns.append(np.exp(-time_h / stretch.lag_h))
    design = np.column_stack(columns)
    inverse = np.linalg.pinv(design)
    weights = inverse @ stretch.ppm
    ppm = design @ weights
    misfit = float(np.sum((stretch.ppm - ppm) ** 2))
    return Fit(per_h, float(weights[0]), float(inverse[0] @ inverse[0]), misfit, ppm)


def _misfits(stretch: Stretch, rates_per_h: Array) -> Array:
    """Those of `fit`, for many rates at once. A constant spans the same curves as its decay."""
    time_h = stretch.time_h - stretch.time_h[0]
    rows = np.vstack([stretch.ppm, filling(time_h, rates_per_h[:, None])])
    rows -= rows.mean(axis=1, keepdims=True)
    if stretch.lag_h:
        lag = np.exp(-time_h / stretch.lag_h)
        lag -= lag.mean()
        rows -= np.outer(rows @ lag / (lag @ lag), lag)
    ppm, curves = rows[0], rows[1:]
    return ppm @ ppm - (curves @ ppm) ** 2 / np.maximum((curves**2).sum(axis=1), 1e-18)


def shared_rate(stretches: Sequence[Stretch], sigmas: float = 2) -> tuple[float, float, float]:
    """The air exchange that fits all these stretches, and the least and most that they allow."""
    total = np.sum([stretch.chi_square for stretch in stretches], axis=0)
    at = int(total.argmin())
    disagreement = max(1.0, total[at] / max(len(stretches) - 1, 1)) if stretches[1:] else 1.0
    fine = np.interp(np.arange(0, total.size - 1, 0.05), np.arange(total.size), RATES_PER_H)
    curve = CubicSpline(RATES_PER_H, total)(fine)
    allowed = fine[curve <= curve.min() + sigmas**2 * disagreement]
    return float(fine[curve.argmin()]), float(allowed[0]), float(allowed[-1])


def generation_ppm_h(stretches: Sequence[Stretch], per_h: float, outdoor_ppm: float) -> float:
    """The mean over the time that the stretches cover."""
    each = [fit(stretch, per_h).generation_ppm_h(outdoor_ppm) for stretch in stretches]
    return float(np.average(each, weights=[stretch.hours for stretch in stretches]))


def united(stretches: Sequence[Stretch], per_h: float) -> list[Stretch]:
    """Once the air exchange is known, a rise that was cut without a change of source is one."""
    whole = [stretches[0]]
    for before, stretch in pairwise(stretches):
        one, other = fit(whole[-1], per_h), fit(stretch, per_h)
        error = np.sqrt(one.leverage * whole[-1].variance + other.leverage * stretch.variance)
        touches = stretch.time_h[0] - before.time_h[-1] < 2 * np.diff(before.time_h).max()
        if stretch.sequel and touches and abs(one.source_ppm_h - other.source_ppm_h) < 3 * error:
            stretch = whole.pop().joined(stretch)
        whole.append(stretch)
    return whole
