"""Usual care on a pump: a constant basal rate, and a calculated bolus with each meal."""

from typing import ClassVar

import numpy as np

from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Profile, Setup
from sim.settings import Settings
from sim.units import Glucose


class BasalBolus(Settings):
    """With each announced meal: carbohydrate / carb ratio, plus a correction if glucose is high."""

    period_min: ClassVar[int] = 1  # a person boluses at the meal, not at the next reading

    target_mgdl: Glucose = 140.0
    """The correction is (reading - target) / correction factor."""
    correct_above_mgdl: Glucose = 150.0
    """No correction is added at or below this reading."""

    def start(self, setup: Setup) -> Profile:
        return setup.profile

    def decide(self, seen: Observation, profile: Profile) -> Dose:
        if not seen.announced_g.any():
            return Dose(profile.basal_u_h)
        cgm_mgdl = seen.recent_cgm_mgdl(STALE_AFTER_MIN)
        corrects = (seen.announced_g > 0) & (cgm_mgdl > self.correct_above_mgdl)
        excess_mgdl = np.where(corrects, np.maximum(cgm_mgdl - self.target_mgdl, 0), 0)
        meal_u = seen.announced_g / profile.carb_ratio_g_u
        return Dose(profile.basal_u_h, meal_u + excess_mgdl / profile.correction_mgdl_u)
