"""A controller for one patient at a time, in plain Python."""

from glycoloop import Dose, Observation, Setup


class Proportional:
    """Basal in proportion to glucose, and a bolus for each meal."""

    per_patient = True  # each patient gets an instance, and plain numbers in place of arrays

    def __init__(self, target_mgdl: float = 120, meal_share: float = 0.8) -> None:
        self.target_mgdl = target_mgdl
        self.meal_share = meal_share

    def start(self, setup: Setup) -> Setup:
        return setup  # whatever is returned here comes back to `decide`

    def decide(self, seen: Observation, setup: Setup) -> Dose:
        profile = setup.profile_at(seen.minute)
        bolus_u = self.meal_share * seen.announced_g / profile.carb_ratio_g_u
        if seen.cgm_age_min >= 20:
            return Dose(profile.basal_u_h, bolus_u)
        share = 1 + (seen.cgm_mgdl - self.target_mgdl) / 50
        return Dose(min(max(share, 0), 2) * profile.basal_u_h, bolus_u)
