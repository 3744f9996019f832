"""The kernel that advances bodies: minute by minute, a block of lanes per vector instruction."""

from typing import NamedTuple

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.vectors import in_any_lane, load_block, load_row, store_block, where
from sim.bodies.uva_padova.extensions import (
    ExtraParameters,
    ExtraState,
    Life,
    extended_fluxes,
    extras_halfway,
    finish_extras,
)
from sim.bodies.uva_padova.gut import Eating, Gut, GutParameters, digest, eat
from sim.bodies.uva_padova.physiology import (
    Fluxes,
    Glucose,
    Insulin,
    Parameters,
    finish_insulin,
    insulin_halfway,
    step_glucose,
    usual_fluxes,
)

_HALF_MIN = 0.5
_RESTLESS_STEPS = 4  # per minute, for the gut during and just after a meal


class Arrays(NamedTuple):
    """The `Blocks` arrays of a batch of bodies."""

    eating: Floats
    gut: Floats
    insulin: Floats
    glucose: Floats
    extras: Floats
    life: Floats
    gut_parameters: Floats
    parameters: Floats
    extra_parameters: Floats
    subcutaneous_mgdl: Floats  # one field, so that it reads as a plain row


@kernel
def advance_blocks(arrays: Arrays, insulin_u: Floats, plasma_mgdl: Floats, extended: bool) -> None:
    """`insulin_u` is shaped (minutes, lanes). `plasma_mgdl` has more columns, for whole blocks,
    and gets the level at the end of each minute."""
    for block in range(len(arrays.gut)):
        p = load_block(Parameters, arrays.parameters, block)
        insulin = load_block(Insulin, arrays.insulin, block)
        glucose = load_block(Glucose, arrays.glucose, block)
        food, gut = load_block(Eating, arrays.eating, block), load_block(Gut, arrays.gut, block)
        gut_parameters = load_block(GutParameters, arrays.gut_parameters, block)
        restless = in_any_lane(food.plate_g + food.paced_g + food.restless_min > 0)
        for minute in range(len(insulin_u)):
            if restless:
                gut, absorbed_mg = _eat_and_digest(arrays, block, gut, gut_parameters)
            else:
                gut, absorbed_mg = digest(gut, food, gut_parameters, 1.0)
            acting = insulin_halfway(insulin, load_row(insulin_u[minute], block), p, _HALF_MIN)
            if extended:
                fluxes = _extend(arrays, block, glucose, acting, p)
            else:
                fluxes = usual_fluxes(glucose, acting, p, _HALF_MIN)
            glucose = step_glucose(glucose, absorbed_mg, fluxes, p, _HALF_MIN)
            insulin = finish_insulin(insulin, acting)
            store_block((glucose.Gp * (1 / p.Vg),), plasma_mgdl[minute], block)
        store_block(gut, arrays.gut, block)
        store_block(insulin, arrays.insulin, block)
        store_block(glucose, arrays.glucose, block)
        store_block((glucose.Gs * (1 / p.Vg),), arrays.subcutaneous_mgdl, block)


@inlined
def _eat_and_digest(arrays: Arrays, block: int, gut: Gut, p: GutParameters) -> tuple[Gut, float]:
    """One minute, in short steps for the restless. Any other lane takes its usual single step, and
    then steps of no length, so that its neighbours change nothing for it."""
    food = eat(load_block(Eating, arrays.eating, block), gut.Qs1 + gut.Qs2)
    store_block(food, arrays.eating, block)
    absorbed_mg = 0 * gut.Qg
    for done in range(_RESTLESS_STEPS):
        step_min = where(food.restless_min > 0, 1 / _RESTLESS_STEPS, 0.0 if done else 1.0)
        gut, more_mg = digest(gut, food, p, step_min)
        absorbed_mg = absorbed_mg + more_mg
    return gut, absorbed_mg


@inlined
def _extend(arrays: Arrays, block: int, x: Glucose, insulin: Insulin, p: Parameters) -> Fluxes:
    y, life = load_block(ExtraState, arrays.extras, block), load_block(Life, arrays.life, block)
    q = load_block(ExtraParameters, arrays.extra_parameters, block)
    middle = extras_halfway(y, x, insulin, p, q, life, _HALF_MIN)
    store_block(finish_extras(y, middle), arrays.extras, block)
    return extended_fluxes(middle, x, insulin, p, q, life, _HALF_MIN)
