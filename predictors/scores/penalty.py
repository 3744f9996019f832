"""The glucose-specific penalty of Del Favero, Facchinetti and Cobelli 2012, and fits under it."""

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel


@inlined
def _rise(past_mgdl: float, width_mgdl: float) -> float:
    """From 0 to 1, twice differentiably, as `past_mgdl` goes from 0 to `width_mgdl`."""
    x = min(max(past_mgdl * (2 / width_mgdl) - 1, -1.0), 1.0)
    return 0.5 + x - x * x * x * (1 - abs(x) / 2)


@kernel
def penalty(true_mgdl: Floats, forecast_mgdl: Floats) -> Floats:
    """From 1 to 2.5: it punishes overestimating a low and underestimating a high."""
    weights = np.empty(len(true_mgdl))
    for i in range(len(weights)):
        true, forecast = true_mgdl[i], forecast_mgdl[i]
        missed_low = _rise(85 - true, 30) * _rise(forecast - true, 10)
        missed_high = _rise(true - 155, 100) * _rise(true - forecast, 20)
        weights[i] = 1 + 1.5 * missed_low + missed_high
    return weights


@kernel
def glucose_rmse(true_mgdl: Floats, forecast_mgdl: Floats) -> float:
    """gRMSE: sqrt(sum w e^2 / sum w)."""
    weights = penalty(true_mgdl, forecast_mgdl)
    squares = total = 0.0
    for i in range(len(weights)):
        squares += weights[i] * (true_mgdl[i] - forecast_mgdl[i]) ** 2
        total += weights[i]
    return np.sqrt(squares / total)


def penalised_least_squares(
    terms: Floats, true_mgdl: Floats, base_mgdl: Floats, ridge: Floats
) -> Floats:
    """The w for which `base + w @ terms` has the least penalised squared error.

    The penalty depends on the forecast, so the fit is reweighted a few times.
    """
    weights = np.ones(len(true_mgdl))
    for _ in range(3):
        weighted = terms * (weights / weights.sum())
        fit = np.linalg.solve(
            weighted @ terms.T + np.diag(ridge), weighted @ (true_mgdl - base_mgdl)
        )
        weights = penalty(true_mgdl, base_mgdl + fit @ terms)
    return fit
