"""Aerobic exercise."""

from typing import Annotated

import numpy as np

from base.kernels.arrays import Floats
from base.settings.units import DURATION, PERCENT
from sim.life.occasions import Announcement, Occasion

PARTS = 1024  # intensities are held as whole numbers of these per cent, which add up exactly


class Exercise(Occasion):
    """Raises the heart rate and glucose uptake, and insulin sensitivity for many hours after."""

    duration_min: Annotated[int, DURATION.between(1, 480)]
    """How long it lasts."""
    intensity_pct: Annotated[float, PERCENT.between(1, 100)]
    """The share of the heart rate reserve: about 25% is a walk, and 50% a jog."""
    announced_min: Announcement = 0
    """Whether the controller is told: `true`, `false` or `1 h early`."""


class Effort:
    """The intensities that behaviours have set, which add up to at most 100%."""

    def __init__(self, lanes: int) -> None:
        self._parts: dict[str, Floats] = {}
        self.total_pct: Floats = np.zeros(lanes)

    def set(self, behaviour: str, intensity_pct: Floats) -> bool:
        """Whether the total has changed."""
        self._parts[behaviour] = np.rint(intensity_pct * PARTS)
        before_pct = self.total_pct.copy()
        self.total_pct[:] = np.minimum(sum(self._parts.values()) / PARTS, 100)
        return bool(np.count_nonzero(self.total_pct != before_pct))


def extra_bpm(intensity_pct: Floats, resting_bpm: Floats, age_years: Floats) -> Floats:
    return intensity_pct / 100 * np.maximum(220 - age_years - resting_bpm, 0)
