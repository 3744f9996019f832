"""The kernel that advances Cambridge patients, a block of lanes per vector instruction."""

from typing import NamedTuple

from base.kernels.arrays import Floats, inlined
from base.kernels.vectors import load_block, load_row, store_block
from sim.bodies.cambridge.physiology import (
    MG_PER_MMOL,
    MGDL_PER_MMOLL,
    Action,
    Fluxes,
    Glucose,
    Gut,
    Insulin,
    Parameters,
    action_halfway,
    gut_halfway,
    insulin_halfway,
    step_glucose,
    usual_fluxes,
)
from sim.bodies.compartments import finish
from sim.bodies.compiled import Stretch
from sim.bodies.day import ALPHA, BETA, Exertion, Life, Plate, exertion_halfway, finish_exertion
from sim.bodies.glucagon import Potency, production_factor
from sim.bodies.protocol import EATING_G_MIN
from sim.bodies.reach import GLUCAGON, NEEDS

_GLUCAGON = Potency(most=2.1, half_pg_ml=1800.0)
_MUSCLE_SHARE = 0.5  # of F01; the rest is the brain's, which exercise leaves alone


class Arrays(NamedTuple):
    """The `Blocks` arrays of a batch."""

    plate: Floats
    gut: Floats
    insulin: Floats
    action: Floats
    glucose: Floats
    parameters: Floats
    life: Floats
    exertion: Floats
    depot: Floats
    plasma_mgdl: Floats
    subcutaneous_mgdl: Floats


@inlined
def advance_blocks(_: int, stretch: Stretch) -> None:
    arrays, work, insulin_u, levels_mgdl, told, steps = stretch
    half_min, has_a_day, injected = 0.5 / steps, told[NEEDS], told[GLUCAGON]
    for block in range(work[0], work[1]):
        p = load_block(Parameters, arrays.parameters, block)
        emptied_per_min = 1 / (p.tG / load_block(Life, arrays.life, block).gut_speed)
        plate = load_block(Plate, arrays.plate, block)
        gut, insulin = (
            load_block(Gut, arrays.gut, block),
            load_block(Insulin, arrays.insulin, block),
        )
        action = load_block(Action, arrays.action, block)
        glucose = load_block(Glucose, arrays.glucose, block)
        for minute in range(work[2], work[3]):
            plate, eaten_g_min = _eat(plate)
            dosed_u_min = load_row(insulin_u[minute], block)
            for _ in range(steps):
                D = gut_halfway(gut, eaten_g_min, emptied_per_min, p, half_min)
                S = insulin_halfway(insulin, dosed_u_min, p, half_min)
                felt = _felt(load_block(Life, arrays.life, block), S.I, p) if has_a_day else S.I
                x = action_halfway(action, felt, p, half_min)
                action = Action(
                    finish(action.x1, x.x1), finish(action.x2, x.x2), finish(action.x3, x.x3)
                )
                fluxes = usual_fluxes(x, p)
                if has_a_day:
                    x, fluxes = _with_the_day(arrays, block, x, fluxes, half_min)
                if injected:
                    factor = production_factor(arrays.depot, block, _GLUCAGON, half_min)
                    fluxes = Fluxes(fluxes.EGP * factor, fluxes.F01)
                glucose = step_glucose(glucose, D.D2 * emptied_per_min, x, fluxes, p, half_min)
                gut = Gut(finish(gut.D1, D.D1), finish(gut.D2, D.D2))
                insulin = Insulin(
                    finish(insulin.S1, S.S1), finish(insulin.S2, S.S2), finish(insulin.I, S.I)
                )
            if len(levels_mgdl):
                store_block((glucose.Q1 * (MGDL_PER_MMOLL / p.VG),), levels_mgdl[minute], block)
        store_block((glucose.Q1 * (MGDL_PER_MMOLL / p.VG),), arrays.plasma_mgdl, block)
        store_block(plate, arrays.plate, block)
        store_block(gut, arrays.gut, block)
        store_block(insulin, arrays.insulin, block)
        store_block(action, arrays.action, block)
        store_block(glucose, arrays.glucose, block)
        store_block((glucose.Gs * MGDL_PER_MMOLL,), arrays.subcutaneous_mgdl, block)


@inlined
def _eat(plate: Plate) -> tuple[Plate, float]:
    bite_g = min(plate.plate_g, EATING_G_MIN)
    return Plate(plate.plate_g - bite_g, 0 * plate.paced_g), bite_g + plate.paced_g


@inlined
def _felt(life: Life, insulin_mu_l: float, p: Parameters) -> float:
    """The insulin level that would act alike at the usual sensitivity."""
    return life.potency * max(p.Ib + life.responsiveness * (insulin_mu_l - p.Ib), 0.0)


@inlined
def _with_the_day(
    arrays: Arrays, block: int, x: Action, fluxes: Fluxes, half_min: float
) -> tuple[Action, Fluxes]:
    life, y = load_block(Life, arrays.life, block), load_block(Exertion, arrays.exertion, block)
    effort = exertion_halfway(y, life, half_min)
    store_block(finish_exertion(y, effort), arrays.exertion, block)
    return Action(x.x1, x.x2 * (1 + ALPHA * effort.Z * effort.W), x.x3), Fluxes(
        max(fluxes.EGP + life.dawn_mg_kg_min * (1 / MG_PER_MMOL), 0.0),
        fluxes.F01 * (1 + _MUSCLE_SHARE * BETA * effort.Y),
    )
