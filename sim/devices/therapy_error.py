"""What people get wrong in their device's settings."""

from typing import Annotated

from base.settings.model import Settings
from base.settings.units import PERCENT
from sim.protocol import Profile

_Error = Annotated[float, PERCENT.between(-90, 300)]


class TherapyError(Settings):
    """How far each setting in the device is from the patient's own, in the run-in too."""

    basal_pct: _Error = 0.0
    """`30%` gives too much insulin."""
    carb_ratio_pct: _Error = 0.0
    """`30%` gives too little insulin."""
    correction_factor_pct: _Error = 0.0
    """`30%` gives too little insulin."""

    def distort(self, profile: Profile) -> Profile:
        return profile._replace(
            basal_u_h=profile.basal_u_h * (1 + self.basal_pct / 100),
            carb_ratio_g_u=profile.carb_ratio_g_u * (1 + self.carb_ratio_pct / 100),
            correction_mgdl_u=profile.correction_mgdl_u * (1 + self.correction_factor_pct / 100),
        ).with_rule_share(profile.rule_share() * (1 + self.correction_factor_pct / 100))
