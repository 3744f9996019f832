"""Looking ahead from each lane's estimate, and solving its quadratic programme."""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, add_scaled, load
from base.kernels.vectors import load_block, store_block
from controllers.mpc.solver import Problem, Workspace, solve
from controllers.mpc.tracking import Context, Tracked
from predictors.compartmental import estimator as at
from predictors.compartmental.estimator import Estimate, Noise
from predictors.compartmental.model import Food, Insulin, Model, absorb_insulin
from predictors.compartmental.outlook import look_ahead, reading_mgdl, set_out, step_ahead
from sim.history import STEP_MIN

MOVE_STEPS = (1, 2, 4, 9, 20, 48)  # insulin is constant within a move, and basal after the last
MOVES = len(MOVE_STEPS)
# The steps ahead at which the cost is taken. The far ones are for insulin that acts through a slow
# liver, and would otherwise cause a low long after the meal.
POINT_STEPS = (3, 6, 9, 12, 15, 18, 22, 26, 30, 35, 40, 46, 52, 60, 68, 78, 90, 102, 120)
POINTS = len(POINT_STEPS)
AHEAD_MIN = tuple(STEP_MIN * each for each in POINT_STEPS)
"""How far ahead each point of a forecast lies."""
HORIZON_STEPS = POINT_STEPS[-1]
SCORED_POINTS = (POINT_STEPS.index(6), POINT_STEPS.index(12))  # 30 and 60 minutes


class Foreseen(NamedTuple):
    """What would come of basal alone, and of each move. Shaped (lanes, points) unless it says."""

    offsets_mgdl: Floats  # (points, lanes): what the predictor adds to the model's forecast
    move_actions_u: Floats  # blocks of `PerMove`, for each step of each block of lanes
    on_basal_mgdl: Floats
    doubt_mgdl: Floats  # how much lower it is if food falls short and insulin is strong
    falls_mgdl_u: Floats  # a block of `PerMove` for each point of each block: the fall from a unit
    insulin_doubt: Floats  # (lanes,): by how much the moves are then stronger
    readings_mgdl: Floats  # (scored points, lanes): what the model alone expects of the sensor


class Aims(NamedTuple):
    """The terms of the cost. Shaped (lanes, points) unless it says."""

    target_mgdl: Floats
    weight: Floats
    floor_mgdl: Floats  # what the cautious forecast is to stay above
    floor_weight: Floats  # (lanes,)
    effort_per_u2: Floats  # (lanes, moves)


class Plan(NamedTuple):
    """Bounds going in, moves and forecasts coming out. Insulin is counted above the schedule."""

    most_u: Floats  # in the first move
    least_u: Floats  # (lanes, moves)
    moves_u: Floats  # (lanes, moves); NaN if the solver failed
    planned_mgdl: Floats  # (lanes, points): with the moves
    cautious_mgdl: Floats  # (lanes, points): the same, doubted


class PerMove(NamedTuple):
    first: float
    second: float
    third: float
    fourth: float
    fifth: float
    last: float


class Point(NamedTuple):
    """The forecast at one point if basal continues, and its causes. All in mg/dL."""

    glucose: float
    reading: float
    by_meals: float
    by_hidden_food: float
    by_insulin: float  # a fall


class Desk(NamedTuple):
    """Scratch space, reused for block after block."""

    estimates: Floats  # one block of `Estimate`
    points: Floats  # a block of `Point` for each point


def empty_foreseen(models: Floats, lanes: int) -> Foreseen:
    return Foreseen(
        offsets_mgdl=np.zeros((POINTS, lanes)),
        move_actions_u=_move_actions(models),
        on_basal_mgdl=np.zeros((lanes, POINTS)),
        doubt_mgdl=np.zeros((lanes, POINTS)),
        falls_mgdl_u=np.zeros((len(models) * POINTS, MOVES, WIDTH)),
        insulin_doubt=np.zeros(lanes),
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
    target_mgdl, weight, floor_mgdl = np.ones((3, lanes, POINTS))
    return Aims(target_mgdl, weight, floor_mgdl, np.zeros(lanes), np.zeros((lanes, MOVES)))


def empty_plan(lanes: int) -> Plan:
    (least_u, moves_u), levels_mgdl = np.zeros((2, lanes, MOVES)), np.zeros((2, lanes, POINTS))
    return Plan(np.zeros(lanes), least_u, moves_u, levels_mgdl[0], levels_mgdl[1])


def empty_desk() -> Desk:
    return Desk(np.zeros((1, at.SIZE, WIDTH)), np.zeros((POINTS, len(Point._fields), WIDTH)))


@kernel
def _move_actions(models: Floats) -> Floats:
    """For one unit spread over each move, the units that act in each step."""
    acting_u = np.empty((len(models) * HORIZON_STEPS, MOVES, WIDTH))
    for index in range(len(models) * WIDTH):
        block, lane = divmod(index, WIDTH)
        m, start = load(Model, models, block, lane), 0
        for move, steps in enumerate(MOVE_STEPS):
            insulin = Insulin(0.0, 0.0, 0.0, 0.0, 0.0)
            for k in range(HORIZON_STEPS):
                extra_u = 1 / steps if start <= k < start + steps else 0.0
                row = block * HORIZON_STEPS + k
                insulin, acting_u[row, move, lane] = absorb_insulin(insulin, extra_u, m)
            start += steps
    return acting_u


@kernel
def forecast_readings(tracked: Tracked, noise: Noise, points: int) -> Floats:
    """What the model expects the sensor to show at the first points, shaped (points, lanes)."""
    each_step_mgdl = np.empty(POINT_STEPS[points - 1])
    readings_mgdl = np.empty((points, len(tracked.estimates)))
    for index in range(len(tracked.estimates)):
        block, lane = divmod(index, WIDTH)
        on_board = (
            load(Insulin, tracked.insulin, block, lane),
            load(Food, tracked.food, block, lane),
        )
        m = load(Model, tracked.models, block, lane)
        step_of_day = int(load(Context, tracked.context, block, lane).step_of_day)
        look_ahead(tracked.estimates[index], on_board, m, noise, step_of_day, each_step_mgdl)
        for point in range(points):
            readings_mgdl[point, index] = each_step_mgdl[POINT_STEPS[point] - 1]
    return readings_mgdl


@kernel
def foresee(
    tracked: Tracked, foreseen: Foreseen, aims: Aims, tuning: Any, noise: Noise, desk: Desk
) -> None:
    """Fill in the forecasts, and the cost that suits them."""
    lanes = len(tracked.estimates)
    for block in range(len(tracked.models)):
        for lane in range(WIDTH):
            index = min(block * WIDTH + lane, lanes - 1)
            for place in range(at.SIZE):
                desk.estimates[0, place, lane] = tracked.estimates[index, place]
        _foresee_block(tracked, foreseen, block, noise, desk)
        for index in range(block * WIDTH, min((block + 1) * WIDTH, lanes)):
            food_mgdl = _doubt_lane(tracked, foreseen, index, tuning, desk)
            _aim_lane(tracked, aims, index, tuning, food_mgdl)


@inlined
def _foresee_block(
    tracked: Tracked, foreseen: Foreseen, block: int, noise: Noise, desk: Desk
) -> None:
    m = load_block(Model, tracked.models, block)
    ahead = set_out(
        load_block(Estimate, desk.estimates, 0),
        load_block(Insulin, tracked.insulin, block),
        load_block(Food, tracked.food, block),
    )
    step_of_day = int(load(Context, tracked.context, block, 0).step_of_day)
    by_meals = by_hidden_food = by_insulin = none = 0 * m.basal_u
    falls = nothing = PerMove(none, none, none, none, none, none)
    for point in range(POINTS):
        for k in range(POINT_STEPS[point - 1] if point else 0, POINT_STEPS[point]):
            ahead, step = step_ahead(ahead, m, noise, step_of_day + k + 1)
            kept = step.persistence
            by_meals = kept * by_meals + step.by_meals
            by_hidden_food = kept * by_hidden_food + step.by_hidden_food
            by_insulin = kept * by_insulin + step.by_insulin
            acting_u = load_block(PerMove, foreseen.move_actions_u, block * HORIZON_STEPS + k)
            falls = add_scaled(add_scaled(nothing, kept, falls), step.per_further_u, acting_u)
        levels = ahead.x.glucose, reading_mgdl(ahead), by_meals, by_hidden_food, by_insulin
        store_block(levels, desk.points, point)
        store_block(falls, foreseen.falls_mgdl_u, block * POINTS + point)


@inlined
def _doubt_lane(tracked: Tracked, foreseen: Foreseen, index: int, tuning: Any, desk: Desk) -> float:
    """Returns the largest rise that food is still to cause."""
    lane, P = index % WIDTH, tracked.covariances[index]
    for place, point in enumerate(SCORED_POINTS):
        foreseen.readings_mgdl[place, index] = load(Point, desk.points, point, lane).reading
    meal_doubt = tuning.meal_doubt_sd * np.sqrt(P[at.MEAL_SURPLUS, at.MEAL_SURPLUS])
    insulin_doubt = tuning.insulin_doubt_sd * np.sqrt(P[at.INSULIN_SURPLUS, at.INSULIN_SURPLUS])
    foreseen.insulin_doubt[index], food_mgdl = insulin_doubt, 0.0
    for point in range(POINTS):
        there = load(Point, desk.points, point, lane)
        foreseen.on_basal_mgdl[index, point] = there.glucose
        foreseen.doubt_mgdl[index, point] = (
            meal_doubt * there.by_meals
            + tuning.hidden_food_doubt_share * there.by_hidden_food
            + insulin_doubt * max(there.by_insulin, 0.0)
        )
        food_mgdl = max(food_mgdl, there.by_meals + there.by_hidden_food)
    return food_mgdl


@inlined
def _aim_lane(tracked: Tracked, aims: Aims, index: int, tuning: Any, food_mgdl: float) -> None:
    block, lane = divmod(index, WIDTH)
    context = load(Context, tracked.context, block, lane)
    raised_mgdl = tuning.exercise_floor_mgdl * context.exertion + context.adaptation_mgdl
    by_misfit_mgdl = tuning.floor_by_misfit_mgdl * (tracked.misfit[index] - 1)
    for point in range(POINTS):
        aims.target_mgdl[index, point] = tuning.target_mgdl + raised_mgdl
        aims.weight[index, point] = 1.0
        aims.floor_mgdl[index, point] = tuning.floor_mgdl + raised_mgdl + by_misfit_mgdl
    aims.floor_weight[index] = tuning.floor_weight
    # With no food to meet, a bolus borrowed from the next hours' basal is all risk and no gain.
    first_effort = tuning.effort_weight + tuning.fasting_effort_weight * np.exp(
        -food_mgdl / tuning.fed_mgdl
    )
    # Effort is counted in the glucose that a dose moves, so one weight suits every patient.
    m = load(Model, tracked.models, block, lane)
    for move in range(MOVES):
        effort = tuning.later_effort_weight if move else first_effort
        aims.effort_per_u2[index, move] = effort * m.insulin_mgdl_u**2 / MOVE_STEPS[move]


@kernel
def plan_moves(
    foreseen: Foreseen, aims: Aims, plan: Plan, problem: Problem, work: Workspace
) -> None:
    """The last lane's `problem` is left as it was posed."""
    for index in range(len(plan.moves_u)):
        _plan_lane(foreseen, aims, plan, index, problem, work)


@inlined
def _plan_lane(
    foreseen: Foreseen, aims: Aims, plan: Plan, index: int, problem: Problem, work: Workspace
) -> None:
    _pose(foreseen, aims, plan, index, problem)
    moves_u = plan.moves_u[index]
    if np.isnan(moves_u[0]):
        moves_u[:] = 0.0
    if not solve(problem, aims.floor_weight[index], moves_u, work):
        moves_u[:] = np.nan
    for point in range(POINTS):
        fall_mgdl = 0.0
        for move in range(MOVES):
            fall_mgdl += problem.rows[point, move] * moves_u[move]
        plan.planned_mgdl[index, point] = foreseen.on_basal_mgdl[index, point] - fall_mgdl / (
            1 + foreseen.insulin_doubt[index]
        )
        plan.cautious_mgdl[index, point] = (
            problem.limits[point] + aims.floor_mgdl[index, point] - fall_mgdl
        )


@inlined
def _pose(foreseen: Foreseen, aims: Aims, plan: Plan, index: int, problem: Problem) -> None:
    """Track the target with the expected forecast, and keep a cautious one above the floor."""
    block, lane = divmod(index, WIDTH)
    problem.hessian[:] = 0.0
    problem.gradient[:] = 0.0
    for point in range(POINTS):
        fall_mgdl_u = load(PerMove, foreseen.falls_mgdl_u, block * POINTS + point, lane)
        expected_mgdl, weight = foreseen.on_basal_mgdl[index, point], aims.weight[index, point]
        off_mgdl = expected_mgdl - aims.target_mgdl[index, point]
        for move in range(MOVES):
            weighted = weight * fall_mgdl_u[move]
            problem.gradient[move] -= weighted * off_mgdl
            for other in range(MOVES):
                problem.hessian[move, other] += weighted * fall_mgdl_u[other]
            problem.rows[point, move] = (1 + foreseen.insulin_doubt[index]) * fall_mgdl_u[move]
        cautious_mgdl = expected_mgdl - foreseen.doubt_mgdl[index, point]
        problem.limits[point] = cautious_mgdl - aims.floor_mgdl[index, point]
    for move in range(MOVES):
        problem.hessian[move, move] += aims.effort_per_u2[index, move]
        problem.lower[move] = plan.least_u[index, move]
        problem.upper[move] = max(plan.most_u[index], 0.0)
    problem.upper[0] = max(plan.most_u[index], plan.least_u[index, 0])
