"""Doses that nobody meant.

Under one controller insulin follows from the readings, so a learner cannot tell their parts apart.
It takes much insulin for a sign of much food, and in the loop asks for ever more.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats
from sim.history import STEP_MIN, STEPS_PER_DAY
from sim.protocol import Dose, Observation, Setup

_SPELL_MIN, _SPELL_SHARE, _FACTOR_SD = 120, 0.35, 0.45
_STRAYS_A_DAY, _MOST_STRAY_SHARE, _FROM_MGDL = 2.0, 0.09, 130.0


class _Plan(NamedTuple):
    factors: Floats  # on boluses, shaped (spells, lanes)
    strays_u: Floats  # (steps, lanes)


class Exploring:
    """For spells it scales every bolus, and now and then it adds one above the range's middle."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def start(self, setup: Setup) -> _Plan:
        rng = np.random.default_rng(self.seed)
        spells, steps = ((setup.duration_min // k + 1, setup.lanes) for k in (_SPELL_MIN, STEP_MIN))
        factors = np.exp(_FACTOR_SD * rng.normal(size=spells).clip(-2, 2))
        sizes_u = rng.uniform(0, _MOST_STRAY_SHARE, steps) * setup.profile.daily_insulin_u
        return _Plan(
            np.where(rng.random(spells) < _SPELL_SHARE, factors, 1),
            sizes_u * (rng.random(steps) < _STRAYS_A_DAY / STEPS_PER_DAY),
        )

    def adjust(self, seen: Observation, dose: Dose, plan: _Plan) -> Dose:
        stray_u = plan.strays_u[seen.minute // STEP_MIN] * (seen.cgm_mgdl > _FROM_MGDL)
        return replace(
            dose, bolus_u=plan.factors[seen.minute // _SPELL_MIN] * dose.bolus_u + stray_u
        )
