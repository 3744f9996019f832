"""A policy for the Gymnasium environment, which also runs as an arm of a study."""

import numpy as np

from glycoloop import Policy


class Linear(Policy):
    """Put a trained model's `predict` in `act`. Actions are shares of 30 U/h and of 30 U."""

    def act(self, observations: np.ndarray) -> np.ndarray:
        cgm_mgdl, announced_g = observations[:, 0], observations[:, 2]
        basal_u_h, carb_ratio_g_u = observations[:, 7], observations[:, 8]
        return (
            np.stack([basal_u_h * (cgm_mgdl - 70) / 60, announced_g / carb_ratio_g_u], axis=1) / 30
        )
