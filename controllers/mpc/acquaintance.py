"""What a trained network is told of a person and the hour: their profile, their fitted model, and
where that erred in the run-in."""

from functools import partial
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
from controllers.mpc.habits import BY_CLOCK, OVERALL, habits_of
from predictors.compartmental.estimator import Noise
from predictors.compartmental.model import Model
from sim.history import STEP_MIN, STEPS_PER_DAY, Weights
from sim.protocol import Setup

_SHAPES = [
    name for name in Model._fields if name not in ("basal_u", "insulin_mgdl_u", "carb_mgdl_g")
]
_SPEEDS = {"standard": 0.0, "fiasp": 1.0, "lyumjev": 2.0}
_HABITS_MIN = np.array([-120, 0, 120, 300])
CLOCK = ("clock_sin", "clock_cos", "clock_sin_2", "clock_cos_2", "days_so_far")
PERSONAL = (
    *("weight", "age", "insulin_per_kg", "basal_share", "carb_ratio", "model_insulin"),
    *("model_carb_ratio", "model_basal", "misfit", "insulin_speed", "sensor_period"),
    *(f"model_{name}" for name in _SHAPES),
    *(f"run_in_{name}" for name in OVERALL),
)
HABITS = tuple(f"run_in_{name}_at_{minutes:+}_min" for name in BY_CLOCK for minutes in _HABITS_MIN)


class Acquaintance(NamedTuple):
    """The last axis is that of lanes."""

    fixed: Floats
    """A row for each of `PERSONAL`."""
    by_clock: Floats

    @classmethod
    def of(cls, setup: Setup, models: Weights, noise: Noise) -> "Acquaintance":
        own, per_u = setup.profile, models["insulin_mgdl_u"]
        ratios = (
            own.weight_kg,
            own.age_years.clip(5, 30),
            own.daily_insulin_u / own.weight_kg,
            24 * own.basal_u_h / own.daily_insulin_u,
            own.carb_ratio_g_u * own.daily_insulin_u,
            per_u * own.daily_insulin_u,
            per_u / models["carb_mgdl_g"] / own.carb_ratio_g_u,
            per_u * own.basal_u_h,
            models["misfit_mgdl"].clip(3),
        )
        devices = np.outer([_SPEEDS[setup.insulin], setup.sensor_period_min], np.ones(setup.lanes))
        habits = []
        for lane, past in enumerate(setup.pasts):
            model = Model(*(float(models[name][lane]) for name in Model._fields))
            learn = partial(habits_of, model=model, noise=noise)
            habits.append(past.learn(("habits", model, noise), learn))
        overall, by_clock = (np.stack(each, axis=-1) for each in zip(*habits, strict=True))
        logs = np.log(np.maximum(ratios, 1e-3))
        return cls(np.vstack([logs, devices, *(models[k] for k in _SHAPES), overall]), by_clock)

    def habits_at(self, clock_min: int) -> Floats:
        """A row for each of `HABITS`."""
        steps = (clock_min + _HABITS_MIN) // STEP_MIN % STEPS_PER_DAY
        return self.by_clock.take(steps, axis=1).reshape(len(HABITS), -1)


def clock_at(minute: int, start_min: int, lanes: int) -> Floats:
    """A row for each of `CLOCK`."""
    angle = 2 * np.pi * (minute + start_min) / MINUTES_PER_DAY
    clock = [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
    return np.array([*clock, min(minute / MINUTES_PER_DAY, 2)])[:, None].repeat(lanes, 1)
