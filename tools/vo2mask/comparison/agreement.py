"""Bias and limits of agreement (Bland and Altman) over windows of about 30 s."""

from dataclasses import dataclass
from math import isfinite, nan
from typing import Any

import numpy as np

from vo2mask.analysis import Result
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.result import NOT_FOUND
from vo2mask.comparison.alignment import Alignment, align
from vo2mask.errors import InputError, Notice
from vo2mask.recording import Array, BreathTable

FORMAT = 1
FEWEST_PAIRS = 5
QUANTITIES = {
    "vo2_ml_min": ("VO2", "mL/min"),
    "vco2_ml_min": ("VCO2", "mL/min"),
    "ve_l_min": ("VE", "L/min"),
}
_SHORTEST_WINDOW_S = 28.0  # so that a cart's bins of about 30 s are taken one by one
_LEAST_MEASURED = 0.9


@dataclass(frozen=True)
class Spread:
    """The mean of some differences, and the range that holds 95 % of them."""

    bias: float = nan
    limits: tuple[float, float] | None = None

    @classmethod
    def of(cls, differences: Array) -> "Spread":
        known = differences[np.isfinite(differences)]
        if known.size < FEWEST_PAIRS:
            return cls()
        bias, reach = float(known.mean()), 1.96 * float(known.std(ddof=1))
        return cls(bias, (bias - reach, bias + reach))


@dataclass(frozen=True)
class Agreement:
    """One quantity's mean in each window. It is NaN where that device has none."""

    mask: Array
    cart: Array

    @property
    def mean(self) -> Array:
        return (self.mask + self.cart) / 2

    @property
    def difference(self) -> Array:
        return self.mask - self.cart

    @property
    def pairs(self) -> int:
        return int(np.isfinite(self.difference).sum())

    @property
    def absolute(self) -> Spread:
        return Spread.of(self.difference)

    @property
    def percent(self) -> Spread:
        return Spread.of(100 * series.ratio(self.difference, self.mean))

    def summary(self) -> dict[str, Any]:
        return {
            "pairs": self.pairs,
            "bias": self.absolute.bias,
            "limits": self.absolute.limits,
            "bias_pct": self.percent.bias,
            "limits_pct": self.percent.limits,
        }


@dataclass(frozen=True)
class Comparison:
    mask: Result
    cart: Result
    alignment: Alignment
    edges_s: Array  # of the windows, on the cart's clock
    agreements: dict[str, Agreement]
    warnings: tuple[Notice, ...]

    @property
    def sound(self) -> bool:
        return "failed" not in (self.mask.verdict.grade, self.cart.verdict.grade)

    @property
    def vo2max_difference_pct(self) -> float:
        cart = self.cart.peak.vo2_ml_min
        return 100 * (self.mask.peak.vo2_ml_min - cart) / cart if cart > 0 else nan

    def summary(self) -> dict[str, Any]:
        """The object that `vo2mask compare --json` prints."""
        return {
            "format": FORMAT,
            "mask": self.mask.name,
            "cart": self.cart.name,
            "mask_verdict": self.mask.verdict.grade,
            "cart_verdict": self.cart.verdict.grade,
            "columns": self.cart.breaths.columns,
            "offset_s": self.alignment.offset_s,
            "alignment_correlation": self.alignment.correlation,
            "overlap_s": float(self.edges_s[-1] - self.edges_s[0]),
            "mask_vo2max_ml_min": self.mask.peak.vo2_ml_min,
            "cart_vo2max_ml_min": self.cart.peak.vo2_ml_min,
            "vo2max_difference_pct": self.vo2max_difference_pct,
            **{name: agreement.summary() for name, agreement in self.agreements.items()},
            "warnings": self.warnings,
        }


def compare(mask: Result, cart: Result, offset_s: float | None = None) -> Comparison:
    """`offset_s` is the cart's time minus the mask's. Without it, it is found."""
    for result in (mask, cart):
        if not result.breaths.time_s.size:
            raise InputError(f"{result.name} has no breaths. `vo2mask analyze` shows why.")
    if offset_s is not None and not isfinite(offset_s):
        raise InputError(f"The offset cannot be {offset_s}. Give a number of seconds.")
    alignment = align(mask.breaths, cart.breaths) if offset_s is None else Alignment(offset_s, nan)
    edges = _edges(mask.breaths, cart.breaths, alignment.offset_s)
    agreements = {
        name: Agreement(
            _means(mask.breaths, name, edges - alignment.offset_s),
            _means(cart.breaths, name, edges),
        )
        for name in QUANTITIES
    }
    warnings = (
        *alignment.warnings,
        *_peaks_outside(mask, cart, edges, alignment.offset_s),
        *(notice for name, found in agreements.items() for notice in _gaps(name, found)),
        *(
            Notice(notice.code, f"{device}: {notice.message}")
            for device, result in (("Mask", mask), ("Cart", cart))
            for notice in result.warnings
            if notice.code not in NOT_FOUND
        ),
    )
    return Comparison(mask, cart, alignment, edges, agreements, warnings)


def _edges(mask: BreathTable, cart: BreathTable, offset_s: float) -> Array:
    """Windows end on the cart's rows, so that none of its averaging bins is split."""
    shared = (cart.time_s >= mask.time_s[0] + offset_s) & (
        cart.time_s <= mask.time_s[-1] + offset_s
    )
    edges: list[float] = []
    for time_s in cart.time_s[shared].tolist():
        if not edges or time_s - edges[-1] >= _SHORTEST_WINDOW_S:
            edges.append(time_s)
    if len(edges) <= FEWEST_PAIRS:
        raise InputError(
            f"At an offset of {offset_s:g} s, {mask.name} and {cart.name} share fewer than "
            f"{FEWEST_PAIRS} windows of 30 s. Check the offset, or use a longer test."
        )
    return np.array(edges)


def _means(table: BreathTable, name: str, edges_s: Array) -> Array:
    """A window in which values were withheld has no mean."""
    timeline, values = Timeline(table), getattr(table, name)
    measured = timeline.mean(np.isfinite(values) * 1.0, edges_s[:-1], edges_s[1:])
    means = timeline.mean(values, edges_s[:-1], edges_s[1:])
    return np.where(measured >= _LEAST_MEASURED, means, np.nan)


def _gaps(name: str, agreement: Agreement) -> list[Notice]:
    label, windows = QUANTITIES[name][0], agreement.mask.size
    if agreement.pairs >= _LEAST_MEASURED * windows and agreement.pairs >= FEWEST_PAIRS:
        return []
    lacking = "mask" if np.isnan(agreement.mask).sum() > np.isnan(agreement.cart).sum() else "cart"
    enough = agreement.pairs >= FEWEST_PAIRS
    effect = "Its figures hold for those alone." if enough else "That is too few for any figure."
    message = (
        f"{label} can be compared in {agreement.pairs} of {windows} windows, as the {lacking} "
        f"has no value in others. {effect}"
    )
    return [Notice("few_pairs", message)]


def _peaks_outside(mask: Result, cart: Result, edges_s: Array, offset_s: float) -> list[Notice]:
    """The last window may end up to its own length before the shared time does."""
    ends_s = (mask.peak.end_s + offset_s, cart.peak.end_s)
    if not any(end < edges_s[0] or end > edges_s[-1] + 2 * _SHORTEST_WINDOW_S for end in ends_s):
        return []
    message = "One device was not recording at the other's highest VO2, so the two may differ."
    return [Notice("peak_not_shared", message)]
