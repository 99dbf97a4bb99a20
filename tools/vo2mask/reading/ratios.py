"""How two columns compare, which often shows what they hold."""

import numpy as np

from vo2mask.recording import Array

Limits = tuple[float, float]


def ratio(top: Array, bottom: Array) -> Array:
    """Of the rows in which both are positive."""
    both = (top > 1e-6) & (bottom > 1e-6)
    return top[both] / bottom[both]


def within(values: Array, limits: Limits) -> bool:
    """Whether the median of the positive values is."""
    positive = values[values > 0]
    return bool(positive.size and limits[0] <= np.median(positive) <= limits[1])


def proportional(top: Array, bottom: Array, limits: Limits) -> bool:
    """Whether one is the other times a factor within `limits`, apart from rounding."""
    if not within(ratios := ratio(top, bottom), limits):
        return False
    low, high = np.quantile(ratios, [0.15, 0.85])
    return bool(high < 1.03 * low)


def top(values: Array) -> float:
    """Nearly the highest of the positive values, so that a few wild ones do not count."""
    positive = values[values > 0]
    return float(np.quantile(positive, 0.95)) if positive.size else 0.0
