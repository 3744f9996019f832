"""Observations and actions as reinforcement learning wants them, and a trained policy as an arm."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from base.kernels.arrays import Floats, kernel
from sim.devices.pump import StandardPump
from sim.protocol import Dose, Observation, Profile, PumpLimits, Setup

OBSERVED = {
    "cgm_mgdl": 1000,
    "cgm_age_min": 1440,
    "announced_g": 1000,
    "basal_u": 1000,
    "bolus_u": 1000,
    "exercise_pct": 100,
    "minute_of_day": 1440,
    "profile_basal_u_h": 100,
    "carb_ratio_g_u": 1000,
    "correction_mgdl_u": 3000,
}
"""The entries of an observation vector, with their upper bounds. All lower bounds are 0."""
_HIGHEST = np.array(list(OBSERVED.values()), dtype=np.float32)


def observation_vectors(seen: Observation, profile: Profile) -> NDArray[np.float32]:
    """Shaped (lanes, 10). Before the first reading, `cgm_mgdl` is 0."""
    return _vectors(
        seen.minute_of_day,
        seen.cgm_mgdl,
        seen.cgm_age_min,
        seen.announced_g,
        seen.basal_u,
        seen.bolus_u,
        seen.exercise_pct,
        profile.basal_u_h,
        profile.carb_ratio_g_u,
        profile.correction_mgdl_u,
    )


@kernel
def _vectors(
    minute: int,
    cgm: Floats,
    age: Floats,
    carbs: Floats,
    basal: Floats,
    bolus: Floats,
    exercise: Floats,
    rate: Floats,
    ratio: Floats,
    factor: Floats,
) -> NDArray[np.float32]:
    vectors = np.empty((len(cgm), len(_HIGHEST)), dtype=np.float32)
    for i in range(len(cgm)):
        seen = cgm[i], age[i], carbs[i], basal[i], bolus[i], exercise[i], float(minute)
        for place, value in enumerate((*seen, rate[i], ratio[i], factor[i])):
            vectors[i, place] = min(value, _HIGHEST[place]) if value > 0 else 0.0
    return vectors


def action_limits(pump: PumpLimits) -> NDArray[np.float64]:
    """What an action of (1, 1) orders, in U/h and U. A pump without limits gets the usual ones."""
    usual = StandardPump().limits()
    pairs = (pump.max_basal_u_h, usual.max_basal_u_h), (pump.max_bolus_u, usual.max_bolus_u)
    return np.array([own if math.isfinite(own) else other for own, other in pairs])


def dose_of(actions: ArrayLike, limits: NDArray[np.float64]) -> Dose:
    """Actions are shares of the pump's limits, shaped (lanes, 2), and clipped to [0, 1]."""
    ordered = _scaled(np.asarray(actions, dtype=np.float32), limits)
    return Dose(ordered[..., 0], ordered[..., 1])


@kernel
def _scaled(actions: NDArray[np.float32], limits: Floats) -> Floats:
    return np.minimum(np.maximum(actions, 0), 1) * limits


class Policy(ABC):
    """Subclass this to run a policy from the Gymnasium environment as an arm of a study."""

    @abstractmethod
    def act(self, observations: NDArray[np.float32]) -> ArrayLike:
        """From observations shaped (lanes, 10) to actions shaped (lanes, 2)."""

    def start(self, setup: Setup) -> Setup:
        return setup

    def decide(self, seen: Observation, setup: Setup) -> Dose:
        return dose_of(
            self.act(observation_vectors(seen, setup.profile)), action_limits(setup.pump)
        )
