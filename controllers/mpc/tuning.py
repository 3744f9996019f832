"""The MPC's constants: one set for all, found by `benchmarks/tune.py` on generated patients."""

from typing import NamedTuple

from predictors.minimal.estimator import Noise


class Vigilance(NamedTuple):
    """When the estimator is quicker or slower to suspect food, and what it makes of exercise."""

    by_size: float = 0.271  # hidden food scales with this power of a gram's effect on the patient
    when_announcing: float = 0.232  # a factor on it, for someone who has been announcing meals
    at_night: float = 0.315
    exercise_surplus: float = 0.0859  # rise of insulin's strength per step, at full intensity
    exercise_drift_mgdl: float = 1.07  # fall of the drift per step, at full intensity
    jump_memory: float = 0.96  # per step, of a jump in the readings that was put down to the sensor


class Cost(NamedTuple):
    target_mgdl: float = 124.0
    floor_mgdl: float = 92.8  # the cautious forecast is to stay above this
    floor_weight: float = 65.2
    meal_effort: float = 0.0151  # the weight on a meal bolus, counted in the glucose that it moves
    correction_effort: float = 0.0387  # on any other first move
    later_effort: float = 0.148
    high_softening_mgdl: float = 112.0  # this far above target, an error weighs half
    meal_doubt: float = 1.14  # SDs of the announced food's size that may fail to come
    hidden_food_doubt: float = 0.507  # the share of hidden food that may fail to come
    insulin_doubt: float = 5.72  # SDs by which insulin may be stronger
    doubt_by_misfit: float = 1.02  # those doubts grow with this power of the model's misfit
    floor_by_misfit_mgdl: float = 12.8  # target and floor by this, where the misfit is doubled
    later_basal_multiple: float = 1.31  # the most that later moves may add, in basal rates
    last_cut_share: float = 0.74  # of basal, that the last move may count on withholding
    exercise_floor_mgdl: float = 27.4  # added to target and floor by exercise; it fades over hours
    exercise_memory: float = 0.9824


class Tuning(NamedTuple):
    noise: Noise
    vigilance: Vigilance
    cost: Cost


TUNING = Tuning(
    Noise(
        sensor_trend_mgdl=2.86,
        reading_mgdl=1.5,
        glucose_mgdl=0.417,
        hidden_food_mgdl=17.4,
        hidden_food_growth=0.124,
        hidden_pass=0.147,
        late_share=0.312,
        late_pass=0.0894,
        drift_mgdl=0.0308,
        drift_by_meal=0.0378,
        drift_memory=0.9189,
        insulin_surplus=0.00369,
        insulin_memory=0.9958,
        meal_surplus=0.162,
    ),
    Vigilance(),
    Cost(),
)
