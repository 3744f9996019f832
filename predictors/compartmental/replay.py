"""Running the filter over a record, and forecasting from it."""

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined, kernel
from base.kernels.blocks import WIDTH, load
from base.kernels.vectors import where
from predictors.compartmental.estimator import (
    SENSED,
    SENSOR_ERROR,
    Noise,
    advance,
    correct,
    expect_meal,
    first_estimate,
)
from predictors.compartmental.model import (
    SENSOR_PASS,
    Food,
    Insulin,
    Model,
    absorb_food,
    absorb_insulin,
    eat,
    potency_mgdl_u,
    strength,
)
from predictors.compartmental.outlook import look_ahead
from predictors.inputs.features import own_lane


@inlined
def take_inputs(
    x: Floats,
    P: Floats,
    on_board: tuple[Insulin, Food],
    carbs_g: float,
    insulin_u: float,
    m: Model,
    noise: Noise,
    step_of_day: int,
) -> tuple[Insulin, Food]:
    """Move one step on, with that step's amounts. Returns what is on board afterwards."""
    insulin, acting_u = absorb_insulin(on_board[0], insulin_u - m.basal_u, m)
    food, appearing_g = absorb_food(on_board[1], m)
    advance(x, P, acting_u * strength(step_of_day, m), appearing_g, m, noise)
    expect_meal(x, P, food, carbs_g, noise)
    return insulin, eat(food, carbs_g)


@inlined
def take_reading(x: Floats, P: Floats, cgm_mgdl: float, noise: Noise) -> None:
    """A sensor at the end of its range says nothing new if even more was expected."""
    expected_mgdl = x[SENSED] + x[SENSOR_ERROR]
    under, over = (cgm_mgdl == 40) & (expected_mgdl < 40), (cgm_mgdl == 400) & (expected_mgdl > 400)
    correct(x, P, where(under | over, np.nan, cgm_mgdl), noise)


@inlined
def nothing_on_board() -> tuple[Insulin, Food]:
    return Insulin(0.0, 0.0, 0.0, 0.0, 0.0), Food(0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def forecast_each_row(
    cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, m: Model, noise: Noise, steps: int
) -> Floats:
    """For each row of one person's record, the reading expected `steps` later."""
    forecasts_mgdl, readings_mgdl = np.empty(len(cgm_mgdl)), np.empty(steps)
    (x, P), on_board = first_estimate(m.fasting_mgdl), nothing_on_board()
    for row in range(len(cgm_mgdl)):
        on_board = take_inputs(x, P, on_board, carbs_g[row], insulin_u[row], m, noise, 0)
        take_reading(x, P, cgm_mgdl[row], noise)
        look_ahead(x, on_board, m, noise, 0, readings_mgdl)
        forecasts_mgdl[row] = readings_mgdl[steps - 1]
    return forecasts_mgdl


@kernel
def forecast_each_lane(
    cgm_mgdl: Floats,
    carbs_g: Floats,
    insulin_u: Floats,
    models: Floats,
    noises: Floats,
    steps_ahead: Ints,
) -> Floats:
    """From the end of each lane's window. `steps_ahead` is shaped (horizons, lanes or 1)."""
    forecasts_mgdl = np.empty((len(steps_ahead), cgm_mgdl.shape[1]))
    readings_mgdl = np.empty(steps_ahead.max())
    for lane in range(cgm_mgdl.shape[1]):
        own = own_lane(steps_ahead, lane)
        m = load(Model, models, own // WIDTH, own % WIDTH)
        noise = load(Noise, noises, own // WIDTH, own % WIDTH)
        (x, P), on_board = first_estimate(m.fasting_mgdl), nothing_on_board()
        for row in range(len(cgm_mgdl)):
            on_board = take_inputs(
                x, P, on_board, carbs_g[row, lane], insulin_u[row, lane], m, noise, 0
            )
            take_reading(x, P, cgm_mgdl[row, lane], noise)
        look_ahead(x, on_board, m, noise, 0, readings_mgdl)
        for horizon in range(len(steps_ahead)):
            forecasts_mgdl[horizon, lane] = readings_mgdl[steps_ahead[horizon, own] - 1]
    return forecasts_mgdl


@kernel
def effect_of_later_inputs(
    cgm_mgdl: Floats,
    carbs_g: Floats,
    insulin_u: Floats,
    m: Model,
    steps_ahead: Ints,
    first_step_of_day: int,
) -> Floats:
    """For each horizon and row, what the food and the insulin above basal of the rows after it add
    to the reading by then."""
    effect_mgdl = np.zeros((len(steps_ahead), len(cgm_mgdl)))
    for row in range(len(cgm_mgdl)):
        insulin, food = nothing_on_board()
        glucose, sensed, level_mgdl, later = 0.0, 0.0, m.fasting_mgdl, row
        for horizon, steps in enumerate(steps_ahead):
            while later < min(row + steps, len(cgm_mgdl) - 1):
                later += 1
                level_mgdl = level_mgdl if np.isnan(cgm_mgdl[later]) else cgm_mgdl[later]
                insulin, acting_u = absorb_insulin(insulin, insulin_u[later] - m.basal_u, m)
                food, appearing_g = absorb_food(food, m)
                food = eat(food, carbs_g[later])
                fall_mgdl = (
                    acting_u
                    * strength(first_step_of_day + later, m)
                    * potency_mgdl_u(level_mgdl, m)
                )
                glucose += m.carb_mgdl_g * appearing_g - fall_mgdl - m.settling_pass * glucose
                sensed += SENSOR_PASS * (glucose - sensed)
            effect_mgdl[horizon, row] = sensed
    return effect_mgdl
