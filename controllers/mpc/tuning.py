"""The MPC's constants: one set for all, found by `benchmarks/tune.py` on generated patients."""

from typing import NamedTuple

from predictors.minimal.estimator import Noise


class Vigilance(NamedTuple):
    """When the estimator is quicker or slower to suspect food, and what it makes of exercise."""

    by_size: float = 0.372  # hidden food scales with this power of a gram's effect on the patient
    when_announcing: float = 0.266  # a factor on it, for someone who has been announcing meals
    at_night: float = 0.523
    when_due: float = 1.45  # a further factor for that person, by day, hours after the last meal
    found_memory: float = 0.927  # per step, of a rise that a late announcement may yet explain
    exercise_surplus: float = 0.0703  # rise of insulin's strength per step, at full intensity
    exercise_drift_mgdl: float = 0.846  # fall of the drift per step, at full intensity
    jump_memory: float = 0.96  # per step, of a jump in the readings that was put down to the sensor
    wariness_by_low: float = 0.000849  # per step and mg/dL under 80
    wariness_by_high: float = 0.000999  # lost per step above 180, by someone who announces meals


class Cost(NamedTuple):
    target_mgdl: float = 112.0
    floor_mgdl: float = 84.9  # the cautious forecast is to stay above this
    floor_weight: float = 51.1
    meal_effort: float = 0.0107  # the weight on a meal bolus, counted in the glucose that it moves
    correction_effort: float = 0.035  # on any other first move
    later_effort: float = 0.658
    high_softening_mgdl: float = 139.0  # this far above target, an error weighs half
    meal_doubt: float = 0.698  # SDs of the announced food's size that may fail to come
    hidden_food_doubt: float = 0.394  # the share of hidden food that may fail to come
    insulin_doubt: float = 2.43  # SDs by which insulin may be stronger
    doubt_by_misfit: float = 0.721  # the doubt of announced food grows with this power of misfit
    target_by_misfit_mgdl: float = 22.2  # added where the misfit is twice the usual
    floor_by_misfit_mgdl: float = 17.6
    later_basal_multiple: float = 1.13  # the most that later moves may add, in basal rates
    last_cut_share: float = 0.681  # of basal, that the last move may count on withholding
    exercise_floor_mgdl: float = 13.9  # added to target and floor by exercise; it fades over hours
    exercise_memory: float = 0.979
    night_floor_mgdl: float = 3.03  # added to them late in the evening, and taken off before noon
    wary_floor_mgdl: float = 14.8  # added at a wariness of 1
    wary_doubt: float = 0.364  # the share by which the doubts then grow


class Tuning(NamedTuple):
    noise: Noise
    vigilance: Vigilance
    cost: Cost


TUNING = Tuning(
    Noise(
        sensor_trend_mgdl=3.78,
        reading_mgdl=1.5,
        glucose_mgdl=0.314,
        hidden_food_mgdl=13.9,
        hidden_food_growth=0.0937,
        hidden_pass=0.153,
        late_share=0.356,
        late_pass=0.148,
        drift_mgdl=0.0366,
        drift_by_meal=0.0222,
        drift_memory=0.933,
        insulin_surplus=0.00651,
        insulin_memory=0.994,
        meal_surplus=0.202,
    ),
    Vigilance(),
    Cost(),
)
