"""Predictors and detectors written for one lane or one sample, run over many."""

from typing import Any

import numpy as np

from base.kernels.arrays import Floats
from base.settings.plugins import Plugin
from sim.history import Weights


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

    def score(self, weights: Weights, features: Floats) -> Floats:
        return np.array([self._plain.score(weights, sample) for sample in features.T])
