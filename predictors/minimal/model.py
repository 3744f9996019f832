"""A linear-compartment model of glucose, in steps of five minutes.

It shares no parameter with the simulated physiology: a device could run it on a real person.
Insulin is counted above the usual basal rate. A name ending in `_pass` is the share of a
compartment's content that moves on in one step.
"""

import math
from typing import NamedTuple

from sim.arrays import inlined
from sim.history import STEP_MIN

REFERENCE_MGDL = 140.0
ACTION_PASS = 1 - math.exp(-STEP_MIN / 30)
SENSOR_PASS = 1 - math.exp(-STEP_MIN / 13)


class Model(NamedTuple):
    basal_u: float  # per step
    fasting_mgdl: float  # where glucose settles on that basal
    settling_pass: float  # how fast it does so
    insulin_mgdl_u: float  # the whole effect of one unit, before any settling
    glucose_dependence: float  # 0: insulin acts alike at any glucose; 1: in proportion to it
    absorption_pass: float
    late_share: float  # of insulin's effect, which comes through the liver
    late_pass: float
    carb_mgdl_g: float  # the whole effect of one gram
    fast_share: float  # of a meal, which leaves the stomach at once
    fast_pass: float
    slow_pass: float


class Insulin(NamedTuple):
    """Units on their way from the pump to their effect."""

    injected_u: float
    dissolved_u: float
    circulating_u: float
    late_u: float


class Food(NamedTuple):
    """Announced grams on their way to the blood, by a fast and by a slow route."""

    fast_stomach_g: float
    fast_gut_g: float
    slow_stomach_g: float
    slow_pylorus_g: float
    slow_gut_g: float


@inlined
def _flow(content: float, inflow: float, share: float) -> tuple[float, float]:
    """What stays in a compartment after one step, and what leaves it."""
    leaving = share * (content + inflow)
    return content + inflow - leaving, leaving


@inlined
def absorb_insulin(x: Insulin, extra_u: float, m: Model) -> tuple[Insulin, float]:
    """One step on; also the units that take effect in it."""
    injected_u, flow_u = _flow(x.injected_u, extra_u, m.absorption_pass)
    dissolved_u, flow_u = _flow(x.dissolved_u, flow_u, m.absorption_pass)
    circulating_u, flow_u = _flow(x.circulating_u, flow_u, ACTION_PASS)
    late_u, late_flow_u = _flow(x.late_u, m.late_share * flow_u, m.late_pass)
    acting_u = (1 - m.late_share) * flow_u + late_flow_u
    return Insulin(injected_u, dissolved_u, circulating_u, late_u), acting_u


@inlined
def eat(x: Food, carbs_g: float, m: Model) -> Food:
    fast_g = m.fast_share * carbs_g
    slow_g = x.slow_stomach_g + carbs_g - fast_g
    return Food(x.fast_stomach_g + fast_g, x.fast_gut_g, slow_g, x.slow_pylorus_g, x.slow_gut_g)


@inlined
def absorb_food(x: Food, m: Model) -> tuple[Food, float]:
    """One step on; also the grams that reach the blood in it."""
    fast_stomach_g, fast_g = _flow(x.fast_stomach_g, 0.0, m.fast_pass)
    fast_gut_g, fast_g = _flow(x.fast_gut_g, fast_g, m.fast_pass)
    slow_stomach_g, slow_g = _flow(x.slow_stomach_g, 0.0, m.slow_pass)
    slow_pylorus_g, slow_g = _flow(x.slow_pylorus_g, slow_g, m.slow_pass)
    slow_gut_g, slow_g = _flow(x.slow_gut_g, slow_g, m.slow_pass)
    after = Food(fast_stomach_g, fast_gut_g, slow_stomach_g, slow_pylorus_g, slow_gut_g)
    return after, fast_g + slow_g


@inlined
def insulin_on_board_u(x: Insulin) -> float:
    return x.injected_u + x.dissolved_u + x.circulating_u


@inlined
def carbs_on_board_g(x: Food) -> float:
    return x.fast_stomach_g + x.fast_gut_g + x.slow_stomach_g + x.slow_pylorus_g + x.slow_gut_g


@inlined
def potency_mgdl_u(glucose_mgdl: float, m: Model) -> float:
    """How far a unit lowers glucose when it acts at this level."""
    relative = min(max(glucose_mgdl, 60.0), 400.0) / REFERENCE_MGDL
    return m.insulin_mgdl_u * (1 + m.glucose_dependence * (relative - 1))


@inlined
def persistence(acting_u: float, m: Model) -> float:
    """The share of a small change in glucose that is still there one step later."""
    by_insulin = acting_u * m.insulin_mgdl_u * m.glucose_dependence / REFERENCE_MGDL
    return min(max(1 - m.settling_pass - by_insulin, 0.5), 1.0)
