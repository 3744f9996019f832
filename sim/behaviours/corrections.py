"""Correcting a high."""

from typing import Annotated, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, GLUCOSE, PERCENT, Glucose
from sim.behaviours.cooldown import Cooldown
from sim.behaviours.person import Person

AWAKE_MIN = range(7 * 60, 23 * 60)


class Corrections(Settings):
    """Boluses that a person gives unasked, when awake: without `sleep`, from 07:00 to 23:00. The
    pump logs them."""

    described_as: ClassVar[str] = "corrections by the patients themselves"

    above_mgdl: Glucose = 220.0
    """Given when the sensor shows more than this."""
    above_sd_mgdl: Annotated[float, GLUCOSE.between(0, 100)] = unless_usual(0.0)
    """The SD of that level between people, cut off at 2 SD."""
    ahead_min: Annotated[int, DURATION.between(0, 60)] = unless_usual(0)
    """In place of the reading, people go by where its trend leads in this time."""
    share_pct: Annotated[float, PERCENT.between(1, 300)] = unless_usual(100.0)
    """The share of the calculated dose that they give."""
    target_mgdl: Glucose = 140.0
    """The dose is (reading - target) / correction factor, whatever is on board. A factor from
    a body's own table is held to the 1700 rule."""
    wait_min: Annotated[int, DURATION.between(30, 720)] = 120
    """The least time since the last announced meal or correction."""
    notice_min: Annotated[int, DURATION.between(1, 720)] = 45
    """How long, on average, such a high goes unnoticed."""

    def start(self, person: Person) -> tuple[Cooldown, Floats]:
        own = person.personal.normal("level of correcting", [0])[0].clip(-2, 2)
        shift_mgdl = self.above_sd_mgdl * own + person.world.lanes.habit("correction_shift")
        return Cooldown(person.lanes, self.wait_min), self.above_mgdl + shift_mgdl

    def step(self, person: Person, state: tuple[Cooldown, Floats]) -> None:
        if not (person.world.slumber or person.minute_of_day in AWAKE_MIN):
            return
        (cooldown, above_mgdl), level_mgdl = state, person.new_reading_mgdl
        if self.ahead_min:
            level_mgdl += self.ahead_min * person.trend_mgdl_min
        if not np.count_nonzero(high := level_mgdl > above_mgdl):
            return
        chance = person.sensor_period_min / self.notice_min
        notices = person.streams.uniform("correction", [person.minute])[0] < chance
        corrects = cooldown.allows(person.minute, high & notices & ~person.asleep)
        if np.count_nonzero(corrects):
            excess_mgdl = self.share_pct / 100 * np.maximum(level_mgdl - self.target_mgdl, 0)
            due_u = excess_mgdl / person.profile.plausible_correction_mgdl_u()
            person.bolus(np.where(corrects, due_u, 0.0))

    def on_announcement(
        self, person: Person, state: tuple[Cooldown, Floats], carbs_g: Floats
    ) -> None:
        state[0].restart(person.minute, carbs_g > 0)
