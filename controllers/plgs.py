"""A pump with predictive low-glucose suspend."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from base.kernels.arrays import Bools, Floats
from base.settings.units import Glucose, Minutes
from controllers.basal_bolus import BasalBolus
from controllers.built_in import Pace
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup

_PAUSE_MIN = 30  # of insulin, after a suspension that ran its full length


@dataclass
class Watch:
    setup: Setup
    pace: Pace
    recent_mgdl: Floats  # the last four readings, five minutes apart, oldest first
    suspended: Bools
    changed_at_min: Floats
    allowed_from_min: Floats


class LowGlucoseSuspend(BasalBolus):
    """Basal-bolus that stops basal when a low is foreseen, and restarts it once glucose rises."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        decides_at_announcements=True,
        learns=False,
        closes_the_loop=True,
        dial={"target": -10, "correct_above": -10, "suspend_below": -5},
    )
    described_as: ClassVar[str] = "predictive low-glucose suspend"

    suspend_below_mgdl: Glucose = 80.0
    """Basal stops when the line through the last four readings will be below this."""
    ahead_min: Minutes = 30
    """How far ahead that line is followed."""
    longest_min: Minutes = 120
    """The longest suspension; basal then runs for at least 30 minutes."""

    def start(self, setup: Setup) -> Watch:
        none = np.zeros(setup.lanes)
        recent_mgdl = np.full((4, setup.lanes), np.nan)
        return Watch(setup, self.join(setup), recent_mgdl, none > 0, none, none.copy())

    def decide(self, seen: Observation, watch: Watch) -> Dose:
        if seen.minute % STEP_MIN == 0:
            watch.pace.keep(seen.minute)
            self._reconsider(seen, watch)
        basal_u_h = np.where(watch.suspended, 0, self._basal_u_h(seen, watch.setup))
        return Dose(basal_u_h, self._bolus_u(seen, watch.setup))

    def _reconsider(self, seen: Observation, watch: Watch) -> None:
        now_mgdl = seen.recent_cgm_mgdl(STALE_AFTER_MIN)
        watch.recent_mgdl = np.vstack([watch.recent_mgdl[1:], now_mgdl])
        first, second, third, _ = watch.recent_mgdl
        slope_mgdl_min = np.nan_to_num((3 * (now_mgdl - first) + third - second) / (10 * STEP_MIN))
        danger = (now_mgdl + self.ahead_min * slope_mgdl_min < self.suspend_below_mgdl) | (
            now_mgdl < 70
        )
        danger &= ~(now_mgdl > third)  # a rise from the nadir restarts basal
        too_long = watch.suspended & (seen.minute - watch.changed_at_min >= self.longest_min)
        watch.allowed_from_min[too_long] = seen.minute + _PAUSE_MIN
        suspended = danger & (seen.minute >= watch.allowed_from_min)
        watch.changed_at_min[suspended != watch.suspended] = seen.minute
        watch.suspended = suspended
