"""The jump network of Zecchin et al. 2014, as Isfahani et al. 2020 describe their rival."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import Whole
from predictors.inputs.features import (
    HISTORY_MIN,
    INPUT_NAMES,
    fit_scaling,
    lagged_glucose,
    standard_inputs,
    standardise,
)
from predictors.inputs.submodels import glucose_appearance_g_h, plasma_insulin_uu_ml
from predictors.learners.perceptron import apply_perceptron, train_perceptron
from predictors.protocol import Training, windows
from sim.history import History, Weights

_PAPERS_INPUTS = [
    "glucose",
    "its rise over 15 min",
    "plasma insulin",
    "glucose appearance in 30 min",
    "its rise over those 30 min",
]
_LAYERS = ("hidden_layer", "output_layer")


def _inputs(recent: History, *, shared: bool) -> Floats:
    if shared:
        return standard_inputs(recent)
    now_mgdl, before_mgdl = lagged_glucose(recent, (0, 15))
    (insulin,) = plasma_insulin_uu_ml(recent.bolus_u + recent.basal_u, np.array([0]))
    coming, present = glucose_appearance_g_h(recent.carbs_g, np.array([-6, 0]))
    return np.array([now_mgdl, now_mgdl - before_mgdl, insulin, coming, coming - present])


class JumpNn(Settings):
    """A tanh network whose inputs also jump straight to the output. One network per horizon."""

    history_min: ClassVar[int] = HISTORY_MIN

    hidden: Annotated[Whole, Field(ge=1, le=50)] = 5
    """The number of hidden units."""
    shared_inputs: bool = True
    """Beyond the paper: the inputs of `arx`, `elm` and `pca-wnn`, in place of its own five."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the first weights."""

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        inputs = _inputs(windows(training.history, self.history_min), shared=self.shared_inputs)
        scaling = fit_scaling(inputs[:, training.usable])
        scaled, networks = standardise(inputs, scaling), []
        for change_mgdl in training.targets_mgdl - inputs[0]:
            known = np.isfinite(change_mgdl)
            data = scaled[:, known], change_mgdl[known], training.validation[known]
            networks.append(train_perceptron(*data, self.hidden, jump=True, seed=self.seed))
        return scaling | {name: np.stack([net[name] for net in networks]) for name in _LAYERS}

    def predict(self, weights: Weights, recent: History) -> Floats:
        inputs = _inputs(recent, shared=_has_shared_inputs(weights))
        scaled = standardise(inputs, weights)
        networks = (
            {name: weights[name][k] for name in _LAYERS} for k in range(len(weights[_LAYERS[0]]))
        )
        return inputs[0] + np.array([apply_perceptron(net, scaled) for net in networks])

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {
            "inputs": INPUT_NAMES if _has_shared_inputs(weights) else _PAPERS_INPUTS,
            "parameters": sum(weights[name][0].size for name in _LAYERS),
        }


def _has_shared_inputs(weights: Weights) -> bool:
    """The weights decide, because models saved before the option existed do not state it."""
    return len(weights["mean"]) == len(INPUT_NAMES)
