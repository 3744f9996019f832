"""How a predictor's forecast enters the MPC: in place of the model's, or as a correction to it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Bools, Floats
from controllers.mpc.planning import POINT_STEPS, POINTS
from sim.history import STEP_MIN
from sim.protocol import Observation

_HALF_HOUR = POINT_STEPS.index(30 // STEP_MIN)
# What is kept of a leader's last disagreement, per step beyond its horizons. Insulin cannot be
# taken back, so news of higher glucose is let go sooner than news of lower.
_KEPT_IF_HIGHER, _KEPT_IF_LOWER = 0.87, 0.97
_ADVISERS_FADING = 0.8  # per point
_LARGEST_OFFSET_MGDL = 30.0
_PRIOR_WEIGHT_MGDL2 = 5000.0
_TRUST_MEMORY = 0.998


class Advice(NamedTuple):
    offsets_mgdl: Floats  # (points, lanes): to be added to the model's forecast of glucose
    share: Floats  # of the predictor's disagreement with the model, that the offsets follow


def lead(forecast_mgdl: Floats, expected_mgdl: Floats, _: Observation) -> Advice:
    """The predictor's forecast of the readings stands. Beyond it the model carries on."""
    points, given = len(forecast_mgdl), ~np.isnan(forecast_mgdl[0])
    near_mgdl = np.where(given, forecast_mgdl - expected_mgdl, 0.0)
    steps = np.array(POINT_STEPS[points:])[:, None] - POINT_STEPS[points - 1]
    kept = np.where(near_mgdl[-1] > 0, _KEPT_IF_HIGHER**steps, _KEPT_IF_LOWER**steps)
    return Advice(np.vstack([near_mgdl, kept * near_mgdl[-1]]), given * 1.0)


class Trust:
    """The model leads, and the predictor is trusted as far as it has been right: trust is the
    running regression of the model's 30-minute errors on the predictor's disagreement with it."""

    def __init__(self, first_trust: float, lanes: int) -> None:
        self._first_trust = first_trust
        self._agreement, self._disagreement = np.zeros((2, lanes))
        self._waiting: deque[tuple[Floats, Floats]] = deque()

    def __call__(self, forecast_mgdl: Floats, expected_mgdl: Floats, seen: Observation) -> Advice:
        # In usual care a bolus always follows a meal, so the predictor has never seen one without.
        heard = ~np.isnan(forecast_mgdl[0]) & (seen.announced_g == 0)
        whole_mgdl = np.where(heard, forecast_mgdl - expected_mgdl, 0)
        clipped_mgdl = whole_mgdl.clip(-_LARGEST_OFFSET_MGDL, _LARGEST_OFFSET_MGDL)
        self._judge(seen.recent_cgm_mgdl(), seen.announced_g > 0)
        self._waiting.append((expected_mgdl[_HALF_HOUR], clipped_mgdl[_HALF_HOUR].copy()))
        prior = _PRIOR_WEIGHT_MGDL2
        trust = np.clip(
            (self._agreement + prior * self._first_trust) / (self._disagreement + prior), 0, 1
        )
        near_mgdl = trust * clipped_mgdl
        fading = _ADVISERS_FADING ** np.arange(1, POINTS - len(near_mgdl) + 1)[:, None]
        share = sum(np.abs(near_mgdl)) / np.maximum(sum(np.abs(whole_mgdl)), 1e-12)
        return Advice(np.vstack([near_mgdl, fading * near_mgdl[-1]]), share)

    def _judge(self, cgm_mgdl: Floats, has_eaten: Bools) -> None:
        for _, difference_mgdl in self._waiting:
            difference_mgdl[has_eaten] = 0  # neither forecast could know of this meal
        if len(self._waiting) == POINT_STEPS[_HALF_HOUR]:
            expected_mgdl, difference_mgdl = self._waiting.popleft()
            known = ~np.isnan(cgm_mgdl)
            error_mgdl = np.where(known, cgm_mgdl - expected_mgdl, 0)
            self._agreement = _TRUST_MEMORY * self._agreement + difference_mgdl * error_mgdl
            self._disagreement = _TRUST_MEMORY * self._disagreement + known * difference_mgdl**2
