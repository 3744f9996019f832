"""The lagged regressors from which HDWNN and HDFWNN choose their inputs."""

import numpy as np

from base.kernels.arrays import Floats, Ints
from predictors.inputs.features import CARB_NAMES, GLUCOSE_LAGS_MIN, carb_curves, lagged_glucose
from predictors.inputs.submodels import glucose_appearance_g_h, plasma_insulin_uu_ml
from sim.history import STEP_MIN, History

_INPUT_LAGS_MIN = (-30, -15, 0, 15, 30, 60)
_INPUT_LAGS = np.array(_INPUT_LAGS_MIN) // STEP_MIN
_LAGGED = [
    *(("glucose", lag) for lag in GLUCOSE_LAGS_MIN),
    *((signal, lag) for signal in ("insulin", "meal") for lag in _INPUT_LAGS_MIN),
]
NAMES = [f"{name}(t{-lag:+} min)" if lag else f"{name}(t)" for name, lag in _LAGGED] + CARB_NAMES


def regressors(recent: History) -> Floats:
    """Shaped (regressors, lanes), in the order of `NAMES`. The first is the newest reading."""
    return np.concatenate(
        [
            lagged_glucose(recent, GLUCOSE_LAGS_MIN),
            plasma_insulin_uu_ml(recent.bolus_u + recent.basal_u, _INPUT_LAGS),
            glucose_appearance_g_h(recent.carbs_g, _INPUT_LAGS),
            carb_curves(recent),
        ]
    )


def on_offer(*, look_ahead: bool, fast_meals: bool) -> Ints:
    lagged = [look_ahead or lag >= 0 for _, lag in _LAGGED]
    return np.flatnonzero(lagged + [fast_meals] * len(CARB_NAMES))
