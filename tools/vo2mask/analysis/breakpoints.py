"""Fits connected straight lines, to find where a curve bends upwards."""

from itertools import combinations

import numpy as np

from vo2mask.recording import Array

_FEWEST_POINTS = 12
_LEAST_F = 4.0  # about the 2 % level for the two terms that a bend adds


def bends(x: Array, y: Array, count: int) -> tuple[float, ...]:
    """The x of one or two upward bends, or () unless they fit clearly better than one fewer."""
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    if x.size < _FEWEST_POINTS or not np.ptp(x) > 0:
        return ()
    unit = (x - x.min()) / np.ptp(x)
    knots, error = _fit(unit, y, count)
    simpler = _fit(unit, y, count - 1)[1]
    gain = (simpler - error) / 2 / max(error / (x.size - 2 - 2 * count), 1e-9 * y.var(), 1e-30)
    if not knots.size or not gain > _LEAST_F:
        return ()
    return tuple(float(k) for k in x.min() + knots * np.ptp(x))


def _fit(x: Array, y: Array, count: int) -> tuple[Array, float]:
    """Least squares over a grid of knots that leaves a tenth of the points on every segment."""
    grid = np.quantile(x, np.linspace(0.12, 0.9, 40))
    picks = [c for c in combinations(range(grid.size), count) if count < 2 or c[1] - c[0] >= 5]
    knots = grid[np.array(picks, int).reshape(len(picks), count)]
    hinges = (x[None, :, None] - knots[:, None, :]).clip(0)
    line = np.broadcast_to(np.column_stack([np.ones(x.size), x]), (len(picks), x.size, 2))
    design = np.concatenate([line, hinges], axis=2)
    normal = design.mT @ design + 1e-9 * np.eye(count + 2)
    terms = np.linalg.solve(normal, design.mT @ y[:, None])
    errors = (((design @ terms)[:, :, 0] - y) ** 2).sum(axis=1)
    errors[(terms[:, 2:, 0] <= 0).any(axis=1)] = np.inf
    best = np.argmin(errors)
    return (
        (knots[best], float(errors[best])) if np.isfinite(errors[best]) else (np.empty(0), np.inf)
    )
