"""No forecast at all: the yardstick that any study of predictors must be able to tell apart."""

import numpy as np

from glycoloop import History


class Constant:
    """It has no `fit`, as a predictor that comes already trained has none."""

    history_min = 5
    horizons_min = (15, 30, 45, 60)

    def predict(self, weights: dict, recent: History) -> np.ndarray:
        return np.full((len(self.horizons_min), recent.cgm_mgdl.shape[1]), 140.0)
