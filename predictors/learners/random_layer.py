"""The untrained hidden layer of an extreme learning machine."""

import numpy as np

from base.kernels.arrays import Floats
from predictors.inputs.features import (
    standardise,
    weigh_lanes,
)
from predictors.learners.ridge import with_ones
from sim.history import Weights


def random_layer(hidden: int, inputs: int, input_scale: float, seed: int) -> Floats:
    """A row of input weights and a bias per unit."""
    layer = np.random.default_rng(seed).uniform(-1, 1, (hidden, inputs + 1))
    layer[:, :-1] *= input_scale
    return layer


def hidden_activity(weights: Weights, inputs: Floats) -> Floats:
    return np.tanh(weigh_lanes(weights["hidden_layer"], with_ones(standardise(inputs, weights))))
