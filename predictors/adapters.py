"""Predictors and detectors written for one lane or one sample, run over many."""

from typing import Any

import numpy as np

from base.kernels.arrays import Floats
from base.settings.plugins import Plugin
from predictors.inputs.features import own_lane
from sim.history import History, Weights


def for_batch(plugin: Plugin) -> Any:
    own = plugin.create()
    return OneByOne(own) if getattr(own, "per_patient", False) else own


class OneByOne:
    """Whatever else the plug-in offers is passed through, except a batched `interval`."""

    def __init__(self, plain: Any) -> None:
        self._plain = plain

    def __getattr__(self, name: str) -> Any:
        if name == "interval":
            raise AttributeError(name)
        return getattr(self._plain, name)

    def predict(self, weights: Weights, recent: History) -> Floats:
        forecasts = []
        for lane in range(recent.cgm_mgdl.shape[1]):
            own = {name: values[..., own_lane(values, lane)] for name, values in weights.items()}
            forecasts.append(np.atleast_1d(self._plain.predict(own, recent.lane(lane))))
        return np.transpose(forecasts)

    def score(self, weights: Weights, features: Floats) -> Floats:
        return np.array([self._plain.score(weights, sample) for sample in features.T])
