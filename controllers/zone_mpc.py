"""The velocity-weighted zone MPC of Gondhalekar, Dassau and Doyle 2018."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH
from base.settings.units import Glucose, Number
from controllers.built_in import BuiltIn, Pace
from controllers.mpc.solver import Problem, Workspace, allocate, solve
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup

SET_POINT_MGDL = 110.0
OBSERVER_GAIN = np.array([1.28512, 1.00982, 0.76026])
INPUT_GAIN = 1800 * -0.002205  # over daily insulin: 1800 K, with the safety factor 1.5
_POLYNOMIAL = (2.91, -2.822625, 0.9126005)
_HORIZON, _MOVES = 9, 5
_ROWS = 3 * _HORIZON + _MOVES
_R_DOWN, _LEAST_Q = 100.0, 1e-6
_MEMORY_STEPS = 96
_ADULT_DAILY_U = 50.0


class Lanes(NamedTuple):
    state: Floats  # (3, lanes): glucose above the set point two steps ahead, one ahead, and now
    gain: Floats
    size: Floats  # 1 for an adult
    basal_u: Floats
    correction_mgdl_u: Floats
    meal_boluses_u: Floats  # (steps, lanes), newest first
    deviations_u: Floats


class _Cost(NamedTuple):
    zone_top_mgdl: float
    R_up: float
    velocity_weight: float
    level_by: Floats  # (steps ahead, moves): what a push of 1 adds
    speed_by: Floats


@dataclass
class ZoneState:
    setup: Setup
    pace: Pace
    lanes: Lanes
    corrected_at_min: Floats
    cost: _Cost
    solver: tuple[Problem, Workspace]


class ZoneMpc(BuiltIn):
    """Keeps a 45-minute forecast within a zone, with the published model, weights and limits."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        learns=False,
        closes_the_loop=True,
        has_fixed_targets=True,
        dial={"zone_top": -10},
    )
    described_as: ClassVar[str] = "zone MPC"
    cites: ClassVar[tuple[str, ...]] = ("Gondhalekar, Dassau and Doyle, Automatica 2018;91:105",)

    scale_for_children: bool = True
    """Beyond the paper, whose weights are for adults: under 18, insulin is counted in units of
    daily insulin / 50 U (at most 1) in the cost, in the cap and in the largest correction."""
    zone_top_mgdl: Glucose = 140.0
    """The top of the zone. This default and the next two are the paper's."""
    effort_above_basal: Annotated[Number, Field(ge=_R_DOWN, le=1e6)] = 6500.0
    """The weight on insulin above the basal rate."""
    velocity_weight: Annotated[Number, Field(ge=0, le=1e6)] = 1000.0
    """The weight on a rise, from 140 to 180 mg/dL."""

    def effort_s(self, fit_s: Callable[[str], float]) -> tuple[float, float]:
        return 0.0, 0.0016

    def start(self, setup: Setup) -> ZoneState:
        profile = setup.profile
        scaled = self.scale_for_children & (profile.age_years < 18)
        lanes = Lanes(
            np.full((3, setup.lanes), np.nan),
            INPUT_GAIN / profile.daily_insulin_u,
            np.where(scaled, np.minimum(profile.daily_insulin_u / _ADULT_DAILY_U, 1), 1),
            profile.basal_u_h * STEP_MIN / 60,
            profile.correction_mgdl_u.copy(),
            np.zeros((_MEMORY_STEPS, setup.lanes)),
            np.zeros((_MEMORY_STEPS, setup.lanes)),
        )
        cost = _cost(self.zone_top_mgdl, self.effort_above_basal, self.velocity_weight)
        solver, never = allocate(_MOVES, _ROWS), np.full(setup.lanes, -np.inf)
        return ZoneState(setup, self.join(setup), lanes, never, cost, solver)

    def decide(self, seen: Observation, state: ZoneState) -> Dose:
        state.pace.keep(seen.minute)
        lanes, x = state.lanes, state.lanes.state
        deviation_u = (seen.basal_u - lanes.basal_u) * (seen.minute > 0)
        own = state.setup.profile_at(seen.minute)
        lanes.basal_u[:] = own.basal_u_h * STEP_MIN / 60
        lanes.correction_mgdl_u[:] = own.correction_mgdl_u
        x[:] = advance(x[0], x[1], x[2], lanes.gain * deviation_u)
        above_mgdl = seen.recent_cgm_mgdl() - SET_POINT_MGDL
        x += OBSERVER_GAIN[:, None] * np.nan_to_num(above_mgdl - x[2])
        cgm_mgdl = seen.recent_cgm_mgdl(STALE_AFTER_MIN)
        x[:] = np.where(np.isnan(x + cgm_mgdl), above_mgdl, x)  # it starts afresh after a gap

        bolus_u = self._meal_bolus_u(seen, cgm_mgdl, state)
        lanes.meal_boluses_u[0] = seen.bolus_u  # as delivered, in place of what was ordered
        for past_u, newest_u in (
            (lanes.meal_boluses_u, bolus_u),
            (lanes.deviations_u, deviation_u),
        ):
            past_u[1:], past_u[0] = past_u[:-1].copy(), newest_u
        extra_u = _first_moves_u(lanes, seen.minute_of_day, state.cost, *state.solver)
        rate_u_h = np.maximum(lanes.basal_u + np.nan_to_num(extra_u), 0) * 60 / STEP_MIN
        return Dose(rate_u_h, bolus_u, np.isnan(extra_u))

    def _meal_bolus_u(self, seen: Observation, cgm_mgdl: Floats, state: ZoneState) -> Floats:
        own = state.setup.profile_at(seen.minute)
        meal_u = seen.announced_g / own.carb_ratio_g_u * np.where(cgm_mgdl < 120, 0.8, 1)
        corrects = (meal_u > 0) & (cgm_mgdl > 150) & (seen.minute - state.corrected_at_min >= 120)
        state.corrected_at_min[corrects] = seen.minute
        correction_u = np.minimum((cgm_mgdl - 150) / own.correction_mgdl_u, 2 * state.lanes.size)
        return meal_u + np.where(corrects, correction_u, 0)


@kernel
def advance(ahead2: Any, ahead1: Any, now: Any, push: Any) -> Any:
    """One step of the model, on numbers or on arrays."""
    a1, a2, a3 = _POLYNOMIAL
    return a1 * ahead2 + a2 * ahead1 + a3 * now + push, ahead2 * 1.0, ahead1 * 1.0


@inlined
def remaining(share_of_curve: float) -> float:
    """The fraction of a dose that is still on board."""
    if share_of_curve > 1:
        return 0.0
    return (0.96 * math.cos(math.pi * (0.962206 * share_of_curve) ** 0.84) + 1.035) / 1.995


@inlined
def _zone_bottom_mgdl(minute: int) -> float:
    """90 from 00:00 to 04:00 and 80 from 06:00 to 22:00, joined by half cosines."""
    hour = minute % 1440 / 60
    night = min(max(max((6 - hour) / 2, (hour - 22) / 2), 0.0), 1.0)
    return 85 - 5 * math.cos(math.pi * night)


@inlined
def _iob_room_u(lanes: Lanes, lane: int, glucose_mgdl: float) -> float:
    curve_min, on_board_u = 60 * min(max(12 - glucose_mgdl / 30, 2.0), 8.0), 0.0
    for age in range(_MEMORY_STEPS):
        if lanes.meal_boluses_u[age, lane]:
            on_board_u += lanes.meal_boluses_u[age, lane] * remaining(age * STEP_MIN / 240)
        on_board_u += lanes.deviations_u[age, lane] * remaining((age + 1) * STEP_MIN / curve_min)
    return max((glucose_mgdl - SET_POINT_MGDL) / lanes.correction_mgdl_u[lane] - on_board_u, 0.0)


def _cost(zone_top_mgdl: float, R_up: float, velocity_weight: float) -> _Cost:
    level_by, speed_by = np.zeros((2, _HORIZON, _MOVES))
    x = np.zeros((3, _MOVES))
    for k in range(_HORIZON):
        x = advance(*x, 1.0 * (k == np.arange(_MOVES)))
        level_by[k], speed_by[k] = x[2], 0.1 * (x[0] - x[2])
    return _Cost(float(zone_top_mgdl), float(R_up), float(velocity_weight), level_by, speed_by)


@kernel
def _first_moves_u(
    lanes: Lanes, minute: int, cost: _Cost, problem: Problem, work: Workspace
) -> Floats:
    """Every one-sided term of the cost is a row of the solver's penalty. NaN where it fails."""
    extra_u, going = np.zeros(len(lanes.gain)), ~np.isnan(lanes.state[2])
    for first in range(0, len(going), WIDTH):
        block = range(first, min(first + WIDTH, len(going)))
        moves_u, weights = np.zeros((_MOVES, WIDTH)), np.full((_HORIZON, WIDTH), -1.0)
        for lane in block:
            _bound(lanes, lane, minute, cost, problem)
        for _ in range(10):
            for lane in block:
                if going[lane]:
                    change = _pose(lanes, lane, minute, cost, moves_u, weights, problem)
                    going[lane] = change >= 1e-3
            if not going[first : first + WIDTH].any():
                break
            solve(problem, _MOVES, _ROWS, 1.0, moves_u, work)
            for lane in block:
                extra_u[lane] = moves_u[0, lane - first] if going[lane] else extra_u[lane]
    return extra_u


@inlined
def _bound(lanes: Lanes, lane: int, minute: int, cost: _Cost, problem: Problem) -> None:
    size, basal_u, own = lanes.size[lane], lanes.basal_u[lane], lane % WIDTH
    room_u = _iob_room_u(lanes, lane, lanes.state[2, lane] + SET_POINT_MGDL)
    for move in range(_MOVES):
        by_day = 240 <= (minute + move * STEP_MIN) % 1440 < 1320
        problem.lower[move, own] = -basal_u
        problem.upper[move, own] = min((size if by_day else 1.8 * basal_u) - basal_u, room_u)
        problem.hessian[move, move, own] = _R_DOWN / size**2
        problem.rows[3 * _HORIZON + move, move, own] = np.sqrt(cost.R_up - _R_DOWN) / size


@inlined
def _pose(
    lanes: Lanes,
    lane: int,
    minute: int,
    cost: _Cost,
    moves_u: Floats,
    weights: Floats,
    problem: Problem,
) -> float:
    """With the weights that suit these moves. Returns by how much the weights have changed."""
    x, change = (lanes.state[0, lane], lanes.state[1, lane], lanes.state[2, lane]), 0.0
    gain, own = lanes.gain[lane], lane % WIDTH
    brake = np.sqrt(cost.velocity_weight) if 140 <= x[2] + SET_POINT_MGDL <= 180 else 0.0
    for k in range(_HORIZON):
        x = advance(x[0], x[1], x[2], 0.0)
        level_mgdl, speed = x[2] + SET_POINT_MGDL, 0.1 * (x[0] - x[2])
        planned_speed = speed
        for move in range(_MOVES):
            planned_speed += gain * cost.speed_by[k, move] * moves_u[move, own]
        falling = math.cos(math.pi * min(max(planned_speed, -1.0), 0.0))
        weight = np.sqrt(((1 - _LEAST_Q) * falling + 1 + _LEAST_Q) / 2)
        change, weights[k, own] = max(change, abs(weight - weights[k, own])), weight
        problem.limits[3 * k, own] = level_mgdl - _zone_bottom_mgdl(minute + (k + 1) * STEP_MIN)
        problem.limits[3 * k + 1, own] = weight * (cost.zone_top_mgdl - level_mgdl)
        problem.limits[3 * k + 2, own] = -brake * speed
        for move in range(_MOVES):
            problem.rows[3 * k, move, own] = -gain * cost.level_by[k, move]
            problem.rows[3 * k + 1, move, own] = weight * gain * cost.level_by[k, move]
            problem.rows[3 * k + 2, move, own] = brake * gain * cost.speed_by[k, move]
    return change
