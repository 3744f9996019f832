"""The forecasts that any other has to beat."""

from typing import Any, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.model import Settings
from predictors.inputs.features import (
    HISTORY_MIN,
    INPUT_NAMES,
    fit_scaling,
    lagged_glucose,
    standard_inputs,
    standardise,
    weigh_lanes,
)
from predictors.learners.ridge import fit_ridge, with_ones
from predictors.protocol import Training, windows
from sim.history import History, Weights


class HoldLast(Settings):
    """Glucose stays at the newest reading."""

    history_min: ClassVar[int] = 30

    def fit(self, training: Training) -> Weights:
        return {"change_mgdl": np.zeros(len(training.horizons_min))}

    def predict(self, weights: Weights, recent: History) -> Floats:
        return lagged_glucose(recent, (0,)) + weights["change_mgdl"]

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {"inputs": INPUT_NAMES[:1], "parameters": 0}


class Arx(Settings):
    """Ridge regression on recent glucose and on filtered insulin and carbohydrate."""

    history_min: ClassVar[int] = HISTORY_MIN

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        inputs = standard_inputs(windows(training.history, self.history_min))
        scaling = fit_scaling(inputs[:, training.usable])
        output = fit_ridge(
            standardise(inputs, scaling), training.targets_mgdl - inputs[0], training.validation
        )
        return {**scaling, "output": output}

    def predict(self, weights: Weights, recent: History) -> Floats:
        inputs = standard_inputs(recent)
        return inputs[0] + weigh_lanes(weights["output"], with_ones(standardise(inputs, weights)))

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {"inputs": INPUT_NAMES, "parameters": weights["output"].shape[1]}
