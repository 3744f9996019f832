"""The MPC's second hormone: small doses where withholding insulin comes too late."""

import numpy as np

from base.kernels.arrays import Floats
from controllers.mpc.planning import POINT_STEPS, Plan
from controllers.mpc.tracking import Tracked
from predictors.compartmental import estimator as at
from sim.history import STEP_MIN

BOLDER_MGDL = 5.0
"""How much lower the floor and the target are, with glucagon to fall back on."""

_GUARDED_MGDL = 90.0
_NONE_ABOVE_MGDL = 150.0  # a steep fall from higher up mostly levels off by itself
_POINTS = POINT_STEPS.index(30 // STEP_MIN) + 1
_RISE_MGDL_PER_UG_KG = 15.0
_DOSES_UG_KG = (0.8, 2.0)  # less does next to nothing
_WAIT_MIN = 20  # by then the last dose shows in the readings
_MOST_UG_KG_DAY = 15.0
_DAYS_MEMORY = 1 - STEP_MIN / 1440


class Glucagon:
    def __init__(self, weight_kg: Floats) -> None:
        self._weight_kg = weight_kg
        self._next_min, self._day_ug_kg = np.zeros((2, len(weight_kg)))

    def dose_ug(self, minute: int, plan: Plan, tracked: Tracked, cgm_mgdl: Floats) -> Floats:
        """Enough to lift the next half hour's lowest forecast to the guarded level."""
        shortfall_mgdl = _GUARDED_MGDL - plan.planned_mgdl[:_POINTS].min(axis=0)
        dose_ug_kg = np.clip(shortfall_mgdl / _RISE_MGDL_PER_UG_KG, *_DOSES_UG_KG)
        self._day_ug_kg *= _DAYS_MEMORY
        allowed = (minute >= self._next_min) & (self._day_ug_kg + dose_ug_kg <= _MOST_UG_KG_DAY)
        given = allowed & (cgm_mgdl < _NONE_ABOVE_MGDL) & (shortfall_mgdl > 0)
        dose_ug_kg = np.where(given, dose_ug_kg, 0.0)
        self._next_min[given] = minute + _WAIT_MIN
        self._day_ug_kg += dose_ug_kg
        # Unless it expects the rise, the filter takes it for a meal and answers with insulin.
        tracked.estimates[at.HIDDEN_STOMACH] += _RISE_MGDL_PER_UG_KG * dose_ug_kg
        return dose_ug_kg * self._weight_kg
