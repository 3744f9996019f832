"""What else the MPC takes from a predictor that leads: its low forecast, and its response."""

from typing import Any

import numpy as np

from base.kernels.arrays import Floats
from controllers.mpc.planning import (
    AHEAD_MIN,
    MOVE_STEPS,
    POINT_STEPS,
    Aims,
    Foreseen,
    falls_by_lane,
    set_falls,
)
from predictors.briefing import Forecast

HAND_MADE_CAUTION = (
    "meal_doubt_sd",
    "hidden_food_doubt_share",
    "insulin_doubt_sd",
    "floor_by_misfit_mgdl",
)
"""The constants that a low forecast replaces, if it reaches as far as most of insulin's effect."""
FAR_MIN = 230
# With such a forecast an early dose is less of a risk, and a dose put off is less of a hedge.
_FASTING_EFFORT_SHARE, _LATER_EFFORT_SHARE = 0.1, 2.5
_MOST_RATIO = 4.0
# For each point and move, the point that is as long after the first move.
_AGES = np.array(POINT_STEPS)[:, None] - (np.cumsum(MOVE_STEPS) - np.array(MOVE_STEPS) / 2 - 0.5)
_SAME_AGE = np.abs(_AGES[..., None] - POINT_STEPS).argmin(axis=-1)


def follow_low(found: Forecast, foreseen: Foreseen) -> None:
    if found.low_mgdl is not None:
        usual_mgdl = foreseen.doubt_mgdl[: len(found.low_mgdl)]
        doubt_mgdl = np.maximum(found.mean_mgdl - found.low_mgdl, 0)
        usual_mgdl[:] = np.where(np.isnan(doubt_mgdl), usual_mgdl, doubt_mgdl)


def drop_caution(
    found: Forecast, foreseen: Foreseen, aims: Aims, tuning: Any, misfit: Floats, per_u_mgdl: Floats
) -> None:
    """A lane for which the predictor has failed keeps it."""
    if found.low_mgdl is None or AHEAD_MIN[len(found.low_mgdl) - 1] < FAR_MIN:
        return
    led = ~np.isnan(found.low_mgdl[0])
    foreseen.insulin_doubt[led] = 0
    aims.floor_mgdl[:] -= led * tuning.floor_by_misfit_mgdl * (misfit - 1)
    fasting = aims.effort_per_u2[0] - tuning.effort_weight * per_u_mgdl**2
    aims.effort_per_u2[0] -= led * (1 - _FASTING_EFFORT_SHARE) * fasting
    aims.effort_per_u2[1:] *= np.where(led, _LATER_EFFORT_SHARE, 1)


def follow_response(found: Forecast, foreseen: Foreseen) -> None:
    if found.fall_mgdl_u is not None:
        (points, lanes), falls_mgdl_u = found.fall_mgdl_u.shape, falls_by_lane(foreseen)
        ratio = found.fall_mgdl_u / np.maximum(falls_mgdl_u[:points, 0, :lanes], 1e-9)
        ratio = np.nan_to_num(ratio, nan=1).clip(1 / _MOST_RATIO, _MOST_RATIO)
        falls_mgdl_u[..., :lanes] *= ratio[np.minimum(_SAME_AGE, points - 1)]
        set_falls(foreseen, falls_mgdl_u)
