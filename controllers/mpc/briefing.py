"""What the MPC tells a predictor that was trained in the simulator.

Insulin and food are counted as the glucose that this person's model expects them to move, so that
one network serves everybody. Saved models depend on the order of the inputs, so it stays.
"""

from functools import partial

import numpy as np

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from base.settings.units import MINUTES_PER_DAY
from controllers.mpc.habits import BY_CLOCK, OVERALL, habits_of
from controllers.mpc.planning import AHEAD_MIN, POINT_STEPS, Foreseen, falls_by_lane
from controllers.mpc.tracking import Step, Tracked
from predictors.briefing import Briefing
from predictors.compartmental import estimator as at
from predictors.compartmental.estimator import Noise
from predictors.compartmental.model import Model
from sim.history import STEP_MIN, STEPS_PER_DAY, Weights
from sim.protocol import Setup

_LAGS = (1, 2, 3, 4, 6, 9, 12)
# By signal, the time constants of its running means, in minutes.
_MEANS_MIN = {
    "glucose": (15, 30, 60, 120, 240, 480, 1440),
    "insulin": (15, 30, 60, 120, 240, 600, 1440),
    "food": (15, 40, 90, 240, 600, 1440),
    "hidden_food": (30, 120, 480, 1440),
    "exercise": (5, 60, 480),
    "lows": (30, 180, 1440),
    "roughness": (360,),
    "surprise": (30, 180, 1440),
}
_MEANS = [f"{name}_{minutes}_min" for name, each in _MEANS_MIN.items() for minutes in each]
_TWICE = [place for place, name in enumerate(_MEANS) if name.startswith(("insulin", "food"))]
_FILTERED = [at.SENSED, at.SENSOR_ERROR, at.ERROR_TREND, *range(at.HIDDEN_STOMACH, at.DRIFT)]
_FILTERED += [at.INSULIN_SURPLUS, at.MEAL_SURPLUS]
_SHOWN_POINTS, _FALL_POINTS = [1, 3, 5, 7, 10, 12, 15, 18], [3, 7, 12, 18]
_CONTEXT = ("announcing", "fasted_min", "blind_min", "jump_mgdl", "exertion")
_LONGEST = np.array([[1], [600], [60], [100], [1]])
_SHAPES = [
    name for name in Model._fields if name not in ("basal_u", "insulin_mgdl_u", "carb_mgdl_g")
]
_SPEEDS = {"standard": 0.0, "fiasp": 1.0, "lyumjev": 2.0}
_HABITS_MIN = np.array([-120, 0, 120, 300])
INPUTS = (
    "glucose",
    *(f"rise_in_{STEP_MIN * lag}_min" for lag in _LAGS),
    *(f"mean_{name}" for name in _MEANS),
    *(f"later_{_MEANS[place]}" for place in _TWICE),
    *(f"filter_{at.Estimate._fields[place]}" for place in _FILTERED),
    *("filter_insulin_sd", "filter_meal_sd", "announced_now"),
    *(f"model_rise_in_{AHEAD_MIN[point]}_min" for point in _SHOWN_POINTS),
    *(f"model_fall_in_{AHEAD_MIN[point]}_min" for point in _FALL_POINTS),
    *_CONTEXT,
    *("clock_sin", "clock_cos", "clock_sin_2", "clock_cos_2", "days_so_far"),
    *("weight", "age", "insulin_per_kg", "basal_share", "carb_ratio", "model_insulin"),
    *("model_carb_ratio", "model_basal", "misfit", "insulin_speed", "sensor_period"),
    *(f"model_{name}" for name in _SHAPES),
    *(f"run_in_{name}" for name in OVERALL),
    *(f"run_in_{name}_at_{minutes:+}_min" for name in BY_CLOCK for minutes in _HABITS_MIN),
)


class Briefer:
    def __init__(self, setup: Setup, models: Weights, noise: Noise) -> None:
        own, lanes = setup.profile, setup.lanes
        self._setup, self._models = setup, models
        self._source = np.repeat(np.arange(len(_MEANS_MIN)), [*map(len, _MEANS_MIN.values())])
        self._passes = -np.expm1(-STEP_MIN / np.concatenate([*_MEANS_MIN.values()]))[:, None]
        self._means, self._later = np.zeros((len(_MEANS), lanes)), np.zeros((len(_TWICE), lanes))
        self._readings_mgdl, self._foreseen_mgdl = np.empty((0, lanes)), np.full(lanes, np.nan)
        per_u, daily_u = models["insulin_mgdl_u"], own.daily_insulin_u
        ratios = (
            own.weight_kg,
            own.age_years.clip(5, 30),
            daily_u / own.weight_kg,
            24 * own.basal_u_h / daily_u,
            own.carb_ratio_g_u * daily_u,
            per_u * daily_u,
            per_u / models["carb_mgdl_g"] / own.carb_ratio_g_u,
            per_u * own.basal_u_h,
            models["misfit_mgdl"].clip(3),
        )
        devices = np.outer([_SPEEDS[setup.insulin], setup.sensor_period_min], np.ones(lanes))
        logs = np.log(np.maximum(ratios, 1e-3))
        habits = []
        for lane, past in enumerate(setup.pasts):
            model = Model(*(float(models[name][lane]) for name in Model._fields))
            learn = partial(habits_of, model=model, noise=noise)
            habits.append(past.learn(("habits", model, noise), learn))
        overall, self._by_clock = (np.stack(each, axis=-1) for each in zip(*habits, strict=True))
        self._fixed = np.vstack([logs, devices, *(models[name] for name in _SHAPES), overall])

    def brief(
        self, minute: int, step: Step, tracked: Tracked, context: Blocks, foreseen: Foreseen
    ) -> Briefing:
        """Once a step. `foreseen` is the model's own."""
        x, P, models = tracked.estimates.T, tracked.covariances, self._models
        glucose_mgdl, food_mgdl = x[at.GLUCOSE], models["carb_mgdl_g"] * step.carbs_g
        self._remember(step, x, food_mgdl)
        expected_mgdl = foreseen.on_basal_mgdl.T.copy()
        fall_mgdl_u = falls_by_lane(foreseen)[:, 0, : len(glucose_mgdl)].copy()
        self._foreseen_mgdl = glucose_mgdl + (expected_mgdl[0] - glucose_mgdl) / POINT_STEPS[0]
        means, filtered = self._means.copy(), x[_FILTERED]
        means[: len(_MEANS_MIN["glucose"])] -= glucose_mgdl
        filtered[0] -= glucose_mgdl
        clock_min = minute + self._setup.start_min
        angle = 2 * np.pi * clock_min / MINUTES_PER_DAY
        clock = [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
        inputs = [
            glucose_mgdl,
            self._readings_mgdl[0] - self._readings_mgdl[list(_LAGS)],
            means,
            self._later,
            filtered,
            np.sqrt([P[:, place, place] for place in (at.INSULIN_SURPLUS, at.MEAL_SURPLUS)]),
            np.sqrt(food_mgdl),
            expected_mgdl[_SHOWN_POINTS] - glucose_mgdl,
            fall_mgdl_u[_FALL_POINTS] * self._setup.profile.daily_insulin_u,
            np.minimum([context[name] for name in _CONTEXT], _LONGEST),
            np.outer([*clock, min(minute / MINUTES_PER_DAY, 2)], np.ones(len(glucose_mgdl))),
            self._fixed,
            *self._by_clock[:, (clock_min + _HABITS_MIN) // STEP_MIN % STEPS_PER_DAY],
        ]
        return Briefing(np.vstack(inputs), expected_mgdl, fall_mgdl_u)

    def _remember(self, step: Step, x: Floats, food_mgdl: Floats) -> None:
        newest_mgdl = np.where(np.isnan(step.cgm_mgdl), x[at.SENSED], step.cgm_mgdl)
        if not len(self._readings_mgdl):
            self._readings_mgdl = np.tile(newest_mgdl, (_LAGS[-1] + 1, 1))
            self._means[: len(_MEANS_MIN["glucose"])] = self._foreseen_mgdl[:] = x[at.GLUCOSE]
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
        self._means += self._passes * (np.array(signals)[self._source] - self._means)
        self._later += self._passes[_TWICE] * (self._means[_TWICE] - self._later)
