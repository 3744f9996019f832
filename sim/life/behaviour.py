"""What people do about lows, and what they get wrong in their settings."""

from typing import Annotated

import numpy as np

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings
from base.settings.units import DURATION, GLUCAGON, PERCENT, Glucose
from sim.life.meals import Carbs, Portion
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
        )


class Rescue(Settings):
    """Carbohydrate or glucagon taken to treat a low. It is not announced, and is always counted."""

    below_mgdl: Glucose = 70.0
    """Eaten when the sensor shows less than this."""
    symptoms_below_mgdl: Glucose = 50.0
    """Or, whatever the sensor shows, when plasma glucose is below this."""
    carbs: Carbs = Portion(15, per_kg=False)
    """Each treatment, in `g` or `g/kg`."""
    carbs_sd_pct: Annotated[float, PERCENT.between(0, 100)] = 0.0
    """The SD of the logarithm of its size, whose mean stays `carbs`."""
    wait_min: Annotated[int, DURATION.between(5, 240)] = 15
    """The least time between treatments."""
    glucagon_ug: Annotated[float, GLUCAGON] = 0.0
    """If above 0, it is injected at each treatment in place of the carbohydrate."""


class Corrections(Settings):
    """Boluses that a person gives unasked, from 07:00 to 23:00. The pump logs them."""

    above_mgdl: Glucose = 220.0
    """Given when the sensor shows more than this."""
    target_mgdl: Glucose = 140.0
    """The dose is (reading - target) / correction factor, whatever is on board."""
    wait_min: Annotated[int, DURATION.between(30, 720)] = 120
    """The least time since the last announced meal or correction."""
    notice_min: Annotated[int, DURATION.between(1, 720)] = 45
    """How long, on average, such a high goes unnoticed."""


class Waking(Settings):
    """What a patient does when the detector's alarm sounds."""

    carbs: Carbs = Portion(15, per_kg=False)
    """What is eaten, in `g` or `g/kg`. It counts as rescue carbohydrate."""
    if_below_mgdl: Glucose | None = 80.0
    """Only if a finger-stick shows less than this. With `null` the patient does not check."""
    wait_min: Annotated[int, DURATION.between(5, 600)] = 45
    """The least time between wakings."""


class Cooldown:
    """Lets something happen in each lane at most once in a while."""

    def __init__(self, lanes: int, wait_min: int) -> None:
        self._wait_min = wait_min
        self._next_min: Floats = np.zeros(lanes)

    def restart(self, minute: int, where: Bools) -> None:
        self._next_min[where] = minute + self._wait_min

    def allows(self, minute: int, wanted: Bools) -> Bools:
        happens = wanted & (minute >= self._next_min)
        self.restart(minute, happens)
        return happens
