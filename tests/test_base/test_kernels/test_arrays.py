import numpy as np
import pytest

from base.kernels.arrays import vector_exp


def test_the_vectorisable_exp_is_exp():
    points = np.linspace(-30, 0, 1001)
    assert [vector_exp(x) for x in points] == pytest.approx(np.exp(points), abs=1e-9)
