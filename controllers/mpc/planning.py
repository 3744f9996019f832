"""Turning each lane's outlook into a quadratic programme, and solving it."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, add_scaled, load
from base.kernels.vectors import load_block, store_block
from controllers.mpc.solver import Problem, Workspace, allocate, solve
from controllers.mpc.tracking import Context, Tracked
from controllers.mpc.tuning import Tuning
from predictors.compartmental import estimator as at
from predictors.compartmental.estimator import Estimate, Noise
from predictors.compartmental.model import Food, Insulin, Model, absorb_insulin
from predictors.compartmental.outlook import look_ahead, reading_mgdl, set_out, step_ahead

MOVE_STEPS = (1, 2, 4, 9, 20, 48)  # insulin is constant within a move, and basal after the last
MOVES = len(MOVE_STEPS)
# The steps ahead at which the cost is taken. The far ones are for insulin that acts through a slow
# liver, and would otherwise cause a low long after the meal.
POINT_STEPS = (3, 6, 9, 12, 15, 18, 22, 26, 30, 35, 40, 46, 52, 60, 68, 78, 90, 102, 120)
POINTS = len(POINT_STEPS)
HORIZON_STEPS = POINT_STEPS[-1]
SCORED_POINTS = (POINT_STEPS.index(6), POINT_STEPS.index(12))  # 30 and 60 minutes


class Plan(NamedTuple):
    """Per lane: bounds and advice going in, moves and forecasts coming out.

    Insulin is counted above the basal rate.
    """

    most_u: Floats  # in the first move
    offsets_mgdl: Floats  # (points, lanes): what the predictor adds to the model's forecast
    move_actions_u: Floats  # blocks of `PerMove`, for each step of each block of lanes
    moves_u: Floats  # (lanes, moves); NaN if the solver failed
    on_basal_mgdl: Floats  # (lanes, points): the forecast if basal simply continues
    planned_mgdl: Floats  # (lanes, points): with the moves
    cautious_mgdl: Floats  # (lanes, points): the same if food falls short and insulin is strong
    floor_mgdl: Floats  # what that is to stay above
    readings_mgdl: Floats  # (scored points, lanes): what the model alone expects of the sensor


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


class Aim(NamedTuple):
    """The target, and the shares by which the cautious forecast departs from the expected one."""

    target_mgdl: float
    meal_doubt: float
    hidden_food_doubt: float
    insulin_doubt: float


class Desk(NamedTuple):
    """Scratch space, reused for block after block and lane after lane."""

    estimates: Floats  # one block of `Estimate`
    points: Floats  # a block of `Point` for each point
    falls_mgdl_u: Floats  # and one of `PerMove`: how far a unit in each move lowers glucose there
    problem: Problem
    work: Workspace


def empty_plan(models: Floats, lanes: int) -> Plan:
    return Plan(
        most_u=np.zeros(lanes),
        offsets_mgdl=np.zeros((POINTS, lanes)),
        move_actions_u=_move_actions(models),
        moves_u=np.zeros((lanes, MOVES)),
        on_basal_mgdl=np.zeros((lanes, POINTS)),
        planned_mgdl=np.zeros((lanes, POINTS)),
        cautious_mgdl=np.zeros((lanes, POINTS)),
        floor_mgdl=np.zeros(lanes),
        readings_mgdl=np.zeros((len(SCORED_POINTS), lanes)),
    )


def empty_desk() -> Desk:
    shapes = (1, at.SIZE), (POINTS, len(Point._fields)), (POINTS, MOVES)
    estimates, points, falls_mgdl_u = (np.zeros((*shape, WIDTH)) for shape in shapes)
    return Desk(estimates, points, falls_mgdl_u, *allocate(MOVES, POINTS))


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
def plan_moves(tracked: Tracked, plan: Plan, tuning: Tuning, noise: Noise, desk: Desk) -> None:
    """The last lane's problem is left on the desk."""
    lanes = len(plan.moves_u)
    for block in range(len(tracked.models)):
        for lane in range(WIDTH):
            index = min(block * WIDTH + lane, lanes - 1)
            for place in range(at.SIZE):
                desk.estimates[0, place, lane] = tracked.estimates[index, place]
        _foresee_block(tracked, plan.move_actions_u, block, noise, desk)
        for index in range(block * WIDTH, min((block + 1) * WIDTH, lanes)):
            _plan_lane(tracked, plan, index, tuning, desk)


@inlined
def _foresee_block(
    tracked: Tracked, move_actions_u: Floats, block: int, noise: Noise, desk: Desk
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
            acting_u = load_block(PerMove, move_actions_u, block * HORIZON_STEPS + k)
            falls = add_scaled(add_scaled(nothing, kept, falls), step.per_further_u, acting_u)
        levels = ahead.x.glucose, reading_mgdl(ahead), by_meals, by_hidden_food, by_insulin
        store_block(levels, desk.points, point)
        store_block(falls, desk.falls_mgdl_u, point)


@inlined
def _plan_lane(tracked: Tracked, plan: Plan, index: int, tuning: Tuning, desk: Desk) -> None:
    block, lane = divmod(index, WIDTH)
    problem, P = desk.problem, tracked.covariances[index]
    for place, point in enumerate(SCORED_POINTS):
        plan.readings_mgdl[place, index] = load(Point, desk.points, point, lane).reading
    context = load(Context, tracked.context, block, lane)
    raised_mgdl = tuning.exercise_floor_mgdl * context.exertion + context.adaptation_mgdl
    by_misfit_mgdl = tuning.floor_by_misfit_mgdl * (tracked.misfit[index] - 1)
    plan.floor_mgdl[index] = tuning.floor_mgdl + raised_mgdl + by_misfit_mgdl
    aim = Aim(
        tuning.target_mgdl + raised_mgdl,
        tuning.meal_doubt_sd * np.sqrt(P[at.MEAL_SURPLUS, at.MEAL_SURPLUS]),
        tuning.hidden_food_doubt_share,
        tuning.insulin_doubt_sd * np.sqrt(P[at.INSULIN_SURPLUS, at.INSULIN_SURPLUS]),
    )
    _pose_glucose_cost(desk, plan, index, aim)
    food_mgdl = 0.0
    for point in range(POINTS):
        there = load(Point, desk.points, point, lane)
        food_mgdl = max(food_mgdl, there.by_meals + there.by_hidden_food)
    # With no food to meet, a bolus borrowed from the next hours' basal is all risk and no gain.
    first_effort = tuning.effort_weight + tuning.fasting_effort_weight * np.exp(
        -food_mgdl / tuning.fed_mgdl
    )
    m = load(Model, tracked.models, block, lane)
    _pose_insulin_limits(m, plan.most_u[index], (first_effort, tuning.later_effort_weight), problem)

    moves_u = plan.moves_u[index]
    if np.isnan(moves_u[0]):
        moves_u[:] = 0.0
    if not solve(problem, tuning.floor_weight, moves_u, desk.work):
        moves_u[:] = np.nan
    for point in range(POINTS):
        fall_mgdl = 0.0
        for move in range(MOVES):
            fall_mgdl += problem.rows[point, move] * moves_u[move]
        plan.planned_mgdl[index, point] = plan.on_basal_mgdl[index, point] - fall_mgdl / (
            1 + aim.insulin_doubt
        )
        plan.cautious_mgdl[index, point] = (
            problem.limits[point] + plan.floor_mgdl[index] - fall_mgdl
        )


@inlined
def _pose_glucose_cost(desk: Desk, plan: Plan, index: int, aim: Aim) -> None:
    """Track the target with the expected forecast, and keep a cautious one above the floor."""
    problem, lane = desk.problem, index % WIDTH
    problem.hessian[:] = 0.0
    problem.gradient[:] = 0.0
    for point in range(POINTS):
        there = load(Point, desk.points, point, lane)
        fall_mgdl_u = load(PerMove, desk.falls_mgdl_u, point, lane)
        expected_mgdl = there.glucose + plan.offsets_mgdl[point, index]
        for move in range(MOVES):
            problem.gradient[move] -= fall_mgdl_u[move] * (expected_mgdl - aim.target_mgdl)
            for other in range(MOVES):
                problem.hessian[move, other] += fall_mgdl_u[move] * fall_mgdl_u[other]
            problem.rows[point, move] = (1 + aim.insulin_doubt) * fall_mgdl_u[move]
        doubt_mgdl = (
            aim.meal_doubt * there.by_meals
            + aim.hidden_food_doubt * there.by_hidden_food
            + aim.insulin_doubt * max(there.by_insulin, 0.0)
        )
        problem.limits[point] = expected_mgdl - doubt_mgdl - plan.floor_mgdl[index]
        plan.on_basal_mgdl[index, point] = expected_mgdl


@inlined
def _pose_insulin_limits(
    m: Model, most_u: float, efforts: tuple[float, float], problem: Problem
) -> None:
    """Effort is counted in the glucose that a dose moves, so one weight suits every patient."""
    for move in range(MOVES):
        effort = efforts[1] if move else efforts[0]
        problem.hessian[move, move] += effort * m.insulin_mgdl_u**2 / MOVE_STEPS[move]
        problem.lower[move] = -m.basal_u * MOVE_STEPS[move]
        problem.upper[move] = max(most_u, 0.0)
    problem.upper[0] = max(most_u, -m.basal_u)
