"""Solves banded equations with NumPy alone, since SciPy does not run in the phone's browser."""

import numpy as np

from vo2mask.recording import Array

_LEAST_BLOCK = 32  # rows; smaller blocks spend their time in Python's loop


def solve(bands: Array, target: Array) -> Array:
    """x of A x = target, for a symmetric positive definite A with `bands[k, i]` = A[i + k, i].

    Cut into blocks at least as wide as the band, A is tridiagonal. This is the Thomas algorithm
    on those blocks, so time and memory are linear in the size.
    """
    block = max(len(bands) - 1, _LEAST_BLOCK)
    solved: list[np.ndarray] = []  # for each block: how it depends on the next, then its own value
    taken = np.zeros((1, 2))  # what eliminating the block before takes off, in the same layout
    for start in range(0, target.size, block):
        part = _dense(bands[:, start : start + 2 * block])
        own, onward = part[:block, :block], part[:block, block:]
        right = np.column_stack([onward, target[start : start + block] - taken[:, -1]])
        solved.append(np.linalg.solve(own - taken[:, :-1], right))
        taken = onward.T @ solved[-1]
    found = [np.empty(0)]
    for each in reversed(solved):
        found.append(each[:, -1] - each[:, :-1] @ found[-1])
    return np.concatenate(found[::-1])


def _dense(bands: Array) -> Array:
    size = bands.shape[1]
    matrix = np.zeros((size, size))
    for k, band in enumerate(bands[:size]):
        rows = np.arange(size - k)
        matrix[rows + k, rows] = matrix[rows, rows + k] = band[: size - k]
    return matrix
