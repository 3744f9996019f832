"""The MPC's constants: one set for all, found by `benchmarks/tune.py` on generated patients."""

from typing import NamedTuple

from predictors.minimal.estimator import Noise


class Vigilance(NamedTuple):
    """When the estimator is quicker or slower to suspect food, and what it makes of exercise."""

    by_size: float = 0.5  # hidden food scales with this power of a gram's effect on the patient
    when_announcing: float = 0.4  # a factor on it, for someone who has been announcing meals
    at_night: float = 0.6
    exercise_surplus: float = 0.1  # rise of insulin's strength per step, at full intensity
    exercise_drift_mgdl: float = 1.0  # fall of the drift per step, at full intensity
    jump_memory: float = 0.96  # per step, of a jump in the readings that was put down to the sensor


class Cost(NamedTuple):
    target_mgdl: float = 112.0
    floor_mgdl: float = 88.0  # the cautious forecast is to stay above this
    floor_weight: float = 60.0
    meal_effort: float = 0.02  # the weight on a meal bolus, counted in the glucose that it moves
    correction_effort: float = 0.1  # on any other first move
    later_effort: float = 0.1
    high_softening_mgdl: float = 150.0  # this far above target, an error weighs half
    meal_doubt: float = 0.8  # SDs of the announced food's size that may fail to come
    hidden_food_doubt: float = 0.4  # the share of hidden food that may fail to come
    insulin_doubt: float = 1.0  # SDs by which insulin may be stronger
    later_basal_multiple: float = 2.0  # the most that later moves may add, in basal rates
    last_cut_share: float = 0.7  # of basal, that the last move may count on withholding
    exercise_floor_mgdl: float = 40.0  # added to target and floor by exercise; it fades over hours
    exercise_memory: float = 0.97


class Tuning(NamedTuple):
    noise: Noise
    vigilance: Vigilance
    cost: Cost


TUNING = Tuning(Noise(hidden_food_mgdl=6.0, late_share=0.5), Vigilance(), Cost())
