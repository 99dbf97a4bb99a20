import numpy as np
import pytest
from scipy.linalg import solveh_banded

from vo2mask.analysis.maths import banded


@pytest.mark.parametrize("width", [1, 3, 10, 33, 50])
@pytest.mark.parametrize("size", [50, 63, 64, 65, 500])
def test_the_solution_is_scipys(size, width):
    random = np.random.default_rng(size * width)
    bands, target = random.uniform(-1, 1, (width, size)), random.normal(size=size)
    bands[0] = 2 * width
    assert banded.solve(bands, target) == pytest.approx(solveh_banded(bands, target, lower=True))
