"""Turning each lane's outlook into a quadratic programme, and solving it."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, add_scaled, load
from controllers.mpc.solver import Problem, Workspace, allocate, solve
from controllers.mpc.tracking import Context, Tracked
from controllers.mpc.tuning import Cost, Tuning
from predictors.minimal import estimator as at
from predictors.minimal.estimator import Noise
from predictors.minimal.model import Food, Insulin, Model, absorb_insulin, daily_wave
from predictors.minimal.outlook import Outlook, empty_outlook, look_ahead

MOVE_STEPS = (1, 2, 4, 9, 20, 48)  # insulin is constant within a move, and basal after the last
MOVES = len(MOVE_STEPS)
# The steps ahead at which the cost is taken. The far ones are for insulin that acts through a slow
# liver, and would otherwise cause a low long after the meal.
POINT_STEPS = (3, 6, 9, 12, 15, 18, 22, 26, 30, 35, 40, 46, 52, 60, 68, 78, 90, 102, 120)
POINTS = len(POINT_STEPS)
HORIZON_STEPS = POINT_STEPS[-1]
SCORED_POINTS = (POINT_STEPS.index(6), POINT_STEPS.index(12))  # 30 and 60 minutes
_BEDTIME_STEP = 264  # 22:00


class Plan(NamedTuple):
    """Per lane: bounds and advice going in, moves and forecasts coming out.

    Insulin is counted above the basal rate.
    """

    meal_doubt: Floats  # in SDs of the announced food's size
    most_u: Floats  # in the first move
    announced_g: Floats
    offsets_mgdl: Floats  # (points, lanes): what the predictor adds to the model's forecast
    move_actions_u: Floats  # (lanes, steps, moves)
    moves_u: Floats  # (lanes, moves); NaN if the solver failed
    on_basal_mgdl: Floats  # (lanes, points): the forecast if basal simply continues
    planned_mgdl: Floats  # (lanes, points): with the moves
    cautious_mgdl: Floats  # (lanes, points): the same if food falls short and insulin is strong
    floor_mgdl: Floats  # what that is to stay above
    readings_mgdl: Floats  # (scored points, lanes): what the model alone expects of the sensor


class Desk(NamedTuple):
    """Scratch space, reused for lane after lane."""

    outlook: Outlook
    problem: Problem
    work: Workspace


def empty_plan(models: Floats, misfit: Floats, cost: Cost) -> Plan:
    lanes = len(misfit)
    return Plan(
        meal_doubt=np.array([cost.meal_doubt * m**cost.doubt_by_misfit for m in misfit.tolist()]),
        most_u=np.zeros(lanes),
        announced_g=np.zeros(lanes),
        offsets_mgdl=np.zeros((POINTS, lanes)),
        move_actions_u=_move_actions(models, lanes),
        moves_u=np.zeros((lanes, MOVES)),
        on_basal_mgdl=np.zeros((lanes, POINTS)),
        planned_mgdl=np.zeros((lanes, POINTS)),
        cautious_mgdl=np.zeros((lanes, POINTS)),
        floor_mgdl=np.zeros(lanes),
        readings_mgdl=np.zeros((len(SCORED_POINTS), lanes)),
    )


def empty_desk() -> Desk:
    return Desk(empty_outlook(HORIZON_STEPS), *allocate(MOVES, POINTS))


@kernel
def _move_actions(models: Floats, lanes: int) -> Floats:
    """For one unit spread over each move, the units that act in each step."""
    acting_u = np.empty((lanes, HORIZON_STEPS, MOVES))
    for index in range(lanes):
        m, start = load(Model, models, index // WIDTH, index % WIDTH), 0
        for move, steps in enumerate(MOVE_STEPS):
            insulin = Insulin(0.0, 0.0, 0.0, 0.0, 0.0)
            for k in range(HORIZON_STEPS):
                extra_u = 1 / steps if start <= k < start + steps else 0.0
                insulin, acting_u[index, k, move] = absorb_insulin(insulin, extra_u, m)
            start += steps
    return acting_u


@inlined
def _look_ahead_in_lane(tracked: Tracked, index: int, noise: Noise, outlook: Outlook) -> Model:
    block, lane = divmod(index, WIDTH)
    m = load(Model, tracked.models, block, lane)
    insulin, food = (
        load(Insulin, tracked.insulin, block, lane),
        load(Food, tracked.food, block, lane),
    )
    step_of_day = int(load(Context, tracked.context, block, lane).step_of_day)
    look_ahead(tracked.estimates[index], insulin, food, m, noise, step_of_day, outlook)
    return m


@kernel
def forecast_readings(tracked: Tracked, noise: Noise, points: int) -> Floats:
    """What the model expects the sensor to show at the first points, shaped (points, lanes)."""
    outlook = empty_outlook(POINT_STEPS[points - 1])
    readings_mgdl = np.empty((points, len(tracked.estimates)))
    for index in range(len(tracked.estimates)):
        _look_ahead_in_lane(tracked, index, noise, outlook)
        for point in range(points):
            readings_mgdl[point, index] = outlook.reading[POINT_STEPS[point] - 1]
    return readings_mgdl


@kernel
def plan_moves(tracked: Tracked, plan: Plan, tuning: Tuning, desk: Desk) -> None:
    """The last lane's problem is left on the desk."""
    for index in range(len(plan.moves_u)):
        _plan_lane(tracked, plan, index, tuning, desk)


@inlined
def _plan_lane(tracked: Tracked, plan: Plan, index: int, tuning: Tuning, desk: Desk) -> None:
    cost, problem, P = tuning.cost, desk.problem, tracked.covariances[index]
    m = _look_ahead_in_lane(tracked, index, tuning.noise, desk.outlook)
    for place, point in enumerate(SCORED_POINTS):
        plan.readings_mgdl[place, index] = desk.outlook.reading[POINT_STEPS[point] - 1]
    context = load(Context, tracked.context, index // WIDTH, index % WIDTH)
    doubt, excess_misfit = 1 + cost.wary_doubt * context.wariness, tracked.misfit[index] - 1
    meal_doubt = doubt * plan.meal_doubt[index] * np.sqrt(P[at.MEAL_SURPLUS, at.MEAL_SURPLUS])
    insulin_doubt = doubt * cost.insulin_doubt * np.sqrt(P[at.INSULIN_SURPLUS, at.INSULIN_SURPLUS])
    raised_mgdl = (
        cost.exercise_floor_mgdl * context.exertion
        + cost.wary_floor_mgdl * context.wariness
        + cost.night_floor_mgdl * daily_wave(int(context.step_of_day) - _BEDTIME_STEP)
    )
    plan.floor_mgdl[index] = (
        cost.floor_mgdl + raised_mgdl + cost.floor_by_misfit_mgdl * excess_misfit
    )
    target_mgdl = cost.target_mgdl + raised_mgdl + cost.target_by_misfit_mgdl * excess_misfit
    _pose_glucose_cost(
        desk.outlook, plan, index, cost, (meal_doubt, insulin_doubt, target_mgdl), problem
    )
    _pose_insulin_limits(m, plan, index, cost, problem)

    moves_u = plan.moves_u[index]
    if np.isnan(moves_u[0]):
        moves_u[:] = 0.0
    if not solve(problem, cost.floor_weight, moves_u, desk.work):
        moves_u[:] = np.nan
    for point in range(POINTS):
        fall_mgdl = 0.0
        for move in range(MOVES):
            fall_mgdl += problem.rows[point, move] * moves_u[move]
        plan.planned_mgdl[index, point] = plan.on_basal_mgdl[index, point] - fall_mgdl / (
            1 + insulin_doubt
        )
        plan.cautious_mgdl[index, point] = (
            problem.limits[point] + plan.floor_mgdl[index] - fall_mgdl
        )


@inlined
def _pose_glucose_cost(
    outlook: Outlook,
    plan: Plan,
    index: int,
    cost: Cost,
    caution: tuple[float, float, float],
    problem: Problem,
) -> None:
    """Track the target with the expected forecast, and keep a cautious one above the floor."""
    meal_doubt, insulin_doubt, target_mgdl = caution
    problem.hessian[:] = 0.0
    problem.gradient[:] = 0.0
    fall_mgdl_u = nothing = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # one per move
    for point in range(POINTS):
        for k in range(POINT_STEPS[point - 1] if point else 0, POINT_STEPS[point]):
            a = plan.move_actions_u[index, k]
            kept_mgdl_u = add_scaled(nothing, outlook.persistence[k], fall_mgdl_u)
            fall_mgdl_u = add_scaled(
                kept_mgdl_u, outlook.potency_mgdl_u[k], (a[0], a[1], a[2], a[3], a[4], a[5])
            )
        expected_mgdl = outlook.glucose[k] + plan.offsets_mgdl[point, index]
        error_mgdl = expected_mgdl - target_mgdl
        weight = cost.high_softening_mgdl / (cost.high_softening_mgdl + max(error_mgdl, 0.0))
        for move in range(MOVES):
            weighted = weight * fall_mgdl_u[move]
            problem.gradient[move] -= weighted * error_mgdl
            for other in range(MOVES):
                problem.hessian[move, other] += weighted * fall_mgdl_u[other]
            problem.rows[point, move] = (1 + insulin_doubt) * fall_mgdl_u[move]
        doubt_mgdl = (
            meal_doubt * outlook.by_meals[k]
            + cost.hidden_food_doubt * outlook.by_hidden_food[k]
            + insulin_doubt * max(outlook.by_insulin[k], 0.0)
        )
        problem.limits[point] = expected_mgdl - doubt_mgdl - plan.floor_mgdl[index]
        plan.on_basal_mgdl[index, point] = expected_mgdl


@inlined
def _pose_insulin_limits(m: Model, plan: Plan, index: int, cost: Cost, problem: Problem) -> None:
    """Effort is counted in the glucose that a dose moves, so one weight suits every patient."""
    first_effort = cost.meal_effort if plan.announced_g[index] > 0 else cost.correction_effort
    for move in range(MOVES):
        basal_u = m.basal_u * MOVE_STEPS[move]
        effort = cost.later_effort if move else first_effort
        problem.hessian[move, move] += effort * m.insulin_mgdl_u**2 / MOVE_STEPS[move]
        problem.lower[move] = -basal_u * (cost.last_cut_share if move == MOVES - 1 else 1.0)
        problem.upper[move] = min(max(plan.most_u[index], 0.0), cost.later_basal_multiple * basal_u)
    problem.upper[0] = max(plan.most_u[index], -m.basal_u)
