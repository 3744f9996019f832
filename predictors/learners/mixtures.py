"""The few weighted sums of a briefing's many inputs along which the truth changes most.

A hidden layer that is drawn at random, or laid on a lattice, is spread too thinly over a hundred
inputs. The sums are the leading directions of a pilot model's average gradient outer product
(Xia, Tong, Li and Zhu 2002), found again and again among fewer.
"""

import numpy as np

from base.kernels.arrays import Floats
from predictors.briefing import Lessons
from predictors.inputs.features import fit_scaling, standardise, weigh
from predictors.learners.ridge import with_ones
from sim.history import Weights

MIXTURES = 30
_NARROWING = (133, 64, 48, 36, MIXTURES)
_MOST_LESSONS, _FOR_SLOPES, _UNITS, _REACH, _RIDGE = 120_000, 4000, 500, 1.6, 3e-5
_WEIGHT_POWER = 1 / 3  # of a direction's mean squared slope
_UNIT_MGDL, _MOST_RISE, _RESPONSE_WEIGHT = 30.0, 4.0, 2.0


def fit_mixtures(lessons: Lessons, rng: np.random.Generator) -> Weights:
    few = lessons.some(_MOST_LESSONS, rng)
    scaling = fit_scaling(few.briefing.inputs.astype(float))
    inputs = standardise(few.briefing.inputs, scaling).astype(np.float32)
    rise = (few.rise_mgdl / _UNIT_MGDL).clip(-_MOST_RISE, _MOST_RISE)
    response = _RESPONSE_WEIGHT * few.briefing.log_ratio(few.true_fall_mgdl_u)
    targets = np.vstack([rise, np.abs(rise), response]).astype(np.float32)
    mixing = np.eye(len(inputs)) / np.sqrt(len(inputs))
    for count in _NARROWING:
        squares, axes = np.linalg.eigh(_slopes_squared(inputs, targets, mixing, rng))
        mixing = (axes * np.maximum(squares, 0) ** _WEIGHT_POWER).T[::-1][:count]
        mixing = mixing / max(np.sqrt(((mixing @ inputs) ** 2).sum(0).mean()), 1e-9)
    return {f"mixed_{name}": each for name, each in scaling.items()} | {"mixing": mixing.copy()}


def mixed(weights: Weights, inputs: Floats) -> Floats:
    """The weightiest first. Together they are about 1 long."""
    scaling = {name: weights[f"mixed_{name}"] for name in ("mean", "spread")}
    return weigh(weights["mixing"], standardise(inputs, scaling))


def _slopes_squared(
    inputs: np.ndarray, targets: np.ndarray, mixing: Floats, rng: np.random.Generator
) -> Floats:
    """The pilot is an extreme learning machine on the present mixtures."""
    layer = _REACH * rng.uniform(-1, 1, (_UNITS, len(mixing))) @ mixing
    biases = rng.uniform(-1, 1, (_UNITS, 1)).astype(np.float32)
    activity = with_ones(np.tanh(layer.astype(np.float32) @ inputs + biases)).astype(np.float32)
    gram = activity @ activity.T + _RIDGE * inputs.shape[1] * np.eye(len(activity))
    output = np.linalg.solve(gram, activity @ targets.T)[:-1]
    steepness = 1 - activity[:-1, :: -(-inputs.shape[1] // _FOR_SLOPES)] ** 2
    return layer.T @ ((steepness @ steepness.T) * (output @ output.T)) @ layer
