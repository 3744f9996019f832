"""The jump network of Zecchin et al. 2014, as Isfahani et al. 2020 describe their rival."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.settings.model import Settings, unless_usual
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

_LAYERS = ("hidden_layer", "output_layer")
_AS_LISTED, _RECENT_STEPS = "as_listed", 6


def _as_listed(recent: History) -> Floats:
    """The paper does not say over how long it counts food and boluses."""
    now, before = glucose_appearance_g_h(recent.carbs_g, np.array([0, 1]))
    given = (sum(each[-_RECENT_STEPS:]) for each in (recent.carbs_g, recent.bolus_u))
    return np.array([*lagged_glucose(recent, (0,)), *given, now, now - before])


def _as_in_stored_models(recent: History) -> Floats:
    now_mgdl, before_mgdl = lagged_glucose(recent, (0, 15))
    (insulin,) = plasma_insulin_uu_ml(recent.bolus_u + recent.basal_u, np.array([0]))
    coming, present = glucose_appearance_g_h(recent.carbs_g, np.array([-6, 0]))
    return np.array([now_mgdl, now_mgdl - before_mgdl, insulin, coming, coming - present])


_NAMES: dict[Callable[[History], Floats], list[str]] = {
    standard_inputs: INPUT_NAMES,
    _as_listed: [
        "glucose",
        "carbohydrate in 30 min",
        "boluses in 30 min",
        "glucose appearance",
        "its change",
    ],
    _as_in_stored_models: [
        "glucose",
        "its rise over 15 min",
        "plasma insulin",
        "glucose appearance in 30 min",
        "its rise over those 30 min",
    ],
}


def _inputs_of(weights: Weights) -> Callable[[History], Floats]:
    """The weights decide. Models of formats 1 and 2 have five other inputs than the paper's."""
    if len(weights["mean"]) == len(INPUT_NAMES):
        return standard_inputs
    return _as_listed if _AS_LISTED in weights else _as_in_stored_models


class JumpNn(Settings):
    """A tanh network whose inputs also jump straight to the output. One network per horizon."""

    history_min: ClassVar[int] = HISTORY_MIN

    hidden: Annotated[Whole, Field(ge=1, le=50)] = 5
    """The number of hidden units."""
    shared_inputs: bool = True
    """Beyond the paper: the inputs of `arx`, `elm` and `pca-wnn`, in place of its own five."""
    anchored: bool = unless_usual(True)
    """Beyond the paper: forecast the change from the newest reading, not the level."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the first weights."""

    @property
    def least_format(self) -> int:
        return 1 if self.shared_inputs and self.anchored else 3

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        chosen = standard_inputs if self.shared_inputs else _as_listed
        inputs = chosen(windows(training.history, self.history_min))
        scaling = fit_scaling(inputs[:, training.usable])
        scaled, networks = standardise(inputs, scaling), []
        for change_mgdl in training.targets_mgdl - self.anchored * inputs[0]:
            known = np.isfinite(change_mgdl)
            data = scaled[:, known], change_mgdl[known], training.validation[known]
            networks.append(train_perceptron(*data, self.hidden, jump=True, seed=self.seed))
        layers = {name: np.stack([net[name] for net in networks]) for name in _LAYERS}
        return scaling | layers | ({} if self.shared_inputs else {_AS_LISTED: np.ones(1)})

    def predict(self, weights: Weights, recent: History) -> Floats:
        inputs = _inputs_of(weights)(recent)
        scaled = standardise(inputs, weights)
        networks = (
            {name: weights[name][k] for name in _LAYERS} for k in range(len(weights[_LAYERS[0]]))
        )
        return self.anchored * inputs[0] + np.array(
            [apply_perceptron(net, scaled) for net in networks]
        )

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {
            "inputs": _NAMES[_inputs_of(weights)],
            "parameters": sum(weights[name][0].size for name in _LAYERS),
        }
