"""Detectors that are fitted to the labels +1 (low) and -1 by least squares."""

from typing import Annotated

import numpy as np
from pydantic import Field

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings
from base.settings.units import Whole
from predictors.detectors.evolved_networks import CHAN_INPUTS
from predictors.inputs.features import fit_scaling, standardise, weigh
from predictors.learners.perceptron import apply_perceptron, train_perceptron
from predictors.learners.random_layer import random_layer
from predictors.learners.ridge import with_ones
from predictors.protocol import for_all_lanes
from sim.history import Weights


class ElmDetector(Settings):
    """The extreme learning machine of Ling, San and Nguyen 2016."""

    hidden: Annotated[Whole, Field(ge=1, le=1000)] = 20
    """The number of random sigmoid nodes."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of those nodes."""

    def fit(self, features: Floats, low: Bools) -> Weights:
        weights = fit_scaling(features)
        weights["hidden_layer"] = random_layer(self.hidden, len(features), 1.0, self.seed)
        beta = np.where(low, 1.0, -1.0) @ np.linalg.pinv(self._activity(weights, features))
        return weights | {"beta": beta[None]}

    def score(self, weights: Weights, features: Floats) -> Floats:
        return weigh(weights["beta"], self._activity(weights, features))[0]

    @staticmethod
    def _activity(weights: Weights, features: Floats) -> Floats:
        inputs = with_ones(standardise(features, weights))
        return 1 / (1 + np.exp(-weigh(weights["hidden_layer"], inputs)))


class Lmr(Settings):
    """Linear multiple regression on the four inputs."""

    def fit(self, features: Floats, low: Bools) -> Weights:
        return {"beta": (np.where(low, 1.0, -1.0) @ np.linalg.pinv(with_ones(features)))[None]}

    def score(self, weights: Weights, features: Floats) -> Floats:
        return weigh(weights["beta"], with_ones(features))[0]


class NnLm(Settings):
    """The 3-n-1 network of Chan et al. 2010, trained by Levenberg-Marquardt."""

    hidden: Annotated[Whole, Field(ge=1, le=50)] = 10
    """The number of hidden nodes."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the first weights."""

    def fit(self, features: Floats, low: Bools) -> Weights:
        scaling = fit_scaling(features[CHAN_INPUTS])
        inputs, labels = standardise(features[CHAN_INPUTS], scaling), np.where(low, 1.0, -1.0)
        held_out = np.arange(len(low)) >= 0.75 * len(low)
        return scaling | train_perceptron(
            inputs, labels, held_out, self.hidden, jump=False, seed=self.seed
        )

    def score(self, weights: Weights, features: Floats) -> Floats:
        return apply_perceptron(for_all_lanes(weights), standardise(features[CHAN_INPUTS], weights))
