"""A detector that weighs heart rate and QTc by how far hypoglycaemia shifts each."""

import numpy as np

Weights = dict[str, np.ndarray]


class LongQt:
    """Batched: `features` is shaped (4, samples)."""

    def fit(self, features: np.ndarray, low: np.ndarray) -> Weights:
        shift = features[:, low].mean(axis=1) - features[:, ~low].mean(axis=1)
        return {"weight": shift / features.var(axis=1)}

    def score(self, weights: Weights, features: np.ndarray) -> np.ndarray:
        return weights["weight"][0] * features[0] + weights["weight"][1] * features[1]


class PlainLongQt(LongQt):
    """Plain: `score` gets one sample's four numbers, for which the same line happens to work."""

    per_patient = True
