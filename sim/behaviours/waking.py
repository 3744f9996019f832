"""Waking to an alarm."""

from typing import Annotated

import numpy as np

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import DURATION, Glucose
from sim.behaviours.person import Person
from sim.devices.sensors import meter_reading_mgdl
from sim.life.meals import Carbs, Portion


class Waking(Settings):
    """What a patient does when the detector's alarm sounds."""

    carbs: Carbs = Portion(15, per_kg=False)
    """What is eaten, in `g` or `g/kg`. It counts as rescue carbohydrate."""
    if_below_mgdl: Glucose | None = 80.0
    """Only if a finger-stick shows less than this. With `null` the patient does not check."""
    wait_min: Annotated[int, DURATION.between(5, 600)] = 45
    """The least time between wakings."""

    def start(self, person: Person) -> Floats:
        return np.zeros(person.lanes)

    def step(self, person: Person, next_min: Floats) -> None:
        world, minute = person.world, person.minute
        eats = person.hears(person.alarm) & (minute >= next_min)
        next_min[eats] = minute + self.wait_min
        world.trace.row("wakings", minute)[eats] = 1
        if self.if_below_mgdl is not None:
            meter_mgdl = meter_reading_mgdl(world.bodies.plasma_mgdl, minute, person.streams)
            world.device.enter_meter_reading(np.where(eats, meter_mgdl, np.nan))
            eats = eats & (meter_mgdl < self.if_below_mgdl)
        if np.count_nonzero(eats):
            person.treat(eats * self.carbs.grams(person.profile.weight_kg))
