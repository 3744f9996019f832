"""What the MPC tells a predictor that was trained in the simulator.

Insulin and food are counted as the glucose that this person's model expects them to move, so that
one network serves everybody. Saved models depend on the order of the inputs, so it stays.
"""

import numpy as np

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from controllers.mpc.acquaintance import CLOCK, HABITS, PERSONAL, Acquaintance, clock_at
from controllers.mpc.means import LAGS, RISES, Averaging, averaged
from controllers.mpc.planning import AHEAD_MIN, POINT_STEPS, Foreseen, falls_by_lane
from controllers.mpc.tracking import Step, Tracked
from predictors.briefing import Briefing
from predictors.compartmental import estimator as at
from predictors.compartmental.estimator import Noise
from sim.history import Weights
from sim.protocol import Setup

MEANS_MIN = {
    "glucose": (15, 30, 60, 120, 240, 480, 1440),
    "insulin": (15, 30, 60, 120, 240, 600, 1440),
    "food": (15, 40, 90, 240, 600, 1440),
    "hidden_food": (30, 120, 480, 1440),
    "exercise": (5, 60, 480),
    "lows": (30, 180, 1440),
    "roughness": (360,),
    "surprise": (30, 180, 1440),
}
"""By signal, the time constants of its running means."""
_AVERAGING, _MEANS = Averaging.of(MEANS_MIN, twice=("insulin", "food"))
_FILTERED = [at.SENSED, at.SENSOR_ERROR, at.ERROR_TREND, *range(at.HIDDEN_STOMACH, at.DRIFT)]
_FILTERED += [at.INSULIN_SURPLUS, at.MEAL_SURPLUS]
_SHOWN_POINTS, _FALL_POINTS = [1, 3, 5, 7, 10, 12, 15, 18], [3, 7, 12, 18]
_CONTEXT = ("announcing", "fasted_min", "blind_min", "jump_mgdl", "exertion")
_LONGEST = np.array([[1], [600], [60], [100], [1]])
INPUTS = (
    "glucose",
    *RISES,
    *_MEANS,
    *(f"filter_{at.Estimate._fields[place]}" for place in _FILTERED),
    *("filter_insulin_sd", "filter_meal_sd", "announced_now"),
    *(f"model_rise_in_{AHEAD_MIN[point]}_min" for point in _SHOWN_POINTS),
    *(f"model_fall_in_{AHEAD_MIN[point]}_min" for point in _FALL_POINTS),
    *_CONTEXT,
    *CLOCK,
    *PERSONAL,
    *HABITS,
)


class Briefer:
    def __init__(self, setup: Setup, models: Weights, noise: Noise) -> None:
        self._setup, self._models = setup, models
        self._acquaintance = Acquaintance.of(setup, models, noise)
        self._readings_mgdl = np.empty((0, setup.lanes))

    def brief(
        self, minute: int, step: Step, tracked: Tracked, context: Blocks, foreseen: Foreseen
    ) -> Briefing:
        """Once a step. `foreseen` is the model's own."""
        x, models = tracked.estimates, self._models
        glucose_mgdl, food_mgdl = x[at.GLUCOSE], models["carb_mgdl_g"] * step.carbs_g
        self._remember(step, x, food_mgdl)
        expected_mgdl = foreseen.on_basal_mgdl.copy()
        fall_mgdl_u = falls_by_lane(foreseen)[:, 0, : len(glucose_mgdl)].copy()
        self._foreseen_mgdl = glucose_mgdl + (expected_mgdl[0] - glucose_mgdl) / POINT_STEPS[0]
        means, filtered = self._means.copy(), x[_FILTERED]
        means[: len(MEANS_MIN["glucose"])] -= glucose_mgdl
        filtered[0] -= glucose_mgdl
        start_min = self._setup.start_min
        inputs = [
            glucose_mgdl,
            self._readings_mgdl[0] - self._readings_mgdl[list(LAGS)],
            means,
            filtered,
            tracked.insulin_surplus_sd,
            tracked.meal_surplus_sd,
            np.sqrt(food_mgdl),
            expected_mgdl[_SHOWN_POINTS] - glucose_mgdl,
            fall_mgdl_u[_FALL_POINTS] * self._setup.profile.daily_insulin_u,
            np.minimum([context[name] for name in _CONTEXT], _LONGEST),
            clock_at(minute, start_min, len(glucose_mgdl)),
            self._acquaintance.fixed,
            self._acquaintance.habits_at(start_min + minute),
        ]
        return Briefing(np.vstack(inputs), expected_mgdl, fall_mgdl_u)

    def _remember(self, step: Step, x: Floats, food_mgdl: Floats) -> None:
        newest_mgdl = np.where(np.isnan(step.cgm_mgdl), x[at.SENSED], step.cgm_mgdl)
        if not len(self._readings_mgdl):
            self._readings_mgdl = np.tile(newest_mgdl, (LAGS[-1] + 1, 1))
            self._means, self._foreseen_mgdl = _AVERAGING.at_rest(x[at.GLUCOSE]), x[at.GLUCOSE]
        last_mgdl = self._readings_mgdl = np.vstack([newest_mgdl, self._readings_mgdl[:-1]])
        signals = [
            x[at.GLUCOSE],
            self._models["insulin_mgdl_u"] * (step.insulin_u - self._models["basal_u"]),
            food_mgdl,
            x[at.HIDDEN_GUT],
            step.exercise_pct,
            np.maximum(80 - newest_mgdl, 0),
            np.minimum(np.abs(last_mgdl[0] - 2 * last_mgdl[1] + last_mgdl[2]), 30),
            (x[at.GLUCOSE] - self._foreseen_mgdl).clip(-30, 30),
        ]
        self._means = averaged(self._means, np.array(signals), _AVERAGING)
