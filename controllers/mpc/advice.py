"""How a predictor's forecast enters the MPC: as an offset to the model's own."""

from collections import deque

import numpy as np

from base.errors import PluginError, blaming
from base.kernels.arrays import Bools, Floats
from base.settings.plugins import Plugin
from controllers.mpc.planning import POINT_STEPS, POINTS
from predictors.adapters import for_batch
from predictors.protocol import has_recent_reading, training_for_control
from sim.history import STEP_MIN, RollingHistory
from sim.protocol import Observation, Setup

HORIZONS_MIN = tuple(STEP_MIN * steps for steps in POINT_STEPS[:4])
_LARGEST_OFFSET_MGDL = 30.0
_FADING = 0.8 ** np.arange(1, POINTS - len(HORIZONS_MIN) + 1)[:, None]
_JUDGED = HORIZONS_MIN.index(30)
_PRIOR_WEIGHT_MGDL2 = 5000.0
_TRUST_MEMORY = 0.998


class Adviser:
    """A predictor, fitted on each patient's run-in, with the history that it reads.

    It is trusted as far as it has been right: trust is the running regression of the model's
    30-minute errors on the predictor's disagreement with the model.
    """

    def __init__(self, plugin: Plugin, first_trust: float, setup: Setup) -> None:
        self._name = plugin.name
        self._predictor = for_batch(plugin)
        self._weights = setup.learn(
            plugin.identity,
            lambda run_in, _: self._predictor.fit(training_for_control(run_in, HORIZONS_MIN)),
        )
        self._history = RollingHistory(
            self._predictor.history_min // STEP_MIN, setup.profile.basal_u_h
        )
        self._first_trust = first_trust
        self._agreement, self._disagreement = np.zeros((2, setup.lanes))
        self._waiting: deque[tuple[Floats, Floats]] = deque()

    @property
    def trust(self) -> Floats:
        prior = _PRIOR_WEIGHT_MGDL2
        return np.clip(
            (self._agreement + prior * self._first_trust) / (self._disagreement + prior), 0, 1
        )

    def advise(self, seen: Observation, expected_mgdl: Floats, offsets_mgdl: Floats) -> Bools:
        """Fill `offsets_mgdl`. Returns the lanes whose forecast failed; their offsets are zero."""
        row = seen.as_row()
        self._history.append(row)
        recent = self._history.window()
        with blaming(f"its predictor '{self._name}'"):
            forecast_mgdl = np.asarray(self._predictor.predict(self._weights, recent), dtype=float)
        if forecast_mgdl.shape != expected_mgdl.shape:
            raise PluginError(
                f"its predictor '{self._name}' returned shape {forecast_mgdl.shape}; "
                f"expected (horizons, lanes) = {expected_mgdl.shape}"
            )
        sound = np.isfinite(forecast_mgdl).all(axis=0)
        # In the run-in a bolus always follows a meal, so the predictor has never seen one without.
        asked = has_recent_reading(recent) & (seen.announced_g == 0)
        differences_mgdl = np.where(asked & sound, forecast_mgdl - expected_mgdl, 0)
        differences_mgdl = differences_mgdl.clip(-_LARGEST_OFFSET_MGDL, _LARGEST_OFFSET_MGDL)
        self._judge(row.cgm_mgdl, seen.announced_g > 0)
        self._waiting.append((expected_mgdl[_JUDGED], differences_mgdl[_JUDGED].copy()))
        near_mgdl = self.trust * differences_mgdl
        offsets_mgdl[: len(near_mgdl)] = near_mgdl
        offsets_mgdl[len(near_mgdl) :] = _FADING * near_mgdl[-1]
        return asked & ~sound

    def _judge(self, cgm_mgdl: Floats, has_eaten: Bools) -> None:
        for _, difference_mgdl in self._waiting:
            difference_mgdl[has_eaten] = 0  # neither forecast could know of this meal
        if len(self._waiting) == HORIZONS_MIN[_JUDGED] // STEP_MIN:
            expected_mgdl, difference_mgdl = self._waiting.popleft()
            known = ~np.isnan(cgm_mgdl)
            error_mgdl = np.where(known, cgm_mgdl - expected_mgdl, 0)
            self._agreement = _TRUST_MEMORY * self._agreement + difference_mgdl * error_mgdl
            self._disagreement = _TRUST_MEMORY * self._disagreement + known * difference_mgdl**2
