"""A linear-compartment model of glucose, in steps of five minutes.

It shares no parameter with the simulated physiology: a device could run it on a real person.
Insulin is counted above the usual basal rate. A name ending in `_pass` is the share of a
compartment's content that moves on in one step.
"""

import math
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import inlined
from base.kernels.vectors import where
from sim.history import STEP_MIN, STEPS_PER_DAY

REFERENCE_MGDL = 140.0
EATING_G_STEP = 25.0
ACTION_PASS = 1 - math.exp(-STEP_MIN / 30)
SENSOR_PASS = 1 - math.exp(-STEP_MIN / 13)
_DAILY_WAVE = np.cos(2 * np.pi * np.arange(STEPS_PER_DAY) / STEPS_PER_DAY)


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
    fast_pass: float  # gastric emptying at the start and at the end of a meal
    slow_pass: float  # and in between
    slows_at: float  # the share of the meal that is still in the stomach when emptying slows
    recovers_at: float
    gut_pass: float
    midnight_strength: float  # of insulin, against the day's mean; the rhythm is one sine wave
    dawn_strength: float  # at 06:00


class Insulin(NamedTuple):
    """Units on their way from the pump to their effect."""

    injected_u: float
    dissolved_u: float
    circulating_u: float
    late_u: float
    later_u: float


class Food(NamedTuple):
    """Announced grams on their way to the blood."""

    plate_g: float
    solid_g: float
    liquid_g: float
    gut_g: float
    meal_g: float  # what plate and stomach held when the last meal began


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
    later_u, late_flow_u = _flow(x.later_u, late_flow_u, m.late_pass)
    acting_u = (1 - m.late_share) * flow_u + late_flow_u
    return Insulin(injected_u, dissolved_u, circulating_u, late_u, later_u), acting_u


@inlined
def eat(x: Food, carbs_g: float) -> Food:
    meal_g = where(carbs_g > 0, x.plate_g + x.solid_g + x.liquid_g + carbs_g, x.meal_g)
    return Food(x.plate_g + carbs_g, x.solid_g, x.liquid_g, x.gut_g, meal_g)


@inlined
def _smooth_step(x: float) -> float:
    """From 0 at x = 0 to 1 at x = 1."""
    x = min(max(x, 0.0), 1.0)
    return x * x * (3 - 2 * x)


@inlined
def absorb_food(x: Food, m: Model) -> tuple[Food, float]:
    """One step on; also the grams that reach the blood in it.

    Emptying is fast, then slow, then fast again, as Dalla Man et al. 2006 found in tracer studies.
    """
    eaten_g = min(x.plate_g, EATING_G_STEP)
    left = (x.plate_g + x.solid_g + x.liquid_g) * (1 / max(x.meal_g, 1e-9))
    early = _smooth_step(0.5 + (left - m.slows_at) * (0.75 / (1 - m.slows_at)))
    late = _smooth_step(0.5 + (m.recovers_at - left) * (0.75 / m.recovers_at))
    emptying_pass = m.slow_pass + (m.fast_pass - m.slow_pass) * min(early + late, 1.0)
    solid_g, flow_g = _flow(x.solid_g + eaten_g / 2, 0.0, m.fast_pass)
    liquid_g, flow_g = _flow(x.liquid_g, flow_g, emptying_pass)
    gut_g, flow_g = _flow(x.gut_g, flow_g, m.gut_pass)
    return Food(x.plate_g - eaten_g, solid_g + eaten_g / 2, liquid_g, gut_g, x.meal_g), flow_g


@inlined
def insulin_on_board_u(x: Insulin) -> float:
    return x.injected_u + x.dissolved_u + x.circulating_u


@inlined
def carbs_on_board_g(x: Food) -> float:
    return x.plate_g + x.solid_g + x.liquid_g + x.gut_g


@inlined
def potency_mgdl_u(glucose_mgdl: float, m: Model) -> float:
    """How far a unit lowers glucose when it acts at this level."""
    relative = min(max(glucose_mgdl, 60.0), 400.0) * (1 / REFERENCE_MGDL)
    return m.insulin_mgdl_u * (1 + m.glucose_dependence * (relative - 1))


@inlined
def daily_wave(step_of_day: int) -> float:
    """1 at midnight and -1 at noon."""
    return _DAILY_WAVE[step_of_day % STEPS_PER_DAY]


@inlined
def strength(step_of_day: int, m: Model) -> float:
    at_midnight, at_dawn = daily_wave(step_of_day), daily_wave(step_of_day - STEPS_PER_DAY // 4)
    return 1 + (m.midnight_strength - 1) * at_midnight + (m.dawn_strength - 1) * at_dawn


@inlined
def persistence(acting_u: float, m: Model) -> float:
    """The share of a small change in glucose that is still there one step later."""
    by_insulin = acting_u * (m.insulin_mgdl_u * m.glucose_dependence * (1 / REFERENCE_MGDL))
    return min(max(1 - m.settling_pass - by_insulin, 0.5), 1.0)
