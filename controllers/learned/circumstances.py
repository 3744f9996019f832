"""The network's inputs that its doses do not change: food, exercise, the person and the dial."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, kernel
from base.kernels.blocks import WIDTH, Blocks, load, store
from controllers.mpc.acquaintance import CLOCK, HABITS, PERSONAL, Acquaintance, clock_at
from controllers.mpc.briefing import MEANS_MIN
from controllers.mpc.means import Averaging, averaged
from predictors.compartmental.model import Food, Model, absorb_food, eat
from sim.history import STEP_MIN, Weights
from sim.protocol import Observation

_AVERAGING, _MEANS = Averaging.of(
    {name: MEANS_MIN[name] for name in ("food", "exercise")}, twice=("food",)
)
_LONGEST_FAST_MIN, _LONGEST_BLIND_MIN = 600.0, 60.0
_ANNOUNCING_MEMORY = 0.998  # per step: the habit is half forgotten after a day without


class _Meals(NamedTuple):
    """Food is counted as the rise that it will cause."""

    announced_now: float  # its square root
    is_announced_now: float
    announcing: float
    fasted_min: float
    model_stomach: float
    model_gut: float
    model_absorbed: float  # in this step


GIVEN = ("blind_min", *_Meals._fields, *_MEANS, *CLOCK, *HABITS)
FIXED = ("boldness", *PERSONAL)
"""Those that stay as they are for a whole run."""


def fixed_inputs(acquaintance: Acquaintance, boldness_pct: Floats) -> Floats:
    return np.vstack([boldness_pct, acquaintance.fixed])


class Circumstances:
    def __init__(self, models: Weights, acquaintance: Acquaintance) -> None:
        self._acquaintance, self._carb_mgdl_g = acquaintance, models["carb_mgdl_g"]
        lanes = len(self._carb_mgdl_g)
        self._models, self._food = Blocks(Model, lanes, models).array, Blocks(Food, lanes, {}).array
        self._meals = np.zeros((len(_Meals._fields), lanes))
        self._means = _AVERAGING.at_rest(np.zeros(lanes))

    def advance(self, seen: Observation, carbs_g: Floats, blind_min: Floats) -> Floats:
        """A row for each of `GIVEN`."""
        _digest(self._models, self._food, carbs_g, self._meals)
        signals = np.array([self._carb_mgdl_g * carbs_g, seen.exercise_pct])
        self._means = averaged(self._means, signals, _AVERAGING)
        hour = clock_at(seen.minute, seen.start_min, len(carbs_g))
        habits = self._acquaintance.habits_at(seen.minute_of_day)
        blind = np.minimum(blind_min, _LONGEST_BLIND_MIN)[None]
        return np.concatenate([blind, self._meals, self._means, hour, habits])


@kernel
def _digest(models: Floats, foods: Floats, carbs_g: Floats, meals: Floats) -> None:
    """`meals` has a row for each field of `_Meals`."""
    for index in range(len(carbs_g)):
        block, lane = divmod(index, WIDTH)
        m, is_fed = load(Model, models, block, lane), carbs_g[index] > 0
        food, absorbed_g = absorb_food(load(Food, foods, block, lane), m)
        food = eat(food, carbs_g[index])
        store(food, foods, block, lane)
        announcing, fasted_min = meals[2, index], meals[3, index]
        now = _Meals(
            announced_now=np.sqrt(m.carb_mgdl_g * carbs_g[index]),
            is_announced_now=1.0 * is_fed,
            announcing=1.0 if is_fed else announcing * _ANNOUNCING_MEMORY,
            fasted_min=0.0 if is_fed else min(fasted_min + STEP_MIN, _LONGEST_FAST_MIN),
            model_stomach=m.carb_mgdl_g * (food.plate_g + food.solid_g + food.liquid_g),
            model_gut=m.carb_mgdl_g * food.gut_g,
            model_absorbed=m.carb_mgdl_g * absorbed_g,
        )
        for place in range(len(now)):
            meals[place, index] = now[place]
