"""Correlated noise, shaped (steps, lanes)."""

import numpy as np

from base.kernels.arrays import Floats, kernel


@kernel
def autoregress(shocks: Floats, c1: Floats, c2: Floats) -> Floats:
    """e_k = c1 e_(k-1) + c2 e_(k-2) + shock_k, from rest."""
    noise = np.zeros((len(shocks) + 2, shocks.shape[1]))
    for row in range(len(shocks)):
        for lane in range(shocks.shape[1]):
            memory = c1[lane] * noise[row + 1, lane] + c2[lane] * noise[row, lane]
            noise[row + 2, lane] = memory + shocks[row, lane]
    return noise[2:]
