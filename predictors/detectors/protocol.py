"""What a detector is, and one that has been trained and given its threshold."""

import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from base.errors import InputError, PluginError, blaming
from base.kernels.arrays import Bools, Floats, one_thread
from base.settings.plugins import Plugin
from predictors.adapters import for_batch
from predictors.scores.alarms import choose_threshold
from sim.history import Weights


class Detector(Protocol):
    """`features` is shaped (4, samples): heart rate and QTc, each over its value at the start of
    the night, and the change in each since the previous reading. None is NaN."""

    def fit(self, features: Floats, low: Bools) -> Weights:
        """Learn from the training patients. An entry `threshold` is used as its own threshold."""

    def score(self, weights: Weights, features: Floats) -> Floats:
        """One value per sample, higher where hypoglycaemia is more likely."""


@dataclass(frozen=True)
class Trained:
    plugin: Plugin
    weights: Weights
    threshold: float
    fit_s: float

    @classmethod
    def on(
        cls, plugin: Plugin, features: Floats, low: Bools, least_specificity_pct: float | None
    ) -> "Trained":
        """Samples with NaN are left out."""
        known = np.isfinite(features).all(axis=0)
        features, low = np.ascontiguousarray(features[:, known]), low[known]
        if min(low.sum(), (~low).sum()) < 10:
            raise InputError(
                f"the training patients have {low.sum()} readings in hypoglycaemia and "
                f"{(~low).sum()} outside it; a detector needs at least 10 of each"
            )
        started_s = time.perf_counter()
        with blaming(f"detector '{plugin.name}' in fitting"), one_thread():
            weights = dict(for_batch(plugin).fit(features, low))
        fit_s = time.perf_counter() - started_s
        if least_specificity_pct is None and "threshold" in weights:
            return cls(plugin, weights, float(weights["threshold"]), fit_s)
        scores = cls(plugin, weights, 0.0, fit_s).score(features)
        least = 0.5 if least_specificity_pct is None else least_specificity_pct / 100
        return cls(plugin, weights, choose_threshold(scores, low, least), fit_s)

    def score(self, features: Floats) -> Floats:
        """NaN where a feature is."""
        known = np.isfinite(features).all(axis=0)
        scores = np.full(features.shape[1], np.nan)
        if known.any():
            with blaming(f"detector '{self.plugin.name}'"):
                found = for_batch(self.plugin).score(
                    self.weights, np.ascontiguousarray(features[:, known])
                )
                if np.shape(found) != (known.sum(),) or not np.isfinite(found).all():
                    raise PluginError(
                        f"must return one finite score per sample; got shape {np.shape(found)} for "
                        f"{known.sum()} samples, {np.count_nonzero(~np.isfinite(found))} not finite"
                    )
            scores[known] = found
        return scores
