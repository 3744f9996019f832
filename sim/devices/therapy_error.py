"""What people get wrong in their device's settings."""

import math
from typing import Annotated

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from base.settings.model import Settings, unless_usual
from base.settings.units import PERCENT
from sim.patients.cohort import Cohort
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
    basal_sd_pct: Annotated[float, PERCENT.between(0, 60)] = unless_usual(0.0)
    """The SD of the logarithm of a further, personal factor on the basal rate, cut off at 2 SD."""
    carb_ratio_sd_pct: Annotated[float, PERCENT.between(0, 60)] = unless_usual(0.0)
    """The same for the carb ratio."""

    def distort(self, profile: Profile, lanes: Cohort) -> Profile:
        basal = lanes.habit("basal_factor") * _personal(lanes, "basal", self.basal_sd_pct)
        ratio = _personal(lanes, "ratio", self.carb_ratio_sd_pct) / lanes.habit("bolus_factor")
        return profile._replace(
            basal_u_h=profile.basal_u_h * (1 + self.basal_pct / 100) * basal,
            carb_ratio_g_u=profile.carb_ratio_g_u * (1 + self.carb_ratio_pct / 100) * ratio,
            correction_mgdl_u=profile.correction_mgdl_u * (1 + self.correction_factor_pct / 100),
        ).with_rule_share(profile.rule_share() * (1 + self.correction_factor_pct / 100))


def _personal(lanes: Cohort, setting: str, sd_pct: float) -> Floats | float:
    if not sd_pct:
        return 1.0
    own = Streams.personal(lanes.names).normal(f"error of {setting}", [0])[0].clip(-2, 2)
    return np.array([math.exp(sd_pct / 100 * each) for each in own])
