"""`Glucose-v1`: scaled observations with a history, and actions relative to the profile."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from base.settings.units import MINUTES_PER_DAY
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Profile, PumpLimits

HISTORY_STEPS = 12
_MOST_BASAL_MULTIPLE = 3.0
_BOUND = 10.0
_FADING_MIN = np.array([[30.0], [90.0], [240.0]])
_SUMMARIES = 2 * len(_FADING_MIN) + 5


class Relative:
    """An action of (0, 0) is the profile: its basal rate, and carbohydrate / carb ratio.

    Insulin is counted above basal, and food as the insulin that it calls for; both in tenths of
    daily insulin. So a child and an adult look alike.
    """

    actions = (-1.0, 1.0)

    def __init__(self, lanes: int, pump: PumpLimits, history_steps: int) -> None:
        bound = np.full(3 * history_steps + _SUMMARIES, _BOUND, dtype=np.float32)
        self.observations = -bound, bound
        self._history = np.zeros((lanes, 3, history_steps))
        self._faded = np.zeros((2, len(_FADING_MIN), lanes))
        self._basal_u_h, self._meal_u = np.zeros((2, lanes))
        self._minute: int | None = None

    def observe(self, seen: Observation, profile: Profile) -> NDArray[np.float32]:
        """Glucose, insulin and food at each step, oldest first; then the summaries."""
        elapsed_min = seen.minute - (self._minute or 0)
        glucose = np.nan_to_num(2 * np.log2(np.maximum(seen.cgm_mgdl, 20) / 120))
        extra_u = seen.basal_u + seen.bolus_u - self._basal_u_h * elapsed_min / 60
        self._basal_u_h, self._meal_u = profile.basal_u_h, seen.announced_g / profile.carb_ratio_g_u
        amounts = np.array([extra_u, self._meal_u]) * (10 / profile.daily_insulin_u)
        if self._minute is None:
            self._history[:, 0] = glucose[:, None]
        self._minute = seen.minute
        self._history[:, :, :-1] = self._history[:, :, 1:]
        self._history[:, 0, -1], self._history[:, 1:, -1] = glucose, amounts.T
        self._faded = self._faded * np.exp(-elapsed_min / _FADING_MIN) + amounts[:, None]

        angle, lanes = 2 * math.pi * seen.minute_of_day / MINUTES_PER_DAY, len(glucose)
        vectors = np.empty((lanes, len(self.observations[0])), dtype=np.float32)
        vectors[:, :-_SUMMARIES] = self._history.reshape(lanes, -1)
        vectors[:, -_SUMMARIES:-5] = self._faded.reshape(-1, lanes).T
        vectors[:, -5] = 3 * (glucose - self._history[:, 0, -min(4, self._history.shape[2])])
        vectors[:, -4] = seen.cgm_age_min >= STALE_AFTER_MIN
        vectors[:, -3] = seen.exercise_pct / 50
        vectors[:, -2:] = math.sin(angle), math.cos(angle)
        return vectors.clip(-_BOUND, _BOUND)

    def dose(self, actions: ArrayLike) -> Dose:
        """From no basal to three times the profile's, and from no meal bolus to twice its size."""
        basal, bolus = np.asarray(actions, dtype=np.float32).astype(float).clip(-1, 1).T
        multiple = 1 + np.where(basal > 0, _MOST_BASAL_MULTIPLE - 1, 1) * basal
        return Dose(multiple * self._basal_u_h, (1 + bolus) * self._meal_u)
