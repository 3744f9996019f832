"""An extended Kalman filter for what the model cannot count: glucose itself, and its surprises.

Its arrays hold the numbers of one lane, or the vectors of a block.
"""

from typing import Any, NamedTuple

import numpy as np

from base.estimation.kalman import take_in
from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.vectors import in_any_lane, is_known, where
from predictors.compartmental.model import (
    SENSOR_PASS,
    Food,
    Model,
    carbs_on_board_g,
    persistence,
    potency_mgdl_u,
)


class Estimate(NamedTuple):
    glucose: float  # in plasma (mg/dL)
    sensed: float  # at the sensor (mg/dL)
    sensor_error: float  # mg/dL
    error_trend: float  # mg/dL per step
    hidden_stomach: float  # food that nobody announced, as the rise it will cause (mg/dL)
    hidden_gut: float
    hidden_late: float  # the part of such a meal that leaves the stomach slowly
    drift: float  # any other push on glucose (mg/dL per step)
    insulin_surplus: float  # how much stronger insulin is than in the model (a fraction)
    meal_surplus: float  # how much larger the announced food is than announced (a fraction)


# Their places in the filter's arrays.
SIZE = len(Estimate._fields)
GLUCOSE, SENSED, SENSOR_ERROR, ERROR_TREND = range(4)
HIDDEN_STOMACH, HIDDEN_GUT, HIDDEN_LATE, DRIFT, INSULIN_SURPLUS, MEAL_SURPLUS = range(4, SIZE)

_PLAUSIBLE = (
    *((place, 0.0, np.inf) for place in (HIDDEN_STOMACH, HIDDEN_GUT, HIDDEN_LATE)),
    (INSULIN_SURPLUS, -0.6, 1.5),
    (MEAL_SURPLUS, -1.0, 2.0),
)

ERROR_MEMORY = 0.82
TREND_MEMORY = 0.5


class Noise(NamedTuple):
    """How far the filter expects the world to stray from the model: SDs, per step if not said."""

    sensor_trend_mgdl: float = 3.2
    reading_mgdl: float = 1.5
    glucose_mgdl: float = 0.5
    hidden_food_mgdl: float = 3.0
    hidden_food_growth: float = 0.15  # of the hidden food already found: meals come in lumps
    hidden_pass: float = 0.14
    late_share: float = 0.0  # what follows slowly, for each mg/dL of hidden food that has come
    late_pass: float = 0.04
    drift_mgdl: float = 0.04
    drift_by_meal: float = 0.06  # of the rise that food causes: its timing is never exact
    drift_memory: float = 0.95
    insulin_surplus: float = 0.008
    insulin_memory: float = 0.995
    meal_surplus: float = 0.15  # per meal


@kernel
def first_estimate(glucose_mgdl: float) -> tuple[Floats, Floats]:
    """Before any reading: the estimate and its covariance."""
    estimate, covariance = np.zeros(SIZE), np.zeros((SIZE, SIZE))
    estimate[GLUCOSE] = estimate[SENSED] = glucose_mgdl
    covariance[GLUCOSE : SENSED + 1, GLUCOSE : SENSED + 1] = 40.0**2
    covariance[SENSOR_ERROR, SENSOR_ERROR] = 10.0**2
    covariance[INSULIN_SURPLUS, INSULIN_SURPLUS] = 0.08**2
    return estimate, covariance


@inlined
def _scale(x: Floats, P: Floats, place: int, factor: float) -> None:
    """x[place] *= factor, and the covariance to match."""
    x[place] *= factor
    for other in range(SIZE):
        P[place, other] *= factor
        P[other, place] *= factor


@inlined
def _couple(x: Floats, P: Floats, place: int, source: int, factor: float) -> None:
    """x[place] += factor * x[source], and the covariance to match."""
    x[place] += factor * x[source]
    for other in range(SIZE):
        P[place, other] += factor * P[source, other]
    for other in range(SIZE):
        P[other, place] += factor * P[other, source]


@inlined
def expect_meal(x: Floats, P: Floats, food: Food, carbs_g: float, noise: Noise) -> None:
    """A new meal dilutes what was learned about the size of those before it."""
    if in_any_lane(carbs_g > 0):
        new_share = where(carbs_g > 0, carbs_g / (carbs_g + carbs_on_board_g(food)), 0.0)
        _scale(x, P, MEAL_SURPLUS, 1 - new_share)
        P[MEAL_SURPLUS, MEAL_SURPLUS] += (new_share * noise.meal_surplus) ** 2


@inlined
def advance(
    x: Floats, P: Floats, acting_u: float, appearing_g: float, m: Model, noise: Noise
) -> None:
    """Move the estimate one step on."""
    rise_mgdl = appearing_g * m.carb_mgdl_g
    fall_mgdl = acting_u * potency_mgdl_u(x[GLUCOSE], m)
    expected_mgdl = x[GLUCOSE] + m.settling_pass * (m.fasting_mgdl - x[GLUCOSE])

    _couple(x, P, HIDDEN_GUT, HIDDEN_STOMACH, noise.hidden_pass)
    _scale(x, P, HIDDEN_STOMACH, 1 - noise.hidden_pass)
    _scale(x, P, GLUCOSE, persistence(acting_u, m))
    x[GLUCOSE] = expected_mgdl + rise_mgdl - fall_mgdl
    _couple(x, P, GLUCOSE, MEAL_SURPLUS, rise_mgdl)
    _couple(x, P, GLUCOSE, INSULIN_SURPLUS, -fall_mgdl)
    _couple(x, P, GLUCOSE, HIDDEN_GUT, noise.hidden_pass)
    _couple(x, P, GLUCOSE, DRIFT, 1.0)
    _couple(x, P, GLUCOSE, HIDDEN_LATE, noise.late_pass)
    _scale(x, P, HIDDEN_LATE, 1 - noise.late_pass)
    _couple(x, P, HIDDEN_LATE, HIDDEN_GUT, noise.late_share * noise.hidden_pass)
    _scale(x, P, HIDDEN_GUT, 1 - noise.hidden_pass)
    _scale(x, P, SENSED, 1 - SENSOR_PASS)
    _couple(x, P, SENSED, GLUCOSE, SENSOR_PASS)
    _scale(x, P, DRIFT, noise.drift_memory)
    _scale(x, P, INSULIN_SURPLUS, noise.insulin_memory)

    _scale(x, P, ERROR_TREND, TREND_MEMORY)
    P[ERROR_TREND, ERROR_TREND] += noise.sensor_trend_mgdl**2
    _scale(x, P, SENSOR_ERROR, ERROR_MEMORY)
    _couple(x, P, SENSOR_ERROR, ERROR_TREND, 1.0)

    P[GLUCOSE, GLUCOSE] += noise.glucose_mgdl**2
    P[HIDDEN_STOMACH, HIDDEN_STOMACH] += (
        noise.hidden_food_mgdl**2 + (noise.hidden_food_growth * x[HIDDEN_STOMACH]) ** 2
    )
    P[DRIFT, DRIFT] += noise.drift_mgdl**2 + (noise.drift_by_meal * rise_mgdl) ** 2
    P[INSULIN_SURPLUS, INSULIN_SURPLUS] += noise.insulin_surplus**2


@inlined
def correct(x: Floats, P: Floats, cgm_mgdl: float, noise: Noise) -> None:
    """Take in a reading. NaN changes nothing."""
    surprise_mgdl = where(is_known(cgm_mgdl), cgm_mgdl - x[SENSED] - x[SENSOR_ERROR], 0.0)
    shared = (
        _with_reading(P, GLUCOSE),
        _with_reading(P, SENSED),
        _with_reading(P, SENSOR_ERROR),
        _with_reading(P, ERROR_TREND),
        _with_reading(P, HIDDEN_STOMACH),
        _with_reading(P, HIDDEN_GUT),
        _with_reading(P, HIDDEN_LATE),
        _with_reading(P, DRIFT),
        _with_reading(P, INSULIN_SURPLUS),
        _with_reading(P, MEAL_SURPLUS),
    )
    variance = shared[SENSED] + shared[SENSOR_ERROR] + noise.reading_mgdl**2
    take_in(x, P, shared, surprise_mgdl, where(is_known(cgm_mgdl), variance, np.inf), True)


@inlined
def _with_reading(P: Floats, place: int) -> float:
    """The covariance of one part of the estimate with the coming reading."""
    return P[place, SENSED] + P[place, SENSOR_ERROR]


@inlined
def surprise(x: Floats, P: Floats, cgm_mgdl: float) -> tuple[float, float]:
    """How far a reading is from the one expected, and the SD of that."""
    variance = _with_reading(P, SENSED) + _with_reading(P, SENSOR_ERROR)
    return cgm_mgdl - x[SENSED] - x[SENSOR_ERROR], np.sqrt(variance)


@inlined
def keep_plausible(x: Floats, in_lanes: Any) -> None:
    for place, least, most in _PLAUSIBLE:
        x[place] = where(in_lanes, min(max(x[place], least), most), x[place])
