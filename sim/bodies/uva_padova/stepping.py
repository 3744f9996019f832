"""The kernel that advances bodies: minute by minute, a block of lanes per vector instruction."""

from typing import NamedTuple

from base.kernels.arrays import Floats, inlined
from base.kernels.vectors import in_any_lane, load_block, load_row, store_block, where
from sim.bodies.compiled import Stretch
from sim.bodies.day import Exertion, Life, exertion_halfway, finish_exertion
from sim.bodies.glucagon import Potency, production_factor
from sim.bodies.reach import GLUCAGON, NEEDS
from sim.bodies.uva_padova.extensions import (
    ExtraParameters,
    ExtraState,
    extended_fluxes,
    extras_halfway,
    finish_extras,
)
from sim.bodies.uva_padova.gut import Eating, Gut, GutParameters, digest, eat
from sim.bodies.uva_padova.parameters import PARAMETERS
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

_GLUCAGON = Potency(most=3.2, half_pg_ml=1700.0)
_RESTLESS_STEPS = 4  # per minute, for the gut during and just after a meal
_MOST_KMAX, _MOST_KMIN = (float(PARAMETERS[name].high) for name in ("kmax", "kmin"))


class Arrays(NamedTuple):
    """The `Blocks` arrays of a batch of bodies."""

    eating: Floats
    gut: Floats
    insulin: Floats
    glucose: Floats
    extras: Floats
    gut_parameters: Floats
    parameters: Floats
    extra_parameters: Floats
    life: Floats
    exertion: Floats
    depot: Floats
    plasma_mgdl: Floats  # one field, so that it reads as a plain row
    subcutaneous_mgdl: Floats


@inlined
def advance_by_minutes(minute: int, stretch: Stretch) -> None:
    """A step of its own, so that the length of the substep is a constant."""
    _advance(stretch, 1)


@inlined
def advance_finely(minute: int, stretch: Stretch) -> None:
    _advance(stretch, stretch.substeps)


@inlined
def _advance(stretch: Stretch, steps: int) -> None:
    arrays, work, insulin_u, levels_mgdl, told, _ = stretch
    half_min, extended, injected = 0.5 / steps, told[NEEDS], told[GLUCAGON]
    for block in range(work[0], work[1]):
        p = load_block(Parameters, arrays.parameters, block)
        insulin = load_block(Insulin, arrays.insulin, block)
        glucose = load_block(Glucose, arrays.glucose, block)
        food, gut = load_block(Eating, arrays.eating, block), load_block(Gut, arrays.gut, block)
        gut_parameters = _at_its_pace(arrays, block)
        restless = in_any_lane(food.plate_g + food.paced_g + food.restless_min > 0)
        for minute in range(work[2], work[3]):
            if restless:
                eaten = eat(load_block(Eating, arrays.eating, block), gut.Qs1 + gut.Qs2)
                store_block(eaten, arrays.eating, block)
            for _ in range(steps):
                if restless:
                    gut, absorbed_mg = _digest_restlessly(arrays, block, gut, gut_parameters, steps)
                else:
                    gut, absorbed_mg = digest(gut, food, gut_parameters, 1 / steps)
                acting = insulin_halfway(insulin, load_row(insulin_u[minute], block), p, half_min)
                if extended:
                    fluxes = _extend(arrays, block, glucose, acting, p, half_min)
                else:
                    fluxes = usual_fluxes(glucose, acting, p, half_min)
                if injected:
                    factor = production_factor(arrays.depot, block, _GLUCAGON, half_min)
                    fluxes = Fluxes(
                        fluxes.production * factor, fluxes.capacity, fluxes.half_saturation
                    )
                glucose = step_glucose(glucose, steps * absorbed_mg, fluxes, p, half_min)
                insulin = finish_insulin(insulin, acting)
            if len(levels_mgdl):
                store_block((glucose.Gp * (1 / p.Vg),), levels_mgdl[minute], block)
        store_block((glucose.Gp * (1 / p.Vg),), arrays.plasma_mgdl, block)
        store_block(gut, arrays.gut, block)
        store_block(insulin, arrays.insulin, block)
        store_block(glucose, arrays.glucose, block)
        store_block((glucose.Gs * (1 / p.Vg),), arrays.subcutaneous_mgdl, block)


@inlined
def _at_its_pace(arrays: Arrays, block: int) -> GutParameters:
    p = load_block(GutParameters, arrays.gut_parameters, block)
    speed = load_block(Life, arrays.life, block).gut_speed
    kmax, kmin = min(speed * p.kmax, _MOST_KMAX), min(speed * p.kmin, _MOST_KMIN)
    return GutParameters(kmax, kmin, p.kabs, p.b, p.d)


@inlined
def _digest_restlessly(
    arrays: Arrays, block: int, gut: Gut, p: GutParameters, steps: int
) -> tuple[Gut, float]:
    """One step, in short parts for the restless. Any other lane takes its usual single step, and
    then parts of no length, so that its neighbours change nothing for it."""
    food, absorbed_mg = load_block(Eating, arrays.eating, block), 0 * gut.Qg
    for done in range(_RESTLESS_STEPS):
        share = where(food.restless_min > 0, 1 / _RESTLESS_STEPS, 0.0 if done else 1.0)
        gut, more_mg = digest(gut, food, p, share * (1 / steps))
        absorbed_mg = absorbed_mg + more_mg
    return gut, absorbed_mg


@inlined
def _extend(
    arrays: Arrays, block: int, x: Glucose, insulin: Insulin, p: Parameters, half_min: float
) -> Fluxes:
    y, life = load_block(ExtraState, arrays.extras, block), load_block(Life, arrays.life, block)
    q = load_block(ExtraParameters, arrays.extra_parameters, block)
    exertion = load_block(Exertion, arrays.exertion, block)
    middle = extras_halfway(y, x, insulin, p, q, half_min)
    effort = exertion_halfway(exertion, life, half_min)
    store_block(finish_extras(y, middle), arrays.extras, block)
    store_block(finish_exertion(exertion, effort), arrays.exertion, block)
    return extended_fluxes(middle, effort, x, insulin, p, q, life, half_min)
