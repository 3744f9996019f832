"""Finger-sticks in place of a CGM."""

from dataclasses import dataclass

import numpy as np

from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
from sim.behaviours.person import Person
from sim.devices.sensors import FingerSticks, meter_reading_mgdl


@dataclass(frozen=True)
class Pricking:
    """At the meter's set times, and with each announced meal."""

    meter: FingerSticks

    def start(self, person: Person) -> list[int]:
        rows_min = person.world.trace.minutes
        since_min = (rows_min[:, None] + person.start_min - self.meter.times) % MINUTES_PER_DAY
        return rows_min[(since_min < self.meter.period_min).any(axis=1)].tolist()

    def minutes(self, state: list[int]) -> list[int]:
        return state

    def step(self, person: Person, state: list[int]) -> None:
        person.world.device.take_reading(person.minute, self._prick(person))

    def on_announcement(self, person: Person, state: list[int], carbs_g: Floats) -> None:
        # Only shown: the meal and its bolus are the answer to this reading.
        person.world.device.show(person.minute, np.where(carbs_g > 0, self._prick(person), np.nan))

    def _prick(self, person: Person) -> Floats:
        plasma_mgdl = person.world.bodies.plasma_mgdl
        read_mgdl = meter_reading_mgdl(plasma_mgdl, person.minute, person.streams)
        return self.meter.scaled(read_mgdl, plasma_mgdl)
