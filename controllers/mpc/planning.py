"""Turning each lane's outlook into a quadratic programme, and solving it."""

from typing import NamedTuple

import numpy as np

from controllers.mpc.solver import Problem, allocate, solve
from controllers.mpc.tracking import Tracked
from predictors.minimal import estimator as at
from predictors.minimal.estimator import Noise
from predictors.minimal.model import Food, Insulin, Model, absorb_insulin
from predictors.minimal.outlook import Outlook, empty_outlook, look_ahead
from sim.arrays import Floats, inlined, kernel
from sim.blocks import WIDTH, load

HORIZON_STEPS = 60
MOVE_STEPS = (1, 2, 3, 6, 12, 18)  # insulin is constant within a move, and basal after the last
MOVES = len(MOVE_STEPS)
POINT_STEPS = 3  # the cost is taken at every third step
POINTS = HORIZON_STEPS // POINT_STEPS


class Cost(NamedTuple):
    target_mgdl: float
    floor_mgdl: float  # the cautious forecast is to stay above this
    floor_weight: float = 60.0
    effort_weight: float = 0.05
    correction_effort_weight: float = 1.0  # on the first move when no meal is announced
    high_softening_mgdl: float = 150.0  # this far above target, an error weighs half
    meal_doubt: float = 0.8  # SDs of the announced food's size that may fail to come
    hidden_food_doubt: float = 0.4  # the share of hidden food that may fail to come
    insulin_doubt: float = 1.0  # SDs by which insulin may be stronger
    later_basal_multiple: float = 2.0  # the most that later moves may add, in basal rates


class Plan(NamedTuple):
    """Per lane: bounds going in, moves coming out. Insulin is counted above basal."""

    most_u: Floats  # in the first move
    announced_g: Floats
    offsets_mgdl: Floats  # (points, lanes): what the predictor adds to the model's forecast
    move_actions_u: Floats  # (lanes, steps, moves)
    moves_u: Floats  # (lanes, moves); NaN if the solver failed


@inlined
def fill_move_actions(m: Model, acting_u: Floats) -> None:
    """For one unit spread over each move, the units that act in each step: (steps, moves)."""
    start = 0
    for move in range(MOVES):
        insulin = Insulin(0.0, 0.0, 0.0, 0.0)
        for k in range(HORIZON_STEPS):
            extra_u = 1 / MOVE_STEPS[move] if start <= k < start + MOVE_STEPS[move] else 0.0
            insulin, acting_u[k, move] = absorb_insulin(insulin, extra_u, m)
        start += MOVE_STEPS[move]


@kernel
def move_actions(models: Floats, lanes: int) -> Floats:
    acting_u = np.empty((lanes, HORIZON_STEPS, MOVES))
    for index in range(lanes):
        fill_move_actions(load(Model, models, index // WIDTH, index % WIDTH), acting_u[index])
    return acting_u


@inlined
def look_ahead_in_lane(tracked: Tracked, index: int, noise: Noise, outlook: Outlook) -> Model:
    block, lane = divmod(index, WIDTH)
    m = load(Model, tracked.models, block, lane)
    insulin = load(Insulin, tracked.insulin, block, lane)
    food = load(Food, tracked.food, block, lane)
    look_ahead(tracked.estimates[index], insulin, food, m, noise, outlook)
    return m


@kernel
def forecast_readings(tracked: Tracked, noise: Noise, points: int) -> Floats:
    """What the model expects the sensor to show at the first points, shaped (points, lanes)."""
    outlook = empty_outlook(points * POINT_STEPS)
    readings_mgdl = np.empty((points, len(tracked.estimates)))
    for index in range(len(tracked.estimates)):
        look_ahead_in_lane(tracked, index, noise, outlook)
        for point in range(points):
            readings_mgdl[point, index] = outlook.reading[(point + 1) * POINT_STEPS - 1]
    return readings_mgdl


@kernel
def plan_moves(tracked: Tracked, plan: Plan, noise: Noise, cost: Cost) -> None:
    outlook = empty_outlook(HORIZON_STEPS)
    problem, work = allocate(MOVES, POINTS)
    fall_mgdl_u = np.empty(MOVES)
    for index in range(len(plan.moves_u)):
        m = look_ahead_in_lane(tracked, index, noise, outlook)
        _pose_glucose_cost(
            tracked.covariances[index], outlook, plan, index, cost, fall_mgdl_u, problem
        )
        _pose_insulin_limits(m, plan, index, cost, problem)
        moves_u = plan.moves_u[index]
        if np.isnan(moves_u[0]):
            moves_u[:] = 0.0
        if not solve(problem, cost.floor_weight, moves_u, work):
            moves_u[:] = np.nan


@inlined
def _pose_glucose_cost(
    P: Floats,
    outlook: Outlook,
    plan: Plan,
    index: int,
    cost: Cost,
    fall_mgdl_u: Floats,
    problem: Problem,
) -> None:
    """Track the target with the expected forecast, and keep a cautious one above the floor."""
    meal_doubt = cost.meal_doubt * np.sqrt(P[at.MEAL_SURPLUS, at.MEAL_SURPLUS])
    insulin_doubt = cost.insulin_doubt * np.sqrt(P[at.INSULIN_SURPLUS, at.INSULIN_SURPLUS])
    problem.hessian[:] = 0.0
    problem.gradient[:] = 0.0
    fall_mgdl_u[:] = 0.0
    for k in range(HORIZON_STEPS):
        for move in range(MOVES):
            acting_mgdl = outlook.potency_mgdl_u[k] * plan.move_actions_u[index, k, move]
            fall_mgdl_u[move] = outlook.persistence[k] * fall_mgdl_u[move] + acting_mgdl
        if (k + 1) % POINT_STEPS:
            continue
        point = k // POINT_STEPS
        expected_mgdl = outlook.glucose[k] + plan.offsets_mgdl[point, index]
        error_mgdl = expected_mgdl - cost.target_mgdl
        weight = 1 / (1 + max(error_mgdl, 0.0) / cost.high_softening_mgdl)
        for move in range(MOVES):
            problem.gradient[move] -= weight * error_mgdl * fall_mgdl_u[move]
            for other in range(MOVES):
                problem.hessian[move, other] += weight * fall_mgdl_u[move] * fall_mgdl_u[other]
            problem.rows[point, move] = (1 + insulin_doubt) * fall_mgdl_u[move]
        doubt_mgdl = (
            meal_doubt * outlook.by_meals[k]
            + cost.hidden_food_doubt * outlook.by_hidden_food[k]
            + insulin_doubt * max(outlook.by_insulin[k], 0.0)
        )
        problem.limits[point] = expected_mgdl - doubt_mgdl - cost.floor_mgdl


@inlined
def _pose_insulin_limits(m: Model, plan: Plan, index: int, cost: Cost, problem: Problem) -> None:
    """Effort is counted in the glucose that a dose moves, so one weight suits every patient."""
    for move in range(MOVES):
        basal_u = m.basal_u * MOVE_STEPS[move]
        corrects = move > 0 or plan.announced_g[index] == 0
        weight = cost.correction_effort_weight if corrects else cost.effort_weight
        problem.hessian[move, move] += weight * m.insulin_mgdl_u**2 / MOVE_STEPS[move]
        problem.lower[move] = -basal_u
        problem.upper[move] = min(plan.most_u[index], cost.later_basal_multiple * basal_u)
    problem.upper[0] = plan.most_u[index]
