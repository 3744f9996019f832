"""An imitation of Tandem's Control-IQ. Its outer rules are public, its forecast and gains not."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.units import DURATION, MINUTES_PER_DAY, PERCENT, ClockTime
from controllers.built_in import BuiltIn, Pace
from controllers.insulin_curve import insulin_left
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup

_ACTION_MIN = 300
_LEFT = insulin_left(np.arange(0, _ACTION_MIN + 3 * STEP_MIN, STEP_MIN), 75, _ACTION_MIN)
_TARGET_MGDL = 110.0
# Basal stops below the first level, runs as in the profile between the other two, and rises above.
_AWAKE_MGDL, _ASLEEP_MGDL, _ACTIVE_MGDL = (70, 112.5, 160), (70, 112.5, 120), (80, 140, 160)
_BOLUS_FROM_MGDL, _BOLUS_SHARE, _MOST_BOLUS_U, _BOLUS_SPACING_MIN = 180.0, 0.6, 6.0, 60
_SLOPE_PASS = 0.5


@dataclass
class Pump:
    setup: Setup
    pace: Pace
    on_board_u: Floats  # above the profile's basal: now, and after each coming step
    last_mgdl: Floats
    slope_mgdl_min: Floats
    bolused_at_min: Floats


class ControlIqStyle(BuiltIn):
    """An imitation of Control-IQ: basal follows a 30-minute forecast, with hourly corrections."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        learns=False,
        closes_the_loop=True,
        has_fixed_targets=True,
        dial={"correction_time": -15},
    )
    described_as: ClassVar[str] = "an imitation of Control-IQ, from its published rules"

    sleep_from_min: ClockTime = 23 * 60
    """When the sleep schedule starts: a tighter range, and no automatic boluses."""
    sleep_to_min: ClockTime = 7 * 60
    """When it ends."""
    correction_time_min: Annotated[int, DURATION.between(5, 600)] = 60
    """Above its range, raised basal would give the correction in this time."""
    max_basal_pct: Annotated[float, PERCENT.between(100, 2000)] = 400.0
    """The highest basal rate, as a share of the profile's."""

    def start(self, setup: Setup) -> Pump:
        none = np.zeros(setup.lanes)
        on_board_u = np.zeros((len(_LEFT), setup.lanes))
        return Pump(setup, self.join(setup), on_board_u, none + np.nan, none, none - np.inf)

    def decide(self, seen: Observation, pump: Pump) -> Dose:
        pump.pace.keep(seen.minute)
        own, cgm_mgdl = pump.setup.profile_at(seen.minute), seen.recent_cgm_mgdl(STALE_AFTER_MIN)
        self._remember(seen, cgm_mgdl, pump)
        mgdl_per_u, on_board_u = own.plausible_correction_mgdl_u(), pump.on_board_u[0]
        forecast_mgdl = cgm_mgdl + 30 * pump.slope_mgdl_min
        since_bedtime_min = (seen.minute_of_day - self.sleep_from_min) % MINUTES_PER_DAY
        asleep = since_bedtime_min < (self.sleep_to_min - self.sleep_from_min) % MINUTES_PER_DAY
        levels = np.where(
            seen.exercise_pct[:, None] > 0, _ACTIVE_MGDL, _ASLEEP_MGDL if asleep else _AWAKE_MGDL
        )
        stop_mgdl, low_mgdl, high_mgdl = levels.T

        share = np.clip((forecast_mgdl - stop_mgdl) / (low_mgdl - stop_mgdl), 0, 1)
        lacking_u = np.maximum((forecast_mgdl - _TARGET_MGDL) / mgdl_per_u - on_board_u, 0)
        extra_u_h = (forecast_mgdl > high_mgdl) * lacking_u * 60 / self.correction_time_min
        rate_u_h = np.minimum(
            share * own.basal_u_h + extra_u_h, self.max_basal_pct / 100 * own.basal_u_h
        )

        due_u = np.nan_to_num(
            (cgm_mgdl - _TARGET_MGDL) / mgdl_per_u - np.maximum(on_board_u, 0)
        ).clip(0)
        may_correct = (forecast_mgdl >= _BOLUS_FROM_MGDL) & (extra_u_h > 0) & (not asleep)
        may_correct &= seen.minute - pump.bolused_at_min >= _BOLUS_SPACING_MIN
        automatic_u = may_correct * np.minimum(_BOLUS_SHARE * due_u, _MOST_BOLUS_U)
        meal_u = seen.announced_g / own.carb_ratio_g_u + due_u
        return Dose(
            np.where(np.isnan(cgm_mgdl), own.basal_u_h, rate_u_h),
            np.where(seen.announced_g > 0, meal_u, automatic_u),
            forecast_mgdl=forecast_mgdl,
        )

    @staticmethod
    def _remember(seen: Observation, cgm_mgdl: Floats, pump: Pump) -> None:
        if seen.minute > 0:
            before = pump.setup.profile_at(seen.minute - STEP_MIN)
            net_u = seen.bolus_u + seen.basal_u - before.basal_u_h * STEP_MIN / 60
            pump.on_board_u[:-1] = pump.on_board_u[1:] + _LEFT[1:, None] * net_u
        pump.bolused_at_min[seen.bolus_u > 0] = seen.minute - STEP_MIN
        change_mgdl_min = np.nan_to_num(cgm_mgdl - pump.last_mgdl) / STEP_MIN
        pump.slope_mgdl_min = pump.slope_mgdl_min + _SLOPE_PASS * (
            change_mgdl_min - pump.slope_mgdl_min
        )
        pump.last_mgdl = cgm_mgdl
