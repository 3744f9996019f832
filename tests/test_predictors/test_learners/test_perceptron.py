import numpy as np
import pytest

from predictors.learners.perceptron import apply_perceptron, train_perceptron
from predictors.protocol import for_all_lanes


def test_the_held_out_samples_are_learned_in_the_end():
    """The second input moves only in the held-out half."""
    inputs, held_out = np.random.default_rng(0).normal(size=(2, 400)), np.arange(400) >= 200
    inputs[1, ~held_out] = 0
    weights = train_perceptron(inputs, [5, 1] @ inputs, held_out, 3, jump=True, seed=0)
    found = apply_perceptron(for_all_lanes(weights), np.array([[0.0, 0], [0, 1]]))
    assert found[1] - found[0] == pytest.approx(1, abs=0.4)
