"""Sleeping, beside a sensor that has alarms."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from base.kernels.arrays import Floats, inlined
from base.kernels.steps import Step
from sim.behaviours.person import Person
from sim.devices.works import Display, new_reading_mgdl
from sim.life.sleep import Nights, Sleep, is_asleep, sound
from sim.trace import ASLEEP, row_at


class _Bedside(NamedTuple):
    nights: Nights
    display: Display
    below_mgdl: float
    above_mgdl: float
    asleep: Floats


@dataclass(frozen=True)
class Sleeping:
    sleep: Sleep
    has_alarms: bool

    def start(self, person: Person) -> Step:
        world, own = person.world, self.sleep
        world.trace.provide([ASLEEP], 0.0)
        quiet = -math.inf, math.inf
        levels_mgdl = (own.alarm_below_mgdl, own.alarm_above_mgdl) if self.has_alarms else quiet
        parts = world.nights, world.device.display, *map(float, levels_mgdl), world.trace[ASLEEP]
        return Step(_sleep, _Bedside._make(parts))


@inlined
def _sleep(minute: int, own: _Bedside) -> None:
    row = row_at(own.display.rows, minute)
    for lane in range(own.asleep.shape[1]):
        read_mgdl = new_reading_mgdl(own.display, minute, lane)
        if read_mgdl < own.below_mgdl or read_mgdl > own.above_mgdl:
            sound(own.nights, minute, lane, 1.0)
        own.asleep[row, lane] = is_asleep(own.nights, minute, lane)
