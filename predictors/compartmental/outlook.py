"""Where glucose is heading if basal simply continues."""

from typing import NamedTuple

from base.kernels.arrays import Floats, inlined
from predictors.compartmental.estimator import ERROR_MEMORY, TREND_MEMORY, Estimate, Noise
from predictors.compartmental.model import (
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

# No sensor errs by more for long: the rest is the model's own failure, and will not fade.
_LARGEST_SENSOR_ERROR_MGDL = 25.0


class Ahead(NamedTuple):
    """A future moment."""

    x: Estimate
    insulin: Insulin
    food: Food
    lasting_error_mgdl: float


class Effects(NamedTuple):
    """What one step did to glucose, in mg/dL."""

    by_meals: float
    by_hidden_food: float
    by_insulin: float  # a fall
    per_further_u: float  # the fall, had one more unit acted
    persistence: float


@inlined
def set_out(x: Estimate, insulin: Insulin, food: Food) -> Ahead:
    error = min(max(x.sensor_error, -_LARGEST_SENSOR_ERROR_MGDL), _LARGEST_SENSOR_ERROR_MGDL)
    fading = Estimate(x[0], x[1], error, x[3], x[4], x[5], x[6], x[7], x[8], x[9])
    return Ahead(fading, insulin, food, x.sensor_error - error)


@inlined
def step_ahead(now: Ahead, m: Model, noise: Noise, step_of_day: int) -> tuple[Ahead, Effects]:
    """For one lane, or for a block of them."""
    x = now.x
    insulin, acting_u = absorb_insulin(now.insulin, 0.0, m)
    food, appearing_g = absorb_food(now.food, m)
    gut = x.hidden_gut + noise.hidden_pass * x.hidden_stomach
    hidden_rise = noise.hidden_pass * gut + noise.late_pass * x.hidden_late
    late = x.hidden_late + (
        noise.late_share * noise.hidden_pass * gut - noise.late_pass * x.hidden_late
    )
    rhythm = strength(step_of_day, m)
    potency = (1 + x.insulin_surplus) * rhythm * potency_mgdl_u(x.glucose, m)
    rise, fall = m.carb_mgdl_g * (1 + x.meal_surplus) * appearing_g, potency * acting_u
    glucose = x.glucose + (
        m.settling_pass * (m.fasting_mgdl - x.glucose) + rise + hidden_rise + x.drift - fall
    )
    error_trend = TREND_MEMORY * x.error_trend
    then = Estimate(
        glucose,
        x.sensed + SENSOR_PASS * (glucose - x.sensed),
        ERROR_MEMORY * x.sensor_error + error_trend,
        error_trend,
        (1 - noise.hidden_pass) * x.hidden_stomach,
        (1 - noise.hidden_pass) * gut,
        late,
        noise.drift_memory * x.drift,
        noise.insulin_memory * x.insulin_surplus,
        x.meal_surplus,
    )
    effects = Effects(rise, hidden_rise, fall, potency, persistence(rhythm * acting_u, m))
    return Ahead(then, insulin, food, now.lasting_error_mgdl), effects


@inlined
def reading_mgdl(then: Ahead) -> float:
    """What the sensor would show."""
    return then.x.sensed + then.x.sensor_error + then.lasting_error_mgdl


@inlined
def look_ahead(
    x: Floats,
    on_board: tuple[Insulin, Food],
    m: Model,
    noise: Noise,
    step_of_day: int,
    readings_mgdl: Floats,
) -> None:
    """Fill in one lane's coming readings; entry k is k + 1 steps ahead."""
    estimate = Estimate(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9])
    ahead = set_out(estimate, on_board[0], on_board[1])
    for k in range(len(readings_mgdl)):
        ahead, _ = step_ahead(ahead, m, noise, step_of_day + k + 1)
        readings_mgdl[k] = reading_mgdl(ahead)
