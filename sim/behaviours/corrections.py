"""Correcting a high."""

from typing import Annotated, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import DURATION, Glucose
from sim.behaviours.cooldown import Cooldown
from sim.behaviours.person import Person

AWAKE_MIN = range(7 * 60, 23 * 60)


class Corrections(Settings):
    """Boluses that a person gives unasked, from 07:00 to 23:00. The pump logs them."""

    described_as: ClassVar[str] = "corrections by the patients themselves"

    above_mgdl: Glucose = 220.0
    """Given when the sensor shows more than this."""
    target_mgdl: Glucose = 140.0
    """The dose is (reading - target) / correction factor, whatever is on board. A factor from
    a body's own table is held to the 1700 rule."""
    wait_min: Annotated[int, DURATION.between(30, 720)] = 120
    """The least time since the last announced meal or correction."""
    notice_min: Annotated[int, DURATION.between(1, 720)] = 45
    """How long, on average, such a high goes unnoticed."""

    def start(self, person: Person) -> Cooldown:
        return Cooldown(person.lanes, self.wait_min)

    def step(self, person: Person, state: Cooldown) -> None:
        if person.minute_of_day not in AWAKE_MIN:
            return
        cgm_mgdl, chance = person.new_reading_mgdl, person.sensor_period_min / self.notice_min
        if not np.count_nonzero(high := cgm_mgdl > self.above_mgdl):
            return
        notices = person.streams.uniform("correction", [person.minute])[0] < chance
        corrects = state.allows(person.minute, high & notices)
        if np.count_nonzero(corrects):
            excess_mgdl = np.maximum(cgm_mgdl - self.target_mgdl, 0)
            due_u = excess_mgdl / person.profile.plausible_correction_mgdl_u()
            person.bolus(np.where(corrects, due_u, 0.0))

    def on_announcement(self, person: Person, state: Cooldown, carbs_g: Floats) -> None:
        state.restart(person.minute, carbs_g > 0)
