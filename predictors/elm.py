"""An extreme learning machine (Huang, Zhu and Siew 2006) as a glucose regressor."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from predictors.features import HISTORY_MIN, fit_scaling, standard_inputs, weigh, weigh_lanes
from predictors.protocol import Training, windows
from predictors.ridge import fit_ridge, with_ones
from sim.arrays import Floats
from sim.history import History, Weights
from sim.settings import Settings
from sim.units import Number, Whole


class Elm(Settings):
    """A random sigmoid layer that is never trained, and a least-squares output layer.

    It forecasts the change from the newest reading, so saturated units still give a sensible level.
    """

    history_min: ClassVar[int] = HISTORY_MIN

    hidden: Annotated[Whole, Field(ge=1, le=2000)] = 50
    """The number of hidden units."""
    input_scale: Annotated[Number, Field(gt=0)] = 0.15
    """Input weights are uniform within plus or minus this, on standardised inputs."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the hidden layer."""

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        inputs = standard_inputs(windows(training.history, self.history_min))
        scaling = fit_scaling(inputs[:, np.isfinite(training.targets_mgdl).any(axis=0)])
        layer = np.random.default_rng(self.seed).uniform(-1, 1, (self.hidden, len(inputs) + 1))
        layer[:, :-1] *= self.input_scale
        scaled = (inputs - scaling["mean"][:, None]) / scaling["spread"][:, None]
        activity = np.tanh(weigh(layer, with_ones(scaled)))
        output = fit_ridge(activity, training.targets_mgdl - inputs[0], training)
        return {**scaling, "hidden_layer": layer, "output_layer": output}

    def predict(self, weights: Weights, recent: History) -> Floats:
        inputs = standard_inputs(recent)
        scaled = (inputs - weights["mean"]) / weights["spread"]
        activity = np.tanh(weigh_lanes(weights["hidden_layer"], with_ones(scaled)))
        return inputs[0] + weigh_lanes(weights["output_layer"], with_ones(activity))
