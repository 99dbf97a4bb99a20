"""Fits two connected straight lines, to find where a curve bends upwards."""

import numpy as np

from vo2mask.recording import Array

_FEWEST_POINTS = 10
_LEAST_F = 3.5  # about the 5 % level for the two terms that a bend adds


def bend(x: Array, y: Array, *, from_level: bool = False) -> float:
    """The x of the upward bend, or NaN unless it fits clearly better than no bend.

    With `from_level`, the first line is level. A curve that rises from its start has no such bend.
    """
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    if x.size < _FEWEST_POINTS or not np.ptp(x) > 0:
        return np.nan
    knots = np.quantile(x, np.linspace(0.1, 0.9, 65))
    terms = [np.ones(x.size)] if from_level else [np.ones(x.size), x - x.mean()]
    line = np.linalg.qr(np.column_stack(terms))[0]
    hinges = (x[:, None] - knots).clip(0)
    # With the best single line taken out of both, each hinge is a regression on one term.
    hinges, rest = hinges - line @ (line.T @ hinges), y - line @ (line.T @ y)
    explained = (rest @ hinges).clip(0) ** 2 / ((hinges**2).sum(axis=0) + 1e-12 * np.ptp(x) ** 2)
    best = np.argmax(explained)
    unexplained = max((rest @ rest - explained[best]) / (x.size - 4), 1e-12 * (y @ y))
    clear = explained[best] / 2 > _LEAST_F * unexplained and (best > 0 or not from_level)
    return float(knots[best]) if clear else np.nan
