"""Usual care on a pump: the profile's basal rate, and a calculated bolus with each meal."""

from typing import Any, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.units import Glucose, Percent
from controllers.built_in import BuiltIn
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup


class BolusCalculator(BuiltIn):
    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        decides_at_announcements=True,
        learns=False,
        closes_the_loop=False,
        dial={"target": -12, "correct_above": -12},
    )
    keeps_notes: ClassVar[bool] = False

    target_mgdl: Glucose = 140.0
    """The correction is (reading - target) / correction factor."""
    correct_above_mgdl: Glucose = 150.0
    """No correction is added at or below this reading."""

    def _bolus_u(self, seen: Observation, setup: Setup) -> Floats | float:
        if not np.count_nonzero(seen.announced_g):
            return 0.0
        profile, target_mgdl = (
            setup.profile_at(seen.minute),
            setup.target_at(seen.minute, self.target_mgdl),
        )
        cgm_mgdl = seen.recent_cgm_mgdl(STALE_AFTER_MIN)
        corrects = (seen.announced_g > 0) & (cgm_mgdl > self.correct_above_mgdl)
        excess_mgdl = np.where(corrects, np.maximum(cgm_mgdl - target_mgdl, 0), 0)
        meal_u = seen.announced_g / profile.carb_ratio_g_u
        return meal_u + excess_mgdl / profile.correction_mgdl_u


class BasalBolus(BolusCalculator):
    """With each announced meal: carbohydrate / carb ratio, plus a correction if glucose is high."""

    described_as: ClassVar[str] = "basal-bolus pump therapy"
    tells_the_time: ClassVar[bool] = False

    exercise_basal_pct: Percent = 50.0
    """The share of the basal rate that runs during announced exercise."""

    def start(self, setup: Setup) -> Any:
        self.join(setup)
        return setup

    def decide(self, seen: Observation, setup: Any) -> Dose:
        return Dose(self._basal_u_h(seen, setup), self._bolus_u(seen, setup))

    def _basal_u_h(self, seen: Observation, setup: Setup) -> Floats:
        basal_u_h = setup.profile_at(seen.minute).basal_u_h
        if not np.count_nonzero(seen.exercise_pct):
            return basal_u_h
        return np.where(seen.exercise_pct > 0, self.exercise_basal_pct / 100, 1) * basal_u_h
