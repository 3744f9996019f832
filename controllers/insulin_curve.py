"""The exponential curve by which Loop counts insulin on board."""

import numpy as np
from numpy.typing import ArrayLike

from base.errors import InputError
from base.kernels.arrays import Floats

_DELAY_MIN = 10


def insulin_left(age_min: ArrayLike, peak_min: float = 75, duration_min: float = 360) -> Floats:
    """The share of a rapid dose that has yet to act at these ages. It begins after 10 minutes."""
    if not 0 < 2 * peak_min < duration_min:
        raise InputError("the curve needs a peak above 0 and within the first half of its duration")
    t, T = np.clip(np.asarray(age_min, float) - _DELAY_MIN, 0, duration_min), duration_min
    tau = peak_min * (1 - peak_min / T) / (1 - 2 * peak_min / T)
    a = 2 * tau / T
    S = 1 / (1 - a + (1 + a) * np.exp(-T / tau))
    left = 1 - S * (1 - a) * ((t * t / (tau * T * (1 - a)) - t / tau - 1) * np.exp(-t / tau) + 1)
    return np.where(t < T, left, 0.0)
