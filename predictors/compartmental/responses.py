"""What several models at once foresee of a record, when told the food and insulin still to come."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined, kernel
from base.kernels.blocks import WIDTH, Blocks
from base.kernels.vectors import load_block, store_block
from predictors.compartmental.model import (
    SENSOR_PASS,
    Food,
    Insulin,
    Model,
    absorb_food,
    absorb_insulin,
    potency_mgdl_u,
    strength,
)
from sim.history import History, Weights

_ORIGIN_STEPS = 6
_READING_GAIN = 0.15  # the share of a reading's surprise that is put down to glucose


class Row(NamedTuple):
    """A step's inputs, and the glucose that the readings up to it suggest."""

    rise_mgdl: float
    acting_u: float
    glucose_mgdl: float
    sensed_mgdl: float


def response_errors_mgdl(history: History, models: Weights, steps_ahead: Ints) -> Floats:
    """A row per model: forecast less reading, from every half hour of a record from midnight."""
    count = len(models["basal_u"])
    record = history.cgm_mgdl, history.carbs_g, history.bolus_u + history.basal_u
    blocks_mgdl = _foreseen_mgdl(*record, Blocks(Model, count, models).array, steps_ahead)
    foreseen_mgdl = np.concatenate(blocks_mgdl[:, :, 0].transpose(0, 2, 1))[:count]
    origins = np.arange(0, len(history) - steps_ahead[-1], _ORIGIN_STEPS)
    read_mgdl = history.cgm_mgdl[(origins[:, None] + steps_ahead).ravel()]
    # A sensor at the end of its range agrees with any forecast beyond it.
    least = np.where(read_mgdl == 40, 0, -np.inf)
    most = np.where((read_mgdl == 400) | (read_mgdl == 600), 0, np.inf)
    return (foreseen_mgdl - read_mgdl).clip(least, most)[:, ~np.isnan(read_mgdl)]


@kernel
def _foreseen_mgdl(
    cgm_mgdl: Floats,
    carbs_g: Floats,
    insulin_u: Floats,
    models: Floats,
    steps_ahead: Ints,
) -> Floats:
    """Shaped (blocks, forecasts, 1, WIDTH)."""
    origins = range(0, len(cgm_mgdl) - steps_ahead[-1], _ORIGIN_STEPS)
    found_mgdl = np.empty((len(models), len(origins) * len(steps_ahead), 1, WIDTH))
    rows = np.empty((len(cgm_mgdl), len(Row(0.0, 0.0, 0.0, 0.0)), WIDTH))
    for block in range(len(models)):
        m, out, place = load_block(Model, models, block), found_mgdl[block], 0
        _follow(cgm_mgdl, carbs_g, insulin_u, m, rows)
        for origin in origins:
            _, _, glucose, sensed = load_block(Row, rows, origin)
            later = origin
            for steps in steps_ahead:
                while later < origin + steps:
                    later += 1
                    glucose, sensed = _step(glucose, sensed, load_block(Row, rows, later), m)
                store_block((sensed,), out, place)
                place += 1
    return found_mgdl


@inlined
def _step(glucose: float, sensed: float, row: Row, m: Model) -> tuple[float, float]:
    change = row.rise_mgdl - potency_mgdl_u(glucose, m) * row.acting_u
    glucose = glucose + (m.settling_pass * (m.fasting_mgdl - glucose) + change)
    return glucose, sensed + SENSOR_PASS * (glucose - sensed)


@inlined
def _follow(cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, m: Model, rows: Floats) -> None:
    glucose = sensed = m.fasting_mgdl
    none = 0 * glucose
    insulin, food = Insulin(none, none, none, none, none), Food(none, none, none, none, none)
    for row in range(len(cgm_mgdl)):
        insulin, acting_u = absorb_insulin(insulin, insulin_u[row] - m.basal_u, m)
        food, appearing_g = absorb_food(food, m)
        if carbs_g[row] > 0:
            plate_g = food.plate_g + carbs_g[row]
            meal_g = plate_g + food.solid_g + food.liquid_g
            food = Food(plate_g, food.solid_g, food.liquid_g, food.gut_g, meal_g)
        rise_mgdl, felt_u = m.carb_mgdl_g * appearing_g, acting_u * strength(row, m)
        glucose, sensed = _step(glucose, sensed, Row(rise_mgdl, felt_u, glucose, sensed), m)
        if not np.isnan(cgm_mgdl[row]):
            shift_mgdl = _READING_GAIN * (cgm_mgdl[row] - sensed)
            glucose, sensed = glucose + shift_mgdl, sensed + shift_mgdl
        store_block(Row(rise_mgdl, felt_u, glucose, sensed), rows, row)
