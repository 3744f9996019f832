"""An extended Kalman filter and its smoother over a whole record.

Beside glucose it follows all that the log does not tell: food, a drift in glucose production,
insulin's strength and the sensor's error. A fit that lacked these would blame them on insulin.
"""

from typing import NamedTuple

import numpy as np

from base.estimation.kalman import take_in
from base.kernels.arrays import Floats, inlined, kernel
from base.settings.units import MINUTES_PER_DAY
from sim.bodies.twin.physiology import (
    LEAST_MGDL,
    SENSOR_LAG_MIN,
    Insulin,
    Physiology,
    absorb,
    insulin_shares,
    passing,
    uptake,
)
from sim.history import STEP_MIN, STEPS_PER_DAY

_STATES = 10
(GLUCOSE, TISSUE, SENSED, STOMACH, GUT, SLOW, DRIFT, STRENGTH, ERROR, ERROR_TREND) = range(_STATES)
_AWAKE_ROWS = 6 * 12, 23 * 12 + 6
_READING_SD_MGDL = 1.0
# A found meal is taken to be this much of its first estimate, give or take all of it.
FOUND_SHARE = 0.4
_ANGLES = 2 * np.pi * np.arange(STEPS_PER_DAY) / STEPS_PER_DAY
_WAVES = np.array([np.sin(_ANGLES), np.cos(_ANGLES), np.sin(2 * _ANGLES), np.cos(2 * _ANGLES)])


class Life(NamedTuple):
    """What is fitted beside the physiology, and is not needed to replay."""

    gut_min: float  # each of two stages
    slow_share: float  # of food, which then passes a third
    slow_min: float
    counted_exponent: float  # 1 if a meal's size is as counted, 0 if it is the usual for its hour
    production: float  # beyond what balances the mean insulin and food, in multiples of k
    production_sin: float  # daily rhythms
    production_cos: float
    production_sin2: float
    production_cos2: float
    strength_sin: float
    strength_cos: float
    gut_sin: float
    gut_cos: float
    other_food_min: float  # the stages of food that departs from the log
    counting_sd: float
    absorption_sd: float
    day_food_sd_mgdl: float
    night_food_sd_mgdl: float
    drift_sd: float
    drift_min: float
    strength_sd: float
    strength_min: float
    error_sd_mgdl: float
    error_memory: float
    error_trend_memory: float
    haste_sd: float  # food that comes sooner or later than usual
    slow_sd: float  # a meal's slow part
    own_sd_mgdl: float  # glucose itself


class Data(NamedTuple):
    readings_mgdl: Floats  # NaN where there is none to use
    insulin: Floats  # in multiples of the mean rate
    carbs_g: Floats
    usual_g: Floats  # a meal's usual size at that time of day
    found_mgdl: Floats  # meals that are not in the log, as the rise that they cause
    mean_mgdl: float
    mean_carbs_g: float
    mean_found_mgdl: float


class _Links(NamedTuple):
    """How the states of one step act on those of the next."""

    retained: float
    exchange: float
    insulin_mgdl: float
    tissue_pass: float
    sensor_pass: float
    food_pass: float
    slow_share: float
    slow_pass: float
    drift_memory: float
    strength_memory: float
    error_memory: float
    error_trend_memory: float


class Kept(NamedTuple):
    """By row, for the smoother."""

    links: Floats  # the transition matrices
    gains: Floats
    glucose_mgdl: Floats  # before the reading
    with_glucose: Floats  # the covariance of that with each state
    expected_mgdl: Floats  # the reading

    @classmethod
    def empty(cls, rows: int) -> "Kept":
        square, line = (rows, _STATES, _STATES), (rows, _STATES)
        return cls._make(np.zeros(shape) for shape in (square, line, (rows,), line, (rows,)))


@inlined
def _carry(m: Floats, to: _Links) -> None:
    """Multiply by the transition matrix from the left, in place."""
    for j in range(m.shape[1]):
        level, tissue, stomach, gut, slow = (
            m[GLUCOSE, j],
            m[TISSUE, j],
            m[STOMACH, j],
            m[GUT, j],
            m[SLOW, j],
        )
        food = (1 - to.slow_share) * to.food_pass * gut + to.slow_pass * slow
        others = food + m[DRIFT, j] - to.insulin_mgdl * m[STRENGTH, j]
        m[GLUCOSE, j] = to.retained * (level + to.exchange * tissue + others)
        m[TISSUE, j] += to.tissue_pass * (level - tissue)
        m[SENSED, j] += to.sensor_pass * (level - m[SENSED, j])
        m[STOMACH, j] -= to.food_pass * stomach
        m[GUT, j] += to.food_pass * (stomach - gut)
        m[SLOW, j] += to.slow_share * to.food_pass * gut - to.slow_pass * slow
        m[DRIFT, j] *= to.drift_memory
        m[STRENGTH, j] *= to.strength_memory
        m[ERROR, j] = to.error_memory * m[ERROR, j] + m[ERROR_TREND, j]
        m[ERROR_TREND, j] *= to.error_trend_memory


@kernel
def run_filter(
    p: Physiology, life: Life, data: Data, kept: Kept, surprises_mgdl: Floats, variances: Floats
) -> None:
    """Fills in each reading's surprise and its variance, and `kept` unless that has no rows."""
    step_min, mean_mgdl = float(STEP_MIN), data.mean_mgdl
    k = p.insulin_mgdl_day * step_min / MINUTES_PER_DAY
    shares, settling = insulin_shares(p, step_min), k * p.settling / mean_mgdl
    tissue_pass, slow_pass = passing(step_min, p.tissue_min), passing(step_min, life.slow_min)
    sensor_pass, food_pass = (
        passing(step_min, SENSOR_LAG_MIN),
        passing(step_min, life.other_food_min),
    )
    gut_pass, exchange = passing(step_min, life.gut_min), p.tissue_share * tissue_pass
    drift_memory = 1 - passing(step_min, life.drift_min)
    strength_memory = 1 - passing(step_min, life.strength_min)
    mean_food_mgdl = p.carb_mgdl_g * data.mean_carbs_g + FOUND_SHARE * data.mean_found_mgdl

    insulin, stomach_mgdl, gut_mgdl, slow_mgdl = Insulin(0.6, 0.6, 0.6, 0.6), 0.0, 0.0, 0.0
    column, covariance, shared = (
        np.zeros((_STATES, 1)),
        np.zeros((_STATES, _STATES)),
        np.zeros(_STATES),
    )
    x, mirrored = column[:, 0], covariance.T
    for i in range(SENSED + 1):
        x[i] = mean_mgdl
        for j in range(SENSED + 1):
            covariance[i, j] = 60.0**2
    covariance[GUT, GUT], covariance[ERROR, ERROR] = 30.0**2, 10.0**2
    covariance[DRIFT, DRIFT] = drift_variance = (k * life.drift_sd) ** 2
    covariance[STRENGTH, STRENGTH] = life.strength_sd**2
    keeps = len(kept.gains) > 0

    for row in range(len(data.insulin)):
        if keeps:
            kept.glucose_mgdl[row], kept.expected_mgdl[row] = x[GLUCOSE], x[SENSED] + x[ERROR]
            for i in range(_STATES):
                kept.with_glucose[row, i], kept.links[row, i, i] = covariance[GLUCOSE, i], 1.0
        if not np.isnan(data.readings_mgdl[row]):
            for i in range(_STATES):
                shared[i] = covariance[SENSED, i] + covariance[ERROR, i]
            variances[row] = variance = shared[SENSED] + shared[ERROR] + _READING_SD_MGDL**2
            surprises_mgdl[row] = surprise_mgdl = data.readings_mgdl[row] - x[SENSED] - x[ERROR]
            take_in(x, covariance, shared, surprise_mgdl, variance, False)
            for i in range(_STATES if keeps else 0):
                kept.gains[row, i] = shared[i] / variance

        clock = row % STEPS_PER_DAY
        sin, cos = _WAVES[0, clock], _WAVES[1, clock]
        meal_mgdl = 0.0
        if data.carbs_g[row] > 0:
            counted = (data.carbs_g[row] / data.usual_g[row]) ** life.counted_exponent
            meal_mgdl = p.carb_mgdl_g * data.usual_g[row] * counted
        pace = min(gut_pass * np.exp(life.gut_sin * sin + life.gut_cos * cos), 0.9)
        emptied_mgdl = pace * (stomach_mgdl + meal_mgdl)
        passed_mgdl = pace * (gut_mgdl + emptied_mgdl)
        late_mgdl = slow_pass * (slow_mgdl + life.slow_share * passed_mgdl)
        stomach_mgdl += meal_mgdl - emptied_mgdl
        gut_mgdl += emptied_mgdl - passed_mgdl
        slow_mgdl += life.slow_share * passed_mgdl - late_mgdl
        food_mgdl = (1 - life.slow_share) * passed_mgdl + late_mgdl

        insulin = absorb(insulin, data.insulin[row], shares)
        level_mgdl = max(x[GLUCOSE], 30.0)
        prompt, slope = uptake(p, insulin.acting, level_mgdl / mean_mgdl)
        insulin_mgdl = k * (prompt + p.late_share * insulin.late)
        strength = 1 + life.strength_sin * sin + life.strength_cos * cos
        slope *= k * max(strength + x[STRENGTH], 0.0) / mean_mgdl
        production = 1 + life.production + life.production_sin * sin + life.production_cos * cos
        production += (
            life.production_sin2 * _WAVES[2, clock] + life.production_cos2 * _WAVES[3, clock]
        )
        # The step is implicit in glucose, about which the uptake is linearised.
        known_mgdl = k * production - mean_food_mgdl + food_mgdl - strength * insulin_mgdl
        known_mgdl += settling * mean_mgdl + slope * x[GLUCOSE]
        to = _Links(
            1 / (1 + settling + slope + exchange),
            exchange,
            insulin_mgdl,
            tissue_pass,
            sensor_pass,
            food_pass,
            life.slow_share,
            slow_pass,
            drift_memory,
            strength_memory,
            life.error_memory,
            life.error_trend_memory,
        )
        _carry(column, to)
        x[GLUCOSE] = max(x[GLUCOSE] + to.retained * known_mgdl, LEAST_MGDL)
        x[STOMACH] += FOUND_SHARE * data.found_mgdl[row]
        _carry(covariance, to)
        _carry(mirrored, to)
        if keeps:
            _carry(kept.links[row], to)

        awake = _AWAKE_ROWS[0] < clock < _AWAKE_ROWS[1]
        covariance[STOMACH, STOMACH] += (
            (life.counting_sd * meal_mgdl) ** 2
            + data.found_mgdl[row] ** 2
            + life.night_food_sd_mgdl**2
            + awake * life.day_food_sd_mgdl**2
        )
        covariance[GLUCOSE, GLUCOSE] += life.own_sd_mgdl**2
        hasty = (life.haste_sd * food_mgdl) ** 2
        covariance[GUT, GUT] += hasty
        covariance[SLOW, SLOW] += hasty + (life.slow_sd * meal_mgdl) ** 2
        covariance[GUT, SLOW] -= hasty
        covariance[SLOW, GUT] -= hasty
        covariance[GUT, GUT] += (life.absorption_sd * food_mgdl) ** 2
        covariance[DRIFT, DRIFT] += drift_variance * (1 - drift_memory**2)
        covariance[STRENGTH, STRENGTH] += life.strength_sd**2 * (1 - strength_memory**2)
        covariance[ERROR_TREND, ERROR_TREND] += life.error_sd_mgdl**2


@kernel
def _run_smoother(kept: Kept, surprises_mgdl: Floats, variances: Floats, found: Floats) -> None:
    """Backwards, as Durbin and Koopman's disturbance smoother."""
    pull, weight = np.zeros(_STATES), np.zeros((_STATES, _STATES))
    earlier, half = np.zeros(_STATES), np.zeros((_STATES, _STATES))
    for row in range(len(variances) - 1, -1, -1):
        found[1, row], found[2, row] = pull[STOMACH], weight[STOMACH, STOMACH] + 1e-12
        link = kept.links[row]
        for i in range(_STATES):
            corrected = 0.0
            for j in range(_STATES):
                corrected += link[i, j] * kept.gains[row, j]
            link[i, SENSED] -= corrected
            link[i, ERROR] -= corrected
        for i in range(_STATES):
            earlier[i] = 0.0
            for j in range(_STATES):
                earlier[i] += link[j, i] * pull[j]
                half[i, j] = 0.0
                for n in range(_STATES):
                    half[i, j] += link[n, i] * weight[n, j]
        found[0, row] = kept.glucose_mgdl[row]
        for i in range(_STATES):
            is_read = variances[row] > 0 and i in (SENSED, ERROR)
            pull[i] = earlier[i] + (surprises_mgdl[row] / variances[row] if is_read else 0.0)
            found[0, row] += kept.with_glucose[row, i] * pull[i]
            for j in range(_STATES):
                weight[i, j] = 1 / variances[row] if is_read and j in (SENSED, ERROR) else 0.0
                for n in range(_STATES):
                    weight[i, j] += half[i, n] * link[n, j]


class Smoothed(NamedTuple):
    glucose_mgdl: Floats
    expected_mgdl: Floats  # each reading, from those before it
    missing_food_mgdl: Floats  # the one further meal, in this row, that would explain most
    missing_food_sds: Floats


def smooth(p: Physiology, life: Life, data: Data) -> Smoothed:
    rows = len(data.insulin)
    kept, (surprises_mgdl, variances), found = (
        Kept.empty(rows),
        np.zeros((2, rows)),
        np.zeros((3, rows)),
    )
    run_filter(p, life, data, kept, surprises_mgdl, variances)
    _run_smoother(kept, surprises_mgdl, variances, found)
    glucose_mgdl, pull, weight = found
    return Smoothed(glucose_mgdl, kept.expected_mgdl, pull / weight, pull / np.sqrt(np.abs(weight)))
