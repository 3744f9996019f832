"""A predictor that learns from briefings: `glycoloop train briefed_ridge.py:Ridge --out m.npz`."""

import numpy as np

from glycoloop import Briefing, Forecast, Lessons


class Ridge:
    """A linear correction of the MPC's own forecast, with a low forecast at a fixed distance."""

    def __init__(self, penalty: float = 0.01) -> None:
        self.penalty = penalty

    def fit_briefed(self, lessons: Lessons) -> dict:
        inputs, rise_mgdl = lessons.briefing.inputs.astype(float), lessons.rise_mgdl
        weights = {"mean": inputs.mean(axis=1), "sd": inputs.std(axis=1).clip(0.01)}
        x = _design(weights, inputs)
        gram = x @ x.T + self.penalty * x.shape[1] * np.eye(len(x))
        slopes = np.linalg.solve(gram, x @ rise_mgdl.T).T
        doubt_mgdl = -np.quantile(rise_mgdl - slopes @ x, 0.1, axis=1, keepdims=True)
        return weights | {"slopes": slopes, "doubt_mgdl": doubt_mgdl}

    def predict_briefed(self, weights: dict, briefing: Briefing) -> Forecast:
        x = _design(weights, briefing.inputs)
        # Term by term: a matrix product rounds differently in batches of different sizes.
        rise_mgdl = sum(map(np.outer, weights["slopes"].T, x))
        mean_mgdl = briefing.expected_mgdl + rise_mgdl
        return Forecast(mean_mgdl, mean_mgdl - weights["doubt_mgdl"])


def _design(weights: dict, inputs: np.ndarray) -> np.ndarray:
    scaled = ((inputs.T - weights["mean"]) / weights["sd"]).clip(-5, 5).T
    return np.vstack([scaled, np.ones(inputs.shape[1])])
