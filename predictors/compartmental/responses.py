"""What several models at once foresee of a record, when told the food and insulin still to come."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined, kernel
from base.kernels.blocks import WIDTH, in_blocks
from base.kernels.vectors import as_vectors, load_block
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
from sim.history import History

_ORIGIN_STEPS = 6
_READING_GAIN = 0.15  # the share of a reading's surprise that is put down to glucose


class Record(NamedTuple):
    """From midnight. A forecast sets out from every half hour."""

    cgm_mgdl: Floats
    carbs_g: Floats
    insulin_u: Floats
    steps_ahead: Ints

    @classmethod
    def of(cls, history: History, steps_ahead: Ints) -> "Record":
        return cls(
            history.cgm_mgdl, history.carbs_g, history.bolus_u + history.basal_u, steps_ahead
        )


def response_errors_mgdl(record: Record, models: Floats) -> Floats:
    """Forecast less reading, with a column for each model. `models` has a row for each field."""
    errors_mgdl = _errors_mgdl(record, blocks := in_blocks(models))
    return errors_mgdl.reshape(-1, len(blocks) * WIDTH)[:, : models.shape[1]]


@kernel
def _errors_mgdl(record: Record, models: Floats) -> Floats:
    """Shaped (forecasts, blocks, WIDTH)."""
    origins = len(range(0, len(record.cgm_mgdl) - record.steps_ahead[-1], _ORIGIN_STEPS))
    errors_mgdl = np.empty((origins * len(record.steps_ahead), len(models), WIDTH))
    under_way, count = np.empty((origins, 2, WIDTH)), 0
    for block in range(len(models)):
        count = _follow(record, models, block, under_way, errors_mgdl)
    return errors_mgdl[:count]


@inlined
def _follow(record: Record, models: Floats, block: int, room: Floats, errors_mgdl: Floats) -> int:
    """All forecasts under way take each step together, so that none waits for its own last sum."""
    m, under_way = load_block(Model, models, block), as_vectors(room)
    glucose = sensed = m.fasting_mgdl
    none, count = 0 * glucose, 0
    insulin, food = Insulin(none, none, none, none, none), Food(none, none, none, none, none)
    for row in range(len(record.cgm_mgdl)):
        insulin, acting_u = absorb_insulin(insulin, record.insulin_u[row] - m.basal_u, m)
        food, appearing_g = absorb_food(food, m)
        food = eat(food, record.carbs_g[row]) if record.carbs_g[row] > 0 else food
        rise_mgdl, felt_u = m.carb_mgdl_g * appearing_g, acting_u * strength(row, m)
        oldest, begun = -((record.steps_ahead[-1] - row) // _ORIGIN_STEPS), -(-row // _ORIGIN_STEPS)
        for k in range(max(oldest, 0), min(begun, len(under_way))):
            own = under_way[k]
            own[0], own[1] = _step(own[0], own[1], rise_mgdl, felt_u, m)
        glucose, sensed = _step(glucose, sensed, rise_mgdl, felt_u, m)
        read_mgdl = record.cgm_mgdl[row]
        if not np.isnan(read_mgdl):
            shift_mgdl = _READING_GAIN * (read_mgdl - sensed)
            glucose, sensed = glucose + shift_mgdl, sensed + shift_mgdl
            for steps in record.steps_ahead:
                k = (row - steps) // _ORIGIN_STEPS
                if (row - steps) % _ORIGIN_STEPS == 0 and 0 <= k < len(under_way):
                    as_vectors(errors_mgdl)[count, block] = _error(under_way[k, 1], read_mgdl)
                    count += 1
        if row % _ORIGIN_STEPS == 0 and begun < len(under_way):
            under_way[begun, 0], under_way[begun, 1] = glucose, sensed
    return count


@inlined
def _step(
    glucose: float, sensed: float, rise_mgdl: float, acting_u: float, m: Model
) -> tuple[float, float]:
    change = rise_mgdl - potency_mgdl_u(glucose, m) * acting_u
    glucose = glucose + (m.settling_pass * (m.fasting_mgdl - glucose) + change)
    return glucose, sensed + SENSOR_PASS * (glucose - sensed)


@inlined
def _error(foreseen_mgdl: float, read_mgdl: float) -> float:
    """A sensor at the end of its range agrees with any forecast beyond it."""
    least = 0.0 if read_mgdl == 40 else -np.inf
    most = 0.0 if read_mgdl == 400 or read_mgdl == 600 else np.inf
    return min(max(foreseen_mgdl - read_mgdl, least), most)
