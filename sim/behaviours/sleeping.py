"""Sleeping, beside a sensor that has alarms."""

from dataclasses import dataclass

import numpy as np

from sim.behaviours.person import Person
from sim.life.sleep import Sleep, Slumber
from sim.trace import ASLEEP


@dataclass(frozen=True)
class Sleeping:
    sleep: Sleep
    has_alarms: bool

    def start(self, person: Person) -> Slumber:
        world = person.world
        world.slumber = Slumber(self.sleep, world.span, person.streams, person.personal)
        world.trace.provide([ASLEEP], 0.0)
        return world.slumber

    def step(self, person: Person, state: Slumber) -> None:
        if self.has_alarms:
            read_mgdl, own = person.new_reading_mgdl, self.sleep
            sounds = (read_mgdl < own.alarm_below_mgdl) | (read_mgdl > own.alarm_above_mgdl)
            if np.count_nonzero(sounds):
                person.hears(sounds)
        person.world.trace.row(ASLEEP, person.minute)[:] = person.asleep
