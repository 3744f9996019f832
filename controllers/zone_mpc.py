"""The velocity-weighted zone MPC of Gondhalekar, Dassau and Doyle 2018."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH
from base.kernels.compiling import for_arrays
from base.kernels.vectors import as_vectors, in_any_lane, is_known, load_row, store_row, where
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
_CURVE_POWER = 0.84
_AGES = (STEP_MIN * np.arange(_MEMORY_STEPS + 1)) ** _CURVE_POWER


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
        x += OBSERVER_GAIN[:, None] * _or_zero(above_mgdl - x[2])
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
        rate_u_h = np.maximum(lanes.basal_u + _or_zero(extra_u), 0) * 60 / STEP_MIN
        return Dose(rate_u_h, bolus_u, np.isnan(extra_u))

    def _meal_bolus_u(self, seen: Observation, cgm_mgdl: Floats, state: ZoneState) -> Floats:
        if not np.count_nonzero(seen.announced_g):
            return seen.announced_g
        own = state.setup.profile_at(seen.minute)
        meal_u = seen.announced_g / own.carb_ratio_g_u * np.where(cgm_mgdl < 120, 0.8, 1)
        corrects = (meal_u > 0) & (cgm_mgdl > 150) & (seen.minute - state.corrected_at_min >= 120)
        state.corrected_at_min[corrects] = seen.minute
        correction_u = np.minimum((cgm_mgdl - 150) / own.correction_mgdl_u, 2 * state.lanes.size)
        return meal_u + np.where(corrects, correction_u, 0)


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)


@inlined
def _advance(ahead2: Any, ahead1: Any, now: Any, push: Any) -> Any:
    """One step of the model, on numbers or on arrays."""
    a1, a2, a3 = _POLYNOMIAL
    return a1 * ahead2 + a2 * ahead1 + a3 * now + push, ahead2 * 1.0, ahead1 * 1.0


advance = for_arrays(_advance, np)


@inlined
def _cos_pi(x: float) -> float:
    """cos(pi x) from 0 to 1, within 1e-15: a sine's series, since vectors have no cosine."""
    angle, series = np.pi * (0.5 - x), 1.0
    for n in range(20, 0, -2):
        series = 1 - angle * angle * (1 / (n * (n + 1))) * series
    return angle * series


@inlined
def remaining(share_to_the_power: float) -> float:
    """The fraction of a dose that is still on board, from its age's share of the curve ** 0.84."""
    wave = _cos_pi(0.962206**_CURVE_POWER * min(share_to_the_power, 1.0))
    return where(share_to_the_power > 1 + 1e-12, 0.0, (0.96 * wave + 1.035) * (1 / 1.995))


@inlined
def _zone_bottom_mgdl(minute: int) -> float:
    """90 from 00:00 to 04:00 and 80 from 06:00 to 22:00, joined by half cosines."""
    hour = minute % 1440 / 60
    return 85 - 5 * _cos_pi(min(max(max((6 - hour) / 2, (hour - 22) / 2), 0.0), 1.0))


@inlined
def _iob_room_u(lanes: Lanes, block: int) -> float:
    above_mgdl, on_board_u = load_row(lanes.state[2], block), 0.0
    curve_min = 60 * min(max(12 - (above_mgdl + SET_POINT_MGDL) / 30, 2.0), 8.0)
    per_curve = 1 / curve_min**_CURVE_POWER
    for age in range(_MEMORY_STEPS):
        bolus_u = load_row(lanes.meal_boluses_u[age], block)
        if in_any_lane(bolus_u > 0):
            on_board_u += bolus_u * remaining(_AGES[age] / 240**_CURVE_POWER)
        on_board_u += load_row(lanes.deviations_u[age], block) * remaining(
            _AGES[age + 1] * per_curve
        )
    return max(above_mgdl / load_row(lanes.correction_mgdl_u, block) - on_board_u, 0.0)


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
    extra_u, guess = np.empty(len(lanes.gain)), np.empty((_MOVES, WIDTH))
    weights = np.empty((_HORIZON, WIDTH))
    for block in range(-(-len(extra_u) // WIDTH)):
        guess.fill(0.0)
        weights.fill(-1.0)
        posed, moves_u, first_u = as_vectors(problem), as_vectors(guess), 0.0
        going = is_known(load_row(lanes.state[2], block))
        _bound(lanes, block, minute, cost, posed)
        for _ in range(10):
            change = _pose(lanes, block, minute, cost, moves_u, as_vectors(weights), posed)
            going = going & ~(change < 1e-3)
            if not in_any_lane(going):
                break
            solve(problem, _MOVES, _ROWS, 1.0, guess, work)
            first_u = where(going, moves_u[0], first_u)
        store_row(first_u, extra_u, block)
    return extra_u


@inlined
def _bound(lanes: Lanes, block: int, minute: int, cost: _Cost, problem: Problem) -> None:
    size, basal_u = load_row(lanes.size, block), load_row(lanes.basal_u, block)
    room_u = _iob_room_u(lanes, block)
    for move in range(_MOVES):
        by_day = 240 <= (minute + move * STEP_MIN) % 1440 < 1320
        problem.lower[move] = -basal_u
        problem.upper[move] = min((size if by_day else 1.8 * basal_u) - basal_u, room_u)
        problem.hessian[move, move] = _R_DOWN / size**2
        problem.rows[3 * _HORIZON + move, move] = np.sqrt(cost.R_up - _R_DOWN) / size


@inlined
def _pose(
    lanes: Lanes,
    block: int,
    minute: int,
    cost: _Cost,
    moves_u: Floats,
    weights: Floats,
    problem: Problem,
) -> float:
    """With the weights that suit these moves. Returns by how much the weights have changed."""
    state, gain, change = lanes.state, load_row(lanes.gain, block), 0.0
    x = load_row(state[0], block), load_row(state[1], block), load_row(state[2], block)
    is_off = (x[2] + SET_POINT_MGDL < 140) | (x[2] + SET_POINT_MGDL > 180)
    brake = where(is_off, 0.0, np.sqrt(cost.velocity_weight))
    for k in range(_HORIZON):
        x = _advance(x[0], x[1], x[2], 0.0)
        level_mgdl, speed = x[2] + SET_POINT_MGDL, 0.1 * (x[0] - x[2])
        planned_speed = speed
        for move in range(_MOVES):
            planned_speed += gain * cost.speed_by[k, move] * moves_u[move]
        falling = max(_cos_pi(min(max(-planned_speed, 0.0), 1.0)), -1.0)
        weight = np.sqrt(((1 - _LEAST_Q) * falling + 1 + _LEAST_Q) / 2)
        change, weights[k] = max(change, abs(weight - weights[k])), weight
        problem.limits[3 * k] = level_mgdl - _zone_bottom_mgdl(minute + (k + 1) * STEP_MIN)
        problem.limits[3 * k + 1] = weight * (cost.zone_top_mgdl - level_mgdl)
        problem.limits[3 * k + 2] = -brake * speed
        for move in range(_MOVES):
            problem.rows[3 * k, move] = -gain * cost.level_by[k, move]
            problem.rows[3 * k + 1, move] = weight * gain * cost.level_by[k, move]
            problem.rows[3 * k + 2, move] = brake * gain * cost.speed_by[k, move]
    return change
