"""The same controller on arrays, with one value per lane: far faster on large cohorts."""

from dataclasses import dataclass

import numpy as np

from glycoloop import Dose, Observation, Setup


@dataclass
class Proportional:
    target_mgdl: float = 120
    meal_share: float = 0.8

    def start(self, setup: Setup) -> Setup:
        return setup

    def decide(self, seen: Observation, setup: Setup) -> Dose:
        profile = setup.profile_at(seen.minute)
        bolus_u = self.meal_share * seen.announced_g / profile.carb_ratio_g_u
        share = np.clip(1 + (seen.cgm_mgdl - self.target_mgdl) / 50, 0, 2)
        return Dose(np.where(seen.cgm_age_min >= 20, 1, share) * profile.basal_u_h, bolus_u)
