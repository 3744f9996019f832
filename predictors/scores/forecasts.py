"""How good a series of forecasts is."""

from typing import Any

import numpy as np

from base.kernels.arrays import Floats
from predictors.scores.grids import ZONES, clarke_zones, parkes_zones
from predictors.scores.penalty import glucose_rmse, penalty
from sim.history import STEP_MIN


def score_forecasts(
    true_mgdl: Floats, forecast_mgdl: Floats, horizon_min: int, span_mgdl: float
) -> dict[str, float]:
    """Both series are on the five-minute grid, with NaN in the rows that are not scored.

    `span_mgdl` is the subject's range of readings: gFIT is defined on glucose scaled to [0, 1].
    """
    scored = np.isfinite(true_mgdl + forecast_mgdl)
    true, forecast = true_mgdl[scored], forecast_mgdl[scored]
    errors, weights, low = forecast - true, penalty(true, forecast), true < 70
    grmse_mgdl = glucose_rmse(true, forecast)
    zones = {"clarke": clarke_zones(true, forecast), "parkes": parkes_zones(true, forecast)}
    return {
        "samples": len(true),
        "rmse_mgdl": np.sqrt(np.mean(errors**2)),
        "mae_mgdl": np.mean(np.abs(errors)),
        "grmse_mgdl": grmse_mgdl,
        "gfit": 1 - _ratio(grmse_mgdl, span_mgdl),
        "gr2": 1 - _ratio(weights @ errors**2, weights @ (true - true.mean()) ** 2),
        "gesod_n": _roughness_ratio(true_mgdl, forecast_mgdl),
        "lag_min": _lag_min(true_mgdl, forecast_mgdl, horizon_min),
        "low_samples": int(low.sum()),
        "low_rmse_mgdl": np.sqrt(_ratio(np.sum(errors[low] ** 2), low.sum())),
        "low_bias_mgdl": _ratio(errors[low].sum(), low.sum()),
    } | {
        f"{grid}_{zone}_pct": 100 * np.mean(found == index)
        for grid, found in zones.items()
        for index, zone in enumerate(ZONES)
    }


def _ratio(numerator: Any, denominator: Any) -> float:
    return numerator / denominator if denominator > 1e-12 else np.nan


def _roughness_ratio(true_mgdl: Floats, forecast_mgdl: Floats) -> float:
    """gESODn: the penalised energy of second differences, forecast over truth. None spans a gap."""
    true_bends, forecast_bends = np.diff(true_mgdl, 2), np.diff(forecast_mgdl, 2)
    whole = np.isfinite(true_bends + forecast_bends)
    weights = penalty(true_mgdl[2:][whole], forecast_mgdl[2:][whole])
    return _ratio(weights @ forecast_bends[whole] ** 2, weights @ true_bends[whole] ** 2)


def _lag_min(true_mgdl: Floats, forecast_mgdl: Floats, horizon_min: int) -> float:
    """The delay, up to the horizon, of the truth that the forecasts resemble most."""
    errors = []
    for steps in range(min(horizon_min // STEP_MIN + 1, len(true_mgdl))):
        squares = (forecast_mgdl[steps:] - true_mgdl[: len(true_mgdl) - steps]) ** 2
        errors.append(_ratio(np.nansum(squares), np.isfinite(squares).sum()))
    return float(STEP_MIN * np.nanargmin(errors))
