import numpy as np
import pytest

from predictors.learners.ridge import fit_ridge

HELD_OUT = np.arange(80) >= 40


def test_a_true_line_is_found():
    inputs = np.random.default_rng(0).normal(size=(2, 80))
    (found,) = fit_ridge(inputs, ([3, -2] @ inputs + 5)[None], HELD_OUT)
    assert found == pytest.approx([3, -2, 5], abs=1e-4)


def test_noise_is_not_learned():
    """Plain least squares on 30 inputs and 80 samples would have slopes of about 0.14."""
    noise = np.random.default_rng(0).normal(size=(31, 80))
    (found,) = fit_ridge(noise[1:], noise[:1], HELD_OUT)
    assert found[:-1].std() < 0.06
