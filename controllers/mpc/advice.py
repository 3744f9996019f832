"""How a predictor's forecast enters the MPC: as an offset to the model's own."""

import numpy as np

from controllers.mpc.planning import POINT_STEPS, POINTS, forecast_readings
from controllers.mpc.tracking import Tracked
from predictors.minimal.estimator import Noise
from predictors.protocol import has_recent_reading, training_for_control
from sim.arrays import Bools, Floats
from sim.errors import PluginError
from sim.history import STEP_MIN, RollingHistory
from sim.plugins import Plugin
from sim.protocol import Observation, Setup

HORIZONS_MIN = tuple(STEP_MIN * POINT_STEPS * point for point in (1, 2, 3, 4))
_LARGEST_OFFSET_MGDL = 40.0
_FADING = 0.85 ** np.arange(1, POINTS - len(HORIZONS_MIN) + 1)[:, None]


class Adviser:
    """A predictor, fitted on each patient's run-in, with the history that it reads."""

    def __init__(self, plugin: Plugin, trust: float, setup: Setup) -> None:
        self._name = plugin.name
        self._trust = trust
        self._predictor = plugin.create()
        self._weights = setup.learn(
            plugin.identity,
            lambda run_in, _: self._predictor.fit(training_for_control(run_in, HORIZONS_MIN)),
        )
        steps = self._predictor.history_min // STEP_MIN
        self._history = RollingHistory(steps, setup.profile.basal_u_h)

    def advise(
        self, seen: Observation, tracked: Tracked, noise: Noise, offsets_mgdl: Floats
    ) -> Bools:
        """Fill `offsets_mgdl`. Returns the lanes whose forecast failed; their offsets are zero."""
        self._history.append(seen.as_row())
        recent = self._history.window()
        forecast_mgdl = np.asarray(self._predictor.predict(self._weights, recent))
        expected_mgdl = forecast_readings(tracked, noise, len(HORIZONS_MIN))
        if forecast_mgdl.shape != expected_mgdl.shape:
            raise PluginError(
                f"its predictor '{self._name}' returned shape {forecast_mgdl.shape}; "
                f"expected (horizons, lanes) = {expected_mgdl.shape}"
            )
        sound = np.isfinite(forecast_mgdl).all(axis=0)
        # In the run-in a bolus always follows a meal, so the predictor has never seen one without.
        asked = has_recent_reading(recent) & (seen.announced_g == 0)
        difference_mgdl = np.where(asked & sound, forecast_mgdl - expected_mgdl, 0)
        near_mgdl = self._trust * difference_mgdl.clip(-_LARGEST_OFFSET_MGDL, _LARGEST_OFFSET_MGDL)
        offsets_mgdl[: len(near_mgdl)] = near_mgdl
        offsets_mgdl[len(near_mgdl) :] = _FADING * near_mgdl[-1]
        return asked & ~sound
