"""What would truly become of the bodies on scheduled basal. No device can know it."""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from base.copying import copied
from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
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
        found, since_min, insulin_u = [], 0, self.basal_u(ahead_min[-1])
        insulin_u[0] += bolus_u
        for until_min in sorted({*ahead_min, *meals}):
            if self.needs and since_min:
                ahead.minute = min(
                    now_min + (since_min + until_min) // 2, world.span.duration_min - 1
                )
                ahead.feel(self.needs)
            if world.effort and since_min >= _EXERCISE_LEFT_MIN:
                ahead.exert(np.zeros(len(world.lanes)))
            ahead.bodies.advance(insulin_u[since_min:until_min])
            if until_min in ahead_min:
                found.append(np.array([ahead.bodies.plasma_mgdl, ahead.bodies.subcutaneous_mgdl]))
            for each in feeders if until_min in meals else ():
                each.feed(ahead.bodies, now_min + until_min)
            since_min = until_min
        return Levels(*np.swapaxes(found, 0, 1))

    def basal_u(self, minutes: int) -> Floats:
        """For each coming minute. Long-acting insulin goes on being released, and takes the place
        of the schedule."""
        world, depot = self.world, self.world.device.depot
        clock_min = world.device.start_min + world.minute + np.arange(minutes)
        rates_u_h = np.array([each.profile.basal_u_h for each in world.schedule])
        starts_min = [each.from_min for each in world.schedule]
        insulin_u = rates_u_h[np.searchsorted(starts_min, clock_min % MINUTES_PER_DAY, "right") - 1]
        if not depot.in_use.any():
            return insulin_u / 60
        return insulin_u / 60 * ~depot.in_use + depot.foreseen_u(world.minute, minutes, None)
