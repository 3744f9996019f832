"""A predictor that follows the trend of the last 15 minutes, as far as that has paid before."""

import numpy as np

from glycoloop import History, Training

Weights = dict[str, np.ndarray]


class Trend:
    """Plain: `predict` gets one person's last `history_min` minutes."""

    per_patient = True
    history_min = 20

    def fit(self, training: Training) -> Weights:
        cgm = training.history.cgm_mgdl
        rise, change = cgm[3:] - cgm[:-3], training.targets_mgdl[:, 3:] - cgm[3:]
        return {"gain": np.nansum(change * rise, axis=1) / (1 + np.nansum(rise**2))}

    def predict(self, weights: Weights, recent: History) -> np.ndarray:
        known = recent.cgm_mgdl[np.isfinite(recent.cgm_mgdl)]
        newest = known[-1] if len(known) else np.nan
        return newest + weights["gain"] * np.nan_to_num(newest - recent.cgm_mgdl[0])


class BatchedTrend(Trend):
    """Batched: the history and the weights have a last axis of lanes."""

    per_patient = False

    def predict(self, weights: Weights, recent: History) -> np.ndarray:
        newest = recent.cgm_mgdl[0]
        for row in recent.cgm_mgdl[1:]:
            newest = np.where(np.isnan(row), newest, row)
        return newest + weights["gain"] * np.nan_to_num(newest - recent.cgm_mgdl[0])
