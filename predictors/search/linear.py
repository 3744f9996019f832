"""Small dense least squares inside a kernel."""

import numpy as np

from base.kernels.arrays import Floats, kernel


@kernel
def solve_positive(matrix: Floats, right: Floats) -> Floats:
    """By Cholesky, overwriting both. NaN if the matrix is not positive definite."""
    size = len(right)
    for i in range(size):
        for j in range(i + 1):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(entry) if i == j else entry / matrix[j, j]
        for j in range(i):
            right[i] -= matrix[i, j] * right[j]
        right[i] /= matrix[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            right[i] -= matrix[j, i] * right[j]
        right[i] /= matrix[i, i]
    return right
