"""The exponential curve by which Loop counts insulin on board."""

import numpy as np

from base.kernels.arrays import Floats
from sim.history import STEP_MIN

_DELAY_MIN = 10


def share_left(steps: int, peak_min: float, duration_min: float) -> Floats:
    """Of a dose, after 0 to `steps` steps."""
    t, T = np.clip(STEP_MIN * np.arange(steps + 1.0) - _DELAY_MIN, 0, duration_min), duration_min
    tau = peak_min * (1 - peak_min / T) / (1 - 2 * peak_min / T)
    a = 2 * tau / T
    S = 1 / (1 - a + (1 + a) * np.exp(-T / tau))
    left = 1 - S * (1 - a) * ((t * t / (tau * T * (1 - a)) - t / tau - 1) * np.exp(-t / tau) + 1)
    return np.where(t < T, left, 0.0)
