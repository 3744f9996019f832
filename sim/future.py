"""What would truly become of the bodies on scheduled basal. No device can know it."""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from base.copying import copied
from base.kernels.arrays import Floats
from sim.life.variability import Needs
from sim.world import World

_EXERCISE_LEFT_MIN = 15


class Levels(NamedTuple):
    """Shaped (times ahead, lanes)."""

    plasma_mgdl: Floats
    subcutaneous_mgdl: Floats


class Future(NamedTuple):
    """Needs for insulin go on changing as they will. Exercise ends within a quarter of an hour, and
    no fault, rescue or correction happens."""

    world: World
    needs: Needs | None
    life: Sequence[Any]

    def on_basal(
        self, ahead_min: Sequence[int], bolus_u: Floats | float = 0.0, *, with_meals: bool = False
    ) -> Levels:
        world, now_min = self.world, self.world.minute
        ahead = copy(world)
        ahead.bodies = copied(world.bodies, {})
        feeders = [each for each in self.life if with_meals and each.listens("feed_a_copy")]
        meals = {
            m - now_min for each in feeders for m in each.minutes if 0 < m - now_min < ahead_min[-1]
        }
        found, since_min = [], 0
        for until_min in sorted({*ahead_min, *meals}):
            minutes = range(now_min + since_min, now_min + until_min)
            insulin_u = self._basal_u(minutes)
            insulin_u[0] += bolus_u * (since_min == 0)
            if self.needs and since_min:
                ahead.minute = min(minutes[len(minutes) // 2], world.span.duration_min - 1)
                ahead.feel(self.needs)
            if world.effort and since_min >= _EXERCISE_LEFT_MIN:
                ahead.exert(np.zeros(len(world.lanes)))
            ahead.bodies.advance(insulin_u)
            if until_min in ahead_min:
                found.append(np.array([ahead.bodies.plasma_mgdl, ahead.bodies.subcutaneous_mgdl]))
            for each in feeders if until_min in meals else ():
                each.feed(ahead.bodies, now_min + until_min)
            since_min = until_min
        return Levels(*np.swapaxes(found, 0, 1))

    def _basal_u(self, minutes: range) -> Floats:
        schedule, start_min = self.world.schedule, self.world.span.start_min
        if len(schedule) == 1:
            return np.tile(schedule[0].profile.basal_u_h / 60, (len(minutes), 1))
        return np.array([schedule.at(start_min + each).profile.basal_u_h / 60 for each in minutes])
