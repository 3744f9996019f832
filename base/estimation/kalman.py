"""A Kalman filter's correction by one reading."""

from typing import Any

from base.kernels.arrays import Floats, inlined


@inlined
def take_in(
    x: Floats, P: Floats, shared: Any, surprise: float, variance: float, symmetric: bool
) -> None:
    """`shared` is each state's covariance with the reading, and `variance` that of the surprise.

    Where `P` is held exactly `symmetric`, half the sums and one division are enough.
    """
    precision = 1 / variance
    for row in range(len(shared)):
        gain = shared[row] * precision if symmetric else shared[row] / variance
        x[row] += gain * surprise
        for column in range(row + 1 if symmetric else len(shared)):
            P[row, column] -= gain * shared[column]
            if symmetric:
                P[column, row] = P[row, column]
