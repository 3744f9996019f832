"""What the day does to a compiled body: changing needs, and exercise.

Exercise is model C of Dalla Man, Breton and Cobelli 2009.
"""

from typing import NamedTuple

from base.kernels.arrays import inlined
from sim.bodies.compartments import finish, halfway

ALPHA, BETA = 3e-4, 0.01
_HEART_RATE_PER_MIN, _ONSET_MIN, _AFTER_EFFECT_MIN = 1 / 5, 1.0, 600.0  # 1 / THR, Tin, Tex
_HALF_EFFECT_SHARE = 0.1  # a, of the resting heart rate


class Life(NamedTuple):
    potency: float = 1.0  # multiplies the action of all insulin
    responsiveness: float = 1.0  # multiplies the action of insulin above basal
    dawn_mg_kg_min: float = 0.0
    exercise_bpm: float = 0.0  # h
    resting_bpm: float = 60.0  # HRb
    gut_speed: float = 1.0


class Plate(NamedTuple):
    plate_g: float  # served, and waiting to be eaten at the usual speed
    paced_g: float  # the coming minute's part of meals that have a duration


class Exertion(NamedTuple):
    Y: float  # heart rate above rest, delayed (bpm)
    Z: float  # the lasting effect of exercise, 0 to 1
    W: float  # heartbeats above rest since exercise began


@inlined
def exertion_halfway(y: Exertion, life: Life, half_min: float) -> Exertion:
    Y = halfway(y.Y, life.exercise_bpm * _HEART_RATE_PER_MIN, _HEART_RATE_PER_MIN, half_min)
    effort = Y * (1 / (_HALF_EFFECT_SHARE * life.resting_bpm))
    effort = (effort * effort) * (effort * effort)
    F = effort / (1 + effort)
    Z = halfway(y.Z, F, F * (1 / _ONSET_MIN) + 1 / _AFTER_EFFECT_MIN, half_min)
    return Exertion(Y, Z, y.W + half_min * life.exercise_bpm)


@inlined
def finish_exertion(y: Exertion, middle: Exertion) -> Exertion:
    return Exertion(finish(y.Y, middle.Y), finish(y.Z, middle.Z), finish(y.W, middle.W))
