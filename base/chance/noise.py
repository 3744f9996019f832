"""Correlated noise, shaped (steps, lanes)."""

import numpy as np

from base.kernels.arrays import Floats, Ints, kernel


@kernel
def autoregress(shocks: Floats, c1: Floats, c2: Floats) -> Floats:
    """e_k = c1 e_(k-1) + c2 e_(k-2) + shock_k, from rest."""
    noise = np.zeros((len(shocks) + 2, shocks.shape[1]))
    for row in range(len(shocks)):
        for lane in range(shocks.shape[1]):
            memory = c1[lane] * noise[row + 1, lane] + c2[lane] * noise[row, lane]
            noise[row + 2, lane] = memory + shocks[row, lane]
    return noise[2:]


@kernel
def interpolate(grid: Floats, spacing_min: int, minutes: Ints) -> Floats:
    """Linear interpolation between the rows of `grid`, the first of which is at minute 0."""
    values = np.empty((len(minutes), grid.shape[1]))
    for row, minute in enumerate(minutes):
        before, after = grid[minute // spacing_min], grid[minute // spacing_min + 1]
        share = minute % spacing_min / spacing_min
        for lane in range(len(before)):
            values[row, lane] = before[lane] + share * (after[lane] - before[lane])
    return values
