"""Ridge regression with the penalty chosen on held-out rows."""

import numpy as np

from base.kernels.arrays import Bools, Floats

_PENALTIES = np.logspace(-7, 1, 17)


def ridge_path(inputs: Floats, target: Floats, penalties: Floats) -> Floats:
    """Coefficients shaped (penalties, inputs + 1); the last is the unpenalised intercept."""
    mean = inputs.mean(axis=1)
    centred = inputs - mean[:, None]
    variances, axes = np.linalg.eigh(centred @ centred.T / len(target))
    along_axes = axes.T @ (centred @ target) / len(target)
    slopes = (along_axes / (np.maximum(variances, 0) + penalties[:, None])) @ axes.T
    return np.column_stack([slopes, target.mean() - slopes @ mean])


def fit_ridge(inputs: Floats, targets: Floats, validation: Bools) -> Floats:
    """A row of coefficients per horizon, refitted on all rows once the penalty is chosen."""
    rows = []
    for target in targets:
        usable = np.isfinite(target)
        fitting, held_out = usable & ~validation, usable & validation
        path = ridge_path(inputs[:, fitting], target[fitting], _PENALTIES)
        errors = path @ with_ones(inputs[:, held_out]) - target[held_out]
        best = _PENALTIES[[np.argmin((errors**2).sum(axis=1))]]
        rows.append(ridge_path(inputs[:, usable], target[usable], best)[0])
    return np.array(rows)


def with_ones(inputs: Floats) -> Floats:
    return np.concatenate([inputs, np.ones((1, inputs.shape[1]))])
