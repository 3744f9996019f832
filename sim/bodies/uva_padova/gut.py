"""From the plate to the blood: the stomach and gut of Dalla Man, Camilleri and Cobelli 2006."""

from typing import NamedTuple

from base.kernels.arrays import inlined
from base.kernels.vectors import mul_add, where
from sim.bodies.compartments import finish, halfway
from sim.bodies.protocol import EATING_G_MIN

_RESTLESS_MIN = 10.0  # after the last bite
_TANH_REACHES_ONE = 6.2971


class GutParameters(NamedTuple):
    kmax: float
    kmin: float
    kabs: float
    b: float
    d: float


class Eating(NamedTuple):
    plate_g: float  # served, and waiting to be eaten at the usual speed
    paced_g: float  # the coming minute's part of meals that have a duration
    eaten_g_min: float
    meal_mg: float  # D of the gastric emptying curve
    restless_min: float  # for how much longer emptying can switch within seconds


class Gut(NamedTuple):
    Qs1: float  # stomach, solid (mg)
    Qs2: float  # stomach, liquid (mg)
    Qg: float  # gut (mg)
    kempt: float  # in the step before (1/min)


@inlined
def eat(before: Eating, stomach_mg: float) -> Eating:
    """At the start of a minute."""
    from_plate_g = min(before.plate_g, EATING_G_MIN)
    eaten_g = from_plate_g + before.paced_g
    meal_starts = (eaten_g > 0) & (before.eaten_g_min == 0)
    meal_mg = where(meal_starts, stomach_mg, before.meal_mg) + 1000 * eaten_g
    restless_min = where(eaten_g > 0, _RESTLESS_MIN, max(before.restless_min - 1, 0.0))
    plate_g = before.plate_g - from_plate_g
    return Eating(plate_g, 0 * before.paced_g, eaten_g, meal_mg, restless_min)


@inlined
def tanh_fraction(x: float) -> tuple[float, float]:
    """The numerator and denominator of tanh(x), to 1e-5: Lambert's continued fraction, cut off
    where it reaches 1."""
    x = min(max(x, -_TANH_REACHES_ONE), _TANH_REACHES_ONE)
    s = x * x
    above = mul_add(mul_add(mul_add(s + 990, s, 135135), s, 4729725), s, 34459425)
    below = mul_add(mul_add(mul_add(mul_add(45, s, 13860), s, 945945), s, 16216200), s, 34459425)
    return x * above, below


@inlined
def gastric_emptying_per_min(stomach_mg: float, meal_mg: float, p: GutParameters) -> float:
    left = stomach_mg * (1 / max(meal_mg, 1e-9))
    slowing, slowing_below = tanh_fraction((left - p.b) * (2.5 / (1 - p.b)))
    recovery, recovery_below = tanh_fraction((left - p.d) * (2.5 / p.d))
    difference = slowing * recovery_below - recovery * slowing_below
    return p.kmin + (p.kmax - p.kmin) * 0.5 * (difference / (slowing_below * recovery_below) + 2)


@inlined
def digest(x: Gut, food: Eating, p: GutParameters, step_min: float) -> tuple[Gut, float]:
    """One step on, and the milligrams absorbed. Emptying is at the rate foreseen for mid-step."""
    half_min, eaten_mg_min = step_min * 0.5, 1000 * food.eaten_g_min
    stomach_mg = x.Qs1 + x.Qs2 + half_min * (eaten_mg_min - x.kempt * x.Qs2)
    kempt = gastric_emptying_per_min(stomach_mg, food.meal_mg, p)
    Qs1 = halfway(x.Qs1, eaten_mg_min, p.kmax, half_min)
    Qs2 = halfway(x.Qs2, p.kmax * Qs1, kempt, half_min)
    Qg = halfway(x.Qg, kempt * Qs2, p.kabs, half_min)
    kept = where(step_min > 0, kempt, x.kempt)
    end = Gut(finish(x.Qs1, Qs1), finish(x.Qs2, Qs2), finish(x.Qg, Qg), kept)
    return end, step_min * p.kabs * Qg
