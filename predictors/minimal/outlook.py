"""Where glucose is heading if basal simply continues."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from predictors.minimal import estimator as at
from predictors.minimal.estimator import Noise
from predictors.minimal.model import (
    SENSOR_PASS,
    Food,
    Insulin,
    Model,
    absorb_food,
    absorb_insulin,
    persistence,
    potency_mgdl_u,
    strength,
)


class Outlook(NamedTuple):
    """One lane's future; entry k is k + 1 steps ahead. All in mg/dL unless named otherwise."""

    glucose: Floats
    reading: Floats  # what the sensor would show
    by_meals: Floats  # the part of `glucose` that is owed to announced food
    by_hidden_food: Floats
    by_insulin: Floats  # the fall that is owed to insulin on board
    persistence: Floats
    potency_mgdl_u: Floats


@kernel
def empty_outlook(steps: int) -> Outlook:
    rows = np.zeros((7, steps))
    return Outlook(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6])


@inlined
def look_ahead(
    x: Floats, insulin: Insulin, food: Food, m: Model, noise: Noise, step_of_day: int, out: Outlook
) -> None:
    glucose, sensed, drift = x[at.GLUCOSE], x[at.SENSED], x[at.DRIFT]
    stomach, gut, late = x[at.HIDDEN_STOMACH], x[at.HIDDEN_GUT], x[at.HIDDEN_LATE]
    # No sensor errs by more for long: the rest is the model's own failure, and will not fade.
    error, error_trend = min(max(x[at.SENSOR_ERROR], -25.0), 25.0), x[at.ERROR_TREND]
    lasting_error = x[at.SENSOR_ERROR] - error
    carb_mgdl_g = m.carb_mgdl_g * (1 + x[at.MEAL_SURPLUS])
    surplus = x[at.INSULIN_SURPLUS]
    by_meals = by_hidden_food = by_insulin = 0.0
    for k in range(len(out.glucose)):
        insulin, acting_u = absorb_insulin(insulin, 0.0, m)
        food, appearing_g = absorb_food(food, m)
        gut += noise.hidden_pass * stomach
        stomach *= 1 - noise.hidden_pass
        hidden_rise = noise.hidden_pass * gut + noise.late_pass * late
        late += noise.late_share * noise.hidden_pass * gut - noise.late_pass * late
        gut *= 1 - noise.hidden_pass
        rhythm = strength(step_of_day + k + 1, m)
        out.potency_mgdl_u[k] = (1 + surplus) * rhythm * potency_mgdl_u(glucose, m)
        out.persistence[k] = kept = persistence(rhythm * acting_u, m)
        rise, fall = carb_mgdl_g * appearing_g, out.potency_mgdl_u[k] * acting_u
        glucose += m.settling_pass * (m.fasting_mgdl - glucose) + rise + hidden_rise + drift - fall
        drift *= noise.drift_memory
        surplus *= noise.insulin_memory
        sensed += SENSOR_PASS * (glucose - sensed)
        error_trend *= at.TREND_MEMORY
        error = at.ERROR_MEMORY * error + error_trend
        out.glucose[k], out.reading[k] = glucose, sensed + error + lasting_error
        out.by_meals[k] = by_meals = kept * by_meals + rise
        out.by_hidden_food[k] = by_hidden_food = kept * by_hidden_food + hidden_rise
        out.by_insulin[k] = by_insulin = kept * by_insulin + fall
