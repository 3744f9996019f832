"""Looking ahead from each lane's estimate, and solving its quadratic programme."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, aligned_zeros, load
from base.kernels.compiling import for_arrays
from base.kernels.vectors import (
    as_vectors,
    load_block,
    load_row,
    mul_add,
    store_row,
    vectors_shaped,
)
from controllers.mpc.solver import Problem, Workspace, sized, solve, sum_squares
from controllers.mpc.tracking import Context, Tracked
from predictors.compartmental.estimator import Estimate, Noise
from predictors.compartmental.model import Food, Insulin, Model, absorb_insulin
from predictors.compartmental.outlook import Ahead, Effects, reading_mgdl, set_out, step_ahead
from sim.history import STEP_MIN

MOVE_STEPS = (1, 2, 4, 9, 20, 48)  # insulin is constant within a move, and basal after the last
MOVES, _MOVING_STEPS = len(MOVE_STEPS), sum(MOVE_STEPS)
_EDGES = (0, *accumulate(MOVE_STEPS))
# The steps ahead at which the cost is taken. The far ones are for insulin that acts through a slow
# liver, and would otherwise cause a low long after the meal.
POINT_STEPS = (3, 6, 9, 12, 15, 18, 22, 26, 30, 35, 40, 46, 52, 60, 68, 78, 90, 102, 120)
POINTS = len(POINT_STEPS)
AHEAD_MIN = tuple(STEP_MIN * each for each in POINT_STEPS)
"""How far ahead each point of a forecast lies."""
HORIZON_STEPS = POINT_STEPS[-1]
SCORED_POINTS = (POINT_STEPS.index(6), POINT_STEPS.index(12))  # 30 and 60 minutes


class Foreseen(NamedTuple):
    """What would come of basal alone, and of each move. Shaped (points, lanes) unless it says."""

    offsets_mgdl: Floats  # what the predictor adds to the model's forecast
    acted_u: Floats  # see `_acted_u`
    on_basal_mgdl: Floats
    doubt_mgdl: Floats  # how much lower it is if food falls short and insulin is strong
    falls_mgdl_u: Floats  # a block of `PerMove` for each point of each block: the fall from a unit
    insulin_doubt: Floats  # (lanes,): by how much the moves are then stronger
    food_mgdl: Floats  # (lanes,): the largest rise that food is still to cause
    readings_mgdl: Floats  # (scored points, lanes): what the model alone expects of the sensor


class Aims(NamedTuple):
    """The terms of the cost. Shaped (points, lanes) unless it says."""

    target_mgdl: Floats
    weight: Floats
    floor_mgdl: Floats  # what the cautious forecast is to stay above
    floor_weight: Floats  # (lanes,)
    effort_per_u2: Floats  # (moves, lanes)


class Plan(NamedTuple):
    """Bounds going in, moves and forecasts coming out. Insulin is counted above the schedule."""

    most_u: Floats  # in the first move
    least_u: Floats  # (moves, lanes)
    moves_u: Floats  # (moves, lanes); NaN if the solver failed
    planned_mgdl: Floats  # (points, lanes): with the moves
    cautious_mgdl: Floats  # (points, lanes): the same, doubted


class PerMove(NamedTuple):
    first: float
    second: float
    third: float
    fourth: float
    fifth: float
    last: float


def empty_foreseen(models: Floats, lanes: int) -> Foreseen:
    return Foreseen(
        offsets_mgdl=np.zeros((POINTS, lanes)),
        acted_u=_acted_u(models),
        on_basal_mgdl=aligned_zeros(POINTS, lanes),
        doubt_mgdl=aligned_zeros(POINTS, lanes),
        falls_mgdl_u=aligned_zeros(len(models) * POINTS, MOVES, WIDTH),
        insulin_doubt=np.zeros(lanes),
        food_mgdl=np.zeros(lanes),
        readings_mgdl=np.zeros((len(SCORED_POINTS), lanes)),
    )


def falls_by_lane(foreseen: Foreseen) -> Floats:
    """A copy, shaped (points, moves, lanes), with the lanes that pad the last block."""
    by_block = foreseen.falls_mgdl_u.reshape(-1, POINTS, MOVES, WIDTH).transpose(1, 2, 0, 3)
    return by_block.reshape(POINTS, MOVES, -1).copy()


def set_falls(foreseen: Foreseen, falls_mgdl_u: Floats) -> None:
    by_block = falls_mgdl_u.reshape(POINTS, MOVES, -1, WIDTH).transpose(2, 0, 1, 3)
    foreseen.falls_mgdl_u[:] = by_block.reshape(foreseen.falls_mgdl_u.shape)


def empty_aims(lanes: int) -> Aims:
    target_mgdl, weight, floor_mgdl = aligned_zeros(3, POINTS, lanes)
    return Aims(target_mgdl, weight, floor_mgdl, np.zeros(lanes), np.zeros((MOVES, lanes)))


def empty_plan(lanes: int) -> Plan:
    (least_u, moves_u), levels_mgdl = np.zeros((2, MOVES, lanes)), aligned_zeros(2, POINTS, lanes)
    return Plan(np.zeros(lanes), least_u, moves_u, levels_mgdl[0], levels_mgdl[1])


def _acted_u(models: Floats) -> Floats:
    """Of one unit a step from now on, the units that act in each step. It begins `_MOVING_STEPS`
    earlier. A move acts as one such stream less another, which begins when the move ends."""
    acting_u = aligned_zeros(len(models), _MOVING_STEPS + HORIZON_STEPS, WIDTH)
    m, insulin = Model(*models.transpose(1, 0, 2)), Insulin(0.0, 0.0, 0.0, 0.0, 0.0)
    for k in range(HORIZON_STEPS):
        insulin, acting_u[:, _MOVING_STEPS + k] = for_arrays(absorb_insulin, np)(insulin, 1.0, m)
    return acting_u


@inlined
def _set_out(tracked: Tracked, block: int) -> tuple[Ahead, int]:
    """Also the step of the day."""
    x = tracked.estimates
    estimate = Estimate(
        load_row(x[0], block),
        load_row(x[1], block),
        load_row(x[2], block),
        load_row(x[3], block),
        load_row(x[4], block),
        load_row(x[5], block),
        load_row(x[6], block),
        load_row(x[7], block),
        load_row(x[8], block),
        load_row(x[9], block),
    )
    insulin, food = (
        load_block(Insulin, tracked.insulin, block),
        load_block(Food, tracked.food, block),
    )
    return set_out(estimate, insulin, food), int(
        load(Context, tracked.context, block, 0).step_of_day
    )


@kernel
def forecast_readings(tracked: Tracked, noise: Noise, points: int) -> Floats:
    """What the model expects the sensor to show at the first points, shaped (points, lanes)."""
    readings_mgdl = np.empty((points, len(tracked.misfit)))
    for block in range(len(tracked.models)):
        (ahead, step_of_day), m = _set_out(tracked, block), load_block(Model, tracked.models, block)
        for point in range(points):
            for k in range(POINT_STEPS[point - 1] if point else 0, POINT_STEPS[point]):
                ahead, _ = step_ahead(ahead, m, noise, step_of_day + k + 1)
            store_row(reading_mgdl(ahead), readings_mgdl[point], block)
    return readings_mgdl


@kernel
def foresee(tracked: Tracked, foreseen: Foreseen, aims: Aims, tuning: Any, noise: Noise) -> None:
    """Fill in the forecasts, and the cost that suits them."""
    for block in range(len(tracked.models)):
        _foresee_block(tracked, foreseen, block, tuning, noise)
        _aim(tracked, aims, block, tuning, foreseen.food_mgdl)


@inlined
def _foresee_block(
    tracked: Tracked, foreseen: Foreseen, block: int, tuning: Any, noise: Noise
) -> None:
    (ahead, step_of_day), m = _set_out(tracked, block), load_block(Model, tracked.models, block)
    meal_doubt = tuning.meal_doubt_sd * load_row(tracked.meal_surplus_sd, block)
    insulin_doubt = tuning.insulin_doubt_sd * load_row(tracked.insulin_surplus_sd, block)
    store_row(insulin_doubt, foreseen.insulin_doubt, block)
    by_meals = by_hidden_food = by_insulin = food_mgdl = none = 0 * m.basal_u
    falls, acted_u = (
        PerMove(none, none, none, none, none, none),
        as_vectors(foreseen.acted_u)[block],
    )
    for point in range(POINTS):
        for k in range(POINT_STEPS[point - 1] if point else 0, POINT_STEPS[point]):
            ahead, step = step_ahead(ahead, m, noise, step_of_day + k + 1)
            kept = step.persistence
            by_meals = mul_add(kept, by_meals, step.by_meals)
            by_hidden_food = mul_add(kept, by_hidden_food, step.by_hidden_food)
            by_insulin = mul_add(kept, by_insulin, step.by_insulin)
            falls = _fall_on(falls, step, acted_u[k:])
        doubt_mgdl = (
            meal_doubt * by_meals
            + tuning.hidden_food_doubt_share * by_hidden_food
            + insulin_doubt * max(by_insulin, 0.0)
        )
        store_row(ahead.x.glucose, foreseen.on_basal_mgdl[point], block)
        store_row(doubt_mgdl, foreseen.doubt_mgdl[point], block)
        per_unit = as_vectors(foreseen.falls_mgdl_u)[block * POINTS + point]
        for move in range(MOVES):
            per_unit[move] = falls[move] * (1 / MOVE_STEPS[move])
        for place, scored in enumerate(SCORED_POINTS):
            if point == scored:
                store_row(reading_mgdl(ahead), foreseen.readings_mgdl[place], block)
        food_mgdl = max(food_mgdl, by_meals + by_hidden_food)
    store_row(food_mgdl, foreseen.food_mgdl, block)


@inlined
def _fall_on(falls: PerMove, step: Effects, acted_u: Floats) -> PerMove:
    """The falls from one unit a step during each move, a step later."""
    return PerMove(
        _fall(falls, 0, step, acted_u),
        _fall(falls, 1, step, acted_u),
        _fall(falls, 2, step, acted_u),
        _fall(falls, 3, step, acted_u),
        _fall(falls, 4, step, acted_u),
        _fall(falls, 5, step, acted_u),
    )


@inlined
def _fall(falls: PerMove, move: int, step: Effects, acted_u: Floats) -> float:
    acting_u = acted_u[_MOVING_STEPS - _EDGES[move]] - acted_u[_MOVING_STEPS - _EDGES[move + 1]]
    return mul_add(step.persistence, falls[move], step.per_further_u * acting_u)


@inlined
def _aim(tracked: Tracked, aims: Aims, block: int, tuning: Any, food_mgdl: Floats) -> None:
    context = load_block(Context, tracked.context, block)
    raised_mgdl = tuning.exercise_floor_mgdl * context.exertion + context.adaptation_mgdl
    by_misfit_mgdl = tuning.floor_by_misfit_mgdl * (load_row(tracked.misfit, block) - 1)
    for point in range(POINTS):
        store_row(tuning.target_mgdl + raised_mgdl, aims.target_mgdl[point], block)
        store_row(1.0, aims.weight[point], block)
        store_row(tuning.floor_mgdl + raised_mgdl + by_misfit_mgdl, aims.floor_mgdl[point], block)
    store_row(tuning.floor_weight, aims.floor_weight, block)
    for index in range(block * WIDTH, min((block + 1) * WIDTH, len(tracked.misfit))):
        # With no food to meet, a bolus borrowed from the next hours' basal is all risk and no gain.
        fasting = np.exp(-food_mgdl[index] / tuning.fed_mgdl)
        first_effort = tuning.effort_weight + tuning.fasting_effort_weight * fasting
        # Effort is counted in the glucose that a dose moves, so one weight suits every patient.
        per_u_mgdl = load(Model, tracked.models, block, index % WIDTH).insulin_mgdl_u
        for move in range(MOVES):
            effort = tuning.later_effort_weight if move else first_effort
            aims.effort_per_u2[move, index] = effort * per_u_mgdl**2 / MOVE_STEPS[move]


@kernel
def plan_moves(
    foreseen: Foreseen, aims: Aims, plan: Plan, problem: Problem, work: Workspace
) -> None:
    """The last block's `problem` is left as it was posed."""
    guess = np.empty((MOVES, WIDTH))
    for block in range(len(foreseen.falls_mgdl_u) // POINTS):
        _plan_block(foreseen, aims, plan, block, problem, guess, work)


@inlined
def _plan_block(
    foreseen: Foreseen,
    aims: Aims,
    plan: Plan,
    block: int,
    problem: Problem,
    guess: Floats,
    work: Workspace,
) -> None:
    posed, moves_u = sized(problem, work, MOVES, POINTS)[0], as_vectors(guess)
    strength = 1 + load_row(foreseen.insulin_doubt, block)
    _pose(foreseen, aims, plan, block, strength, posed, work)
    for move in range(MOVES):
        moves_u[move] = load_row(plan.moves_u[move], block)
    solve(problem, MOVES, POINTS, load_row(aims.floor_weight, block), guess, work)
    for move in range(MOVES):
        store_row(moves_u[move], plan.moves_u[move], block)
    for point in range(POINTS):
        fall_mgdl = 0.0
        for move in range(MOVES):
            fall_mgdl += posed.rows[point, move] * moves_u[move]
        planned_mgdl = load_row(foreseen.on_basal_mgdl[point], block) - fall_mgdl / strength
        cautious_mgdl = posed.limits[point] + load_row(aims.floor_mgdl[point], block) - fall_mgdl
        store_row(planned_mgdl, plan.planned_mgdl[point], block)
        store_row(cautious_mgdl, plan.cautious_mgdl[point], block)


@inlined
def _pose(
    foreseen: Foreseen,
    aims: Aims,
    plan: Plan,
    block: int,
    strength: float,
    problem: Problem,
    work: Workspace,
) -> None:
    """Track the target with the expected forecast, and keep a cautious one above the floor."""
    falls_mgdl_u = vectors_shaped(foreseen.falls_mgdl_u[block * POINTS :], (POINTS, MOVES))
    offs_mgdl, weights = as_vectors(work.excess), as_vectors(work.weights)
    for point in range(POINTS):
        expected_mgdl = load_row(foreseen.on_basal_mgdl[point], block)
        offs_mgdl[point] = expected_mgdl - load_row(aims.target_mgdl[point], block)
        weights[point] = load_row(aims.weight[point], block)
        cautious_mgdl = expected_mgdl - load_row(foreseen.doubt_mgdl[point], block)
        problem.limits[point] = cautious_mgdl - load_row(aims.floor_mgdl[point], block)
        for move in range(MOVES):
            problem.rows[point, move] = strength * falls_mgdl_u[point, move]
    sum_squares(falls_mgdl_u, offs_mgdl, weights, problem.hessian, problem.gradient)
    most_u = load_row(plan.most_u, block)
    for move in range(MOVES):
        problem.hessian[move, move] += load_row(aims.effort_per_u2[move], block)
        problem.lower[move] = load_row(plan.least_u[move], block)
        problem.upper[move] = max(most_u, 0.0)
    problem.upper[0] = max(most_u, problem.lower[0])
