"""Multidimensional Mexican hats on a dyadic lattice over the unit cube."""

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel, vector_exp


def lattice(
    inputs: Floats, scales: range, most: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The scales a and whole shifts B of wavelets that lie on or beside the data.

    A full lattice grows exponentially with the inputs, and nearly all of it would be empty.
    """
    dimensions = len(inputs)
    steps = np.vstack([np.eye(dimensions), -np.eye(dimensions)])
    all_scales, all_shifts = [], []
    for scale in scales:
        cells = _distinct_rows(np.rint(2.0**scale * inputs.T))
        beside = _distinct_rows((cells[:, None] + steps).reshape(-1, dimensions))
        beside = beside[~(beside[:, None] == cells).all(axis=2).any(axis=1)]
        shifts = np.vstack([rng.permutation(cells), rng.permutation(beside)])[: most // len(scales)]
        all_scales.append(np.full(len(shifts), float(scale)))
        all_shifts.append(shifts)
    return np.concatenate(all_scales), np.vstack(all_shifts)


def _distinct_rows(rows: Floats) -> Floats:
    """As `np.unique(rows, axis=0)`, which takes ten times as long."""
    ordered = rows[np.lexsort(rows.T[::-1])]
    return ordered[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))]


@inlined
def mexican_hat(squared_radius: float, dimensions: float) -> float:
    return (dimensions - squared_radius) * vector_exp(-squared_radius / 2)


@kernel
def wavelet_outputs(inputs: Floats, scales: Floats, shifts: Floats) -> Floats:
    """phi(2^a U - B), shaped (wavelets, samples).

    The paper's constant factor 2^(-a m / 2) is left to the output weight that multiplies it.
    """
    dimensions, samples = inputs.shape
    outputs = np.zeros((len(scales), samples))
    for wavelet in range(len(scales)):
        output, dilation = outputs[wavelet], 2.0 ** scales[wavelet]
        for axis in range(dimensions):
            shift, values = shifts[wavelet, axis], inputs[axis]
            for sample in range(samples):
                output[sample] += (dilation * values[sample] - shift) ** 2
        for sample in range(samples):
            output[sample] = mexican_hat(output[sample], dimensions)
    return outputs
