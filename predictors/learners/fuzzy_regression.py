"""The fuzzy linear regression of Tanaka, Uejima and Asai 1982."""

import numpy as np

from base.kernels.arrays import Floats


def fuzzy_regression(terms: Floats, target: Floats, degree_of_fit: float) -> tuple[Floats, Floats]:
    """The centres and spreads of triangular coefficients: those with the least total spread under
    which every target has a membership of `degree_of_fit` or more. It is a linear programme."""
    from scipy.optimize import linprog

    count, reach = len(terms), (1 - degree_of_fit) * np.abs(terms.T)
    found = linprog(
        np.append(np.zeros(count), np.abs(terms).sum(axis=1)),
        np.block([[-terms.T, -reach], [terms.T, -reach]]),
        np.append(-target, target),
        bounds=[(None, None)] * count + [(0, None)] * count,
    )
    if not found.success:
        raise ArithmeticError(f"fuzzy regression failed: {found.message}")
    return found.x[:count], found.x[count:]
