"""`Glucose-v0`: raw observations, and actions as shares of the pump's limits."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from base.kernels.arrays import Floats, kernel
from sim.devices.pump import StandardPump
from sim.protocol import Dose, Observation, Profile, PumpLimits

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


class Absolute:
    """Before the first reading, `cgm_mgdl` is 0."""

    actions = (0.0, 1.0)

    def __init__(self, lanes: int, pump: PumpLimits, history_steps: int) -> None:
        self.observations = np.zeros_like(_HIGHEST), _HIGHEST
        self._limits = action_limits(pump)

    def observe(self, seen: Observation, profile: Profile) -> NDArray[np.float32]:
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

    def dose(self, actions: ArrayLike) -> Dose:
        ordered = _scaled(np.asarray(actions, dtype=np.float32), self._limits)
        return Dose(ordered[..., 0], ordered[..., 1])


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


@kernel
def _scaled(actions: NDArray[np.float32], limits: Floats) -> Floats:
    return np.minimum(np.maximum(actions, 0), 1) * limits
