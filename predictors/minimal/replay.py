"""Running the filter over a record, and forecasting from it."""

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined, kernel
from base.kernels.blocks import WIDTH, load
from predictors.inputs.features import own_lane
from predictors.minimal.estimator import (
    GLUCOSE,
    SENSED,
    SENSOR_ERROR,
    Noise,
    advance,
    correct,
    expect_meal,
    first_estimate,
)
from predictors.minimal.model import (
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
from predictors.minimal.outlook import empty_outlook, look_ahead

_ORIGIN_STEPS = 6


@inlined
def take_inputs(
    x: Floats,
    P: Floats,
    on_board: tuple[Insulin, Food],
    carbs_g: float,
    insulin_u: float,
    m: Model,
    noise: Noise,
    step_of_day: int = 0,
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
    pinned = (cgm_mgdl == 40 and expected_mgdl < 40) or (cgm_mgdl == 400 and expected_mgdl > 400)
    if not (np.isnan(cgm_mgdl) or pinned):
        correct(x, P, cgm_mgdl, noise)


@inlined
def nothing_on_board() -> tuple[Insulin, Food]:
    return Insulin(0.0, 0.0, 0.0, 0.0, 0.0), Food(0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def forecast_each_row(
    cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, m: Model, noise: Noise, steps: int
) -> Floats:
    """For each row of one person's record, the reading expected `steps` later."""
    forecasts_mgdl, outlook = np.empty(len(cgm_mgdl)), empty_outlook(steps)
    (x, P), on_board = first_estimate(m.fasting_mgdl), nothing_on_board()
    for row in range(len(cgm_mgdl)):
        on_board = take_inputs(x, P, on_board, carbs_g[row], insulin_u[row], m, noise)
        take_reading(x, P, cgm_mgdl[row], noise)
        look_ahead(x, on_board[0], on_board[1], m, noise, 0, outlook)
        forecasts_mgdl[row] = outlook.reading[steps - 1]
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
    outlook = empty_outlook(steps_ahead.max())
    for lane in range(cgm_mgdl.shape[1]):
        own = own_lane(steps_ahead, lane)
        m = load(Model, models, own // WIDTH, own % WIDTH)
        noise = load(Noise, noises, own // WIDTH, own % WIDTH)
        (x, P), on_board = first_estimate(m.fasting_mgdl), nothing_on_board()
        for row in range(len(cgm_mgdl)):
            on_board = take_inputs(
                x, P, on_board, carbs_g[row, lane], insulin_u[row, lane], m, noise
            )
            take_reading(x, P, cgm_mgdl[row, lane], noise)
        look_ahead(x, on_board[0], on_board[1], m, noise, 0, outlook)
        for horizon in range(len(steps_ahead)):
            forecasts_mgdl[horizon, lane] = outlook.reading[steps_ahead[horizon, own] - 1]
    return forecasts_mgdl


@kernel
def response_errors(
    cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, m: Model, noise: Noise, steps_ahead: Ints
) -> Floats:
    """Every half hour, the errors of forecasts that know the food and insulin still to come.

    The record starts at midnight.
    """
    rows = len(cgm_mgdl)
    acting_u, appearing_g = np.empty(rows), np.empty(rows)
    insulin, food = nothing_on_board()
    for row in range(rows):
        insulin, acting_u[row] = absorb_insulin(insulin, insulin_u[row] - m.basal_u, m)
        acting_u[row] *= strength(row, m)
        food, appearing_g[row] = absorb_food(food, m)
        food = eat(food, carbs_g[row])
    errors_mgdl = np.zeros((rows // _ORIGIN_STEPS + 1, len(steps_ahead)))
    (x, P), on_board = first_estimate(m.fasting_mgdl), nothing_on_board()
    for row in range(rows - steps_ahead[-1]):
        on_board = take_inputs(x, P, on_board, carbs_g[row], insulin_u[row], m, noise, row)
        take_reading(x, P, cgm_mgdl[row], noise)
        if row % _ORIGIN_STEPS:
            continue
        glucose, sensed, later = x[GLUCOSE], x[SENSED], row
        for horizon, steps in enumerate(steps_ahead):
            while later < row + steps:
                later += 1
                change = (
                    m.carb_mgdl_g * appearing_g[later]
                    - potency_mgdl_u(glucose, m) * acting_u[later]
                )
                glucose += m.settling_pass * (m.fasting_mgdl - glucose) + change
                sensed += SENSOR_PASS * (glucose - sensed)
            if not np.isnan(cgm_mgdl[later]):
                shown = max(sensed, 40.0) if cgm_mgdl[later] == 40 else sensed
                shown = min(shown, 400.0) if cgm_mgdl[later] == 400 else shown
                errors_mgdl[row // _ORIGIN_STEPS, horizon] = shown - cgm_mgdl[later]
    return errors_mgdl.ravel()


@kernel
def effect_of_later_inputs(
    cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, m: Model, steps_ahead: Ints
) -> Floats:
    """For each horizon and row, what the food and the insulin above basal of the rows after it add
    to the reading by then. The record starts at midnight."""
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
                fall_mgdl = acting_u * strength(later, m) * potency_mgdl_u(level_mgdl, m)
                glucose += m.carb_mgdl_g * appearing_g - fall_mgdl - m.settling_pass * glucose
                sensed += SENSOR_PASS * (glucose - sensed)
            effect_mgdl[horizon, row] = sensed
    return effect_mgdl
