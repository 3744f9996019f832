"""What would truly become of the bodies on scheduled basal. No device can know it."""

from collections.abc import Sequence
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
        bodies = copied(world.bodies, {})
        feeders = [each for each in self.life if with_meals and each.listens("feed_a_copy")]
        meals = {
            m - now_min for each in feeders for m in each.minutes if 0 < m - now_min < ahead_min[-1]
        }
        found, since_min, insulin_u = [], 0, self.basal_u(ahead_min[-1])
        insulin_u[0] += bolus_u
        for until_min in ahead_min:
            if self.needs and since_min:
                middle_min = now_min + (since_min + until_min) // 2
                bodies.feel(*self.needs.at(min(middle_min, world.span.duration_min - 1)))
            if world.effort and since_min >= _EXERCISE_LEFT_MIN:
                world.exert(bodies, np.zeros(len(world.lanes)))
            for stop_min in sorted(
                {until_min, *meals.intersection(range(since_min + 1, until_min))}
            ):
                bodies.advance(insulin_u[since_min:stop_min])
                for each in feeders if stop_min in meals else ():
                    each.feed(bodies, now_min + stop_min)
                since_min = stop_min
            found.append(np.array([bodies.plasma_mgdl, bodies.subcutaneous_mgdl]))
        return Levels(*np.swapaxes(found, 0, 1))

    def basal_u(self, minutes: int) -> Floats:
        """For each coming minute. Long-acting insulin goes on being released, and takes the place
        of the schedule."""
        world, depot = self.world, self.world.device.depot
        segments = np.resize(
            world.schedule.by_minute(world.device.start_min + world.minute), minutes
        )
        insulin_u = np.array([each.profile.basal_u_h for each in world.schedule])[segments]
        if not depot.in_use.any():
            return insulin_u / 60
        return insulin_u / 60 * ~depot.in_use + depot.foreseen_u(world.minute, minutes, None)
