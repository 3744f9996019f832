"""The MPC's constants: one set for all, found by `benchmarks/tune.py` on generated patients."""

from typing import NamedTuple

from predictors.minimal.estimator import Noise


class Vigilance(NamedTuple):
    """When the estimator is quicker or slower to suspect food, and what it makes of exercise."""

    by_size: float = 0.275  # hidden food scales with this power of a gram's effect on the patient
    when_announcing: float = 0.179  # a factor on it, for someone who has been announcing meals
    at_night: float = 0.385
    when_due: float = 1.62  # a further factor for that person, by day, hours after the last meal
    found_memory: float = 0.9  # per step, of a rise that a late announcement may yet explain
    exercise_surplus: float = 0.0785  # rise of insulin's strength per step, at full intensity
    exercise_drift_mgdl: float = 0.992  # fall of the drift per step, at full intensity
    jump_memory: float = 0.96  # per step, of a jump in the readings that was put down to the sensor
    wariness_by_low: float = 0.0012  # per step and mg/dL under 80
    wariness_by_high: float = 0.00278  # lost per step above 180, by someone who announces meals


class Cost(NamedTuple):
    target_mgdl: float = 113.0
    floor_mgdl: float = 95.4  # the cautious forecast is to stay above this
    floor_weight: float = 41.4
    meal_effort: float = 0.006  # the weight on a meal bolus, counted in the glucose that it moves
    correction_effort: float = 0.0386  # on any other first move
    later_effort: float = 0.294
    high_softening_mgdl: float = 114.0  # this far above target, an error weighs half
    meal_doubt: float = 0.579  # SDs of the announced food's size that may fail to come
    hidden_food_doubt: float = 0.632  # the share of hidden food that may fail to come
    insulin_doubt: float = 3.62  # SDs by which insulin may be stronger
    doubt_by_misfit: float = 0.684  # those doubts grow with this power of the model's misfit
    floor_by_misfit_mgdl: float = 23.5  # target and floor by this, where the misfit is doubled
    later_basal_multiple: float = 1.15  # the most that later moves may add, in basal rates
    last_cut_share: float = 0.692  # of basal, that the last move may count on withholding
    exercise_floor_mgdl: float = 16.9  # added to target and floor by exercise; it fades over hours
    exercise_memory: float = 0.98
    night_floor_mgdl: float = 3.68  # added to them late in the evening, and taken off before noon
    wary_floor_mgdl: float = 12.9  # added at a wariness of 1
    wary_doubt: float = 0.364  # the share by which the doubts then grow


class Tuning(NamedTuple):
    noise: Noise
    vigilance: Vigilance
    cost: Cost


TUNING = Tuning(
    Noise(
        sensor_trend_mgdl=3.05,
        reading_mgdl=1.5,
        glucose_mgdl=0.436,
        hidden_food_mgdl=13.2,
        hidden_food_growth=0.0944,
        hidden_pass=0.106,
        late_share=0.409,
        late_pass=0.101,
        drift_mgdl=0.0442,
        drift_by_meal=0.035,
        drift_memory=0.9104,
        insulin_surplus=0.00335,
        insulin_memory=0.996,
        meal_surplus=0.123,
    ),
    Vigilance(),
    Cost(),
)
