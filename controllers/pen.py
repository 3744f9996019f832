"""Usual care on pens: long-acting insulin once a day, and a calculated bolus with each meal."""

from typing import Any, ClassVar, Literal

import numpy as np

from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY, ClockTime
from controllers.basal_bolus import BolusCalculator
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Setup

# Empirical curves from cgmsim-lib: hours of action, more per U/kg, and duration over peak time.
_INSULINS = {
    "glargine-u100": (22, 12, 2.5),
    "glargine-u300": (24, 14, 2.5),
    "degludec": (42, 0, 3.0),
}


def release_u_h(insulin: str, dose_u: Floats, weight_kg: Floats, age_h: Floats) -> Floats:
    """What one injection releases at these ages, shaped (ages, lanes)."""
    base_h, more_h, ratio = _INSULINS[insulin]
    T = base_h + more_h * dose_u / weight_kg
    tau = T / ratio * (1 - 1 / ratio) / (1 - 2 / ratio)
    a, t = 2 * tau / T, np.minimum(age_h[:, None], T)
    return (
        dose_u * t * (1 - t / T) * np.exp(-t / tau) / tau**2 / (1 - a + (1 + a) * np.exp(-T / tau))
    )


class Pen(BolusCalculator):
    """A daily long-acting injection of 24 hours' basal, and meal boluses in half units."""

    needs_conditions: ClassVar[dict[str, Any]] = {"pump": "pens"}

    insulin: Literal["degludec", "glargine-u100", "glargine-u300"] = "degludec"
    """`degludec`, `glargine-u100` or `glargine-u300`. Their release curves are approximate."""
    injected_at_min: ClockTime = 22 * 60
    """When it is injected, on the days before the start too."""

    def start(self, setup: Setup) -> tuple[Setup, Floats]:
        profile = setup.profile
        dose_u = np.rint(24 * profile.basal_u_h * 2) / 2
        age_h = (np.arange(0, MINUTES_PER_DAY, STEP_MIN) + STEP_MIN / 2) / 60
        days = [
            release_u_h(self.insulin, dose_u, profile.weight_kg, age_h + 24 * day)
            for day in range(3)
        ]
        return setup, days[0] + days[1] + days[2]

    def decide(self, seen: Observation, state: tuple[Setup, Floats]) -> Dose:
        setup, daily_release_u_h = state
        age_min = (
            seen.minute_of_day - seen.minute % STEP_MIN - self.injected_at_min
        ) % MINUTES_PER_DAY
        return Dose(daily_release_u_h[age_min // STEP_MIN], self._bolus_u(seen, setup))
