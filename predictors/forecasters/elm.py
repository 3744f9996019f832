"""An extreme learning machine (Huang, Zhu and Siew 2006) as a glucose regressor."""

from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import Number, Whole
from predictors.briefing import Briefing, Forecast, Lessons
from predictors.inputs.features import (
    HISTORY_MIN,
    INPUT_NAMES,
    fit_scaling,
    standard_inputs,
    weigh,
    weigh_lanes,
)
from predictors.learners.heads import MOST_LESSONS, after_a_likely_dose, apply_heads, fit_heads
from predictors.learners.mixtures import MIXTURES, fit_mixtures, mixed
from predictors.learners.random_layer import hidden_activity, random_layer
from predictors.learners.ridge import fit_ridge, with_ones
from predictors.protocol import Training, for_all_lanes, windows
from sim.history import History, Weights


class Elm(Settings):
    """A random sigmoid layer that is never trained, and a least-squares output layer.

    It forecasts the change from the newest reading, so saturated units still give a sensible level.
    """

    history_min: ClassVar[int] = HISTORY_MIN
    when_briefed: ClassVar[dict[str, Any]] = {"hidden": 1400, "input_scale": 1.1}

    hidden: Annotated[Whole, Field(ge=1, le=2000)] = 50
    """The number of hidden units."""
    input_scale: Annotated[Number, Field(gt=0)] = 0.15
    """Input weights are uniform within plus or minus this, on standardised inputs."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the hidden layer."""

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        inputs = standard_inputs(windows(training.history, self.history_min))
        weights = fit_scaling(inputs[:, training.usable])
        weights["hidden_layer"] = random_layer(
            self.hidden, len(inputs), self.input_scale, self.seed
        )
        activity = hidden_activity(for_all_lanes(weights), inputs)
        output = fit_ridge(activity, training.targets_mgdl - inputs[0], training.validation)
        return weights | {"output_layer": output}

    def predict(self, weights: Weights, recent: History) -> Floats:
        inputs = standard_inputs(recent)
        activity = hidden_activity(weights, inputs)
        return inputs[0] + weigh_lanes(weights["output_layer"], with_ones(activity))

    def fit_briefed(self, lessons: Lessons) -> Weights:
        rng, lessons = np.random.default_rng(self.seed), after_a_likely_dose(lessons)
        layer = random_layer(self.hidden, MIXTURES, self.input_scale, self.seed)
        weights = fit_mixtures(lessons, rng) | {"hidden_layer": layer}
        return weights | fit_heads(partial(_on_mixtures, weights), lessons.some(MOST_LESSONS, rng))

    def predict_briefed(self, weights: Weights, briefing: Briefing) -> Forecast:
        return apply_heads(weights, _on_mixtures(weights, briefing.inputs), briefing)

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {"inputs": INPUT_NAMES, "parameters": self.hidden + 1}


def _on_mixtures(weights: Weights, inputs: Floats) -> Floats:
    sums = weigh(weights["hidden_layer"], mixed(weights, inputs))
    return np.tanh(sums, out=sums)
