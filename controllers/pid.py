"""Proportional-integral-derivative control with insulin feedback."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import DURATION, GLUCOSE, PERCENT, Glucose, Minutes, Number
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Profile, Setup

_SLOPE_PASS = 1 - math.exp(-STEP_MIN / 15)
_CARB_MGDL_KG_G = 280.0  # a gram raises glucose by 4 mg/dL at 70 kg
_ABSORPTION_PASS = 1 - math.exp(-STEP_MIN / 55)


@dataclass
class Loop:
    setup: Setup
    smooth_mgdl: Floats
    integral_u_h: Floats
    injected_u_h: Floats  # insulin above basal, under the skin and then in plasma, as rates
    plasma_u_h: Floats


class Pid(Settings):
    """Basal plus a PID term, less a share of the insulin already in plasma.

    Gains scale with the person's sensitivity, which is what lets one tuning serve children too.
    """

    period_min: ClassVar[int] = STEP_MIN
    closes_the_loop: ClassVar[bool] = True

    target_mgdl: Glucose = 114.0
    """On target, and steady, it gives the basal rate."""
    correction_time_min: Annotated[int, DURATION.between(5, 6000)] = 102
    """The proportional term would give one correction in this time."""
    derivative_time_min: Minutes = 120
    """How far ahead the slope is extrapolated."""
    integral_time_min: Annotated[int, DURATION.between(5, 1e6)] = 646
    """The integral term would repeat the proportional one in this time."""
    insulin_feedback: Annotated[Number, Field(ge=0, le=5)] = 1.17
    """The share of estimated plasma insulin above basal that is taken off the rate."""
    meal_bolus_pct: Annotated[float, PERCENT.between(0, 200)] = 114.0
    """The part of carbohydrate / carb ratio that is given when a meal is announced."""
    exercise_rise_mgdl: Annotated[float, GLUCOSE.between(0, 200)] = 64.0
    """Added to the target during announced exercise."""
    suspend_below_mgdl: Glucose = 80.0
    """No basal insulin is given below this reading. Near the target it would make glucose cycle."""

    def start(self, setup: Setup) -> Loop:
        return Loop(setup, np.full(setup.lanes, np.nan), *np.zeros((3, setup.lanes)))

    def decide(self, seen: Observation, loop: Loop) -> Dose:
        own = loop.setup.profile_at(seen.minute)
        basal_u_h, before = own.basal_u_h, loop.setup.profile_at(seen.minute - STEP_MIN)
        if seen.minute > 0:
            extra_u_h = (seen.basal_u + seen.bolus_u) * 60 / STEP_MIN - before.basal_u_h
            loop.injected_u_h += _ABSORPTION_PASS * (extra_u_h - loop.injected_u_h)
            loop.plasma_u_h += _ABSORPTION_PASS * (loop.injected_u_h - loop.plasma_u_h)

        cgm_mgdl = seen.recent_cgm_mgdl(STALE_AFTER_MIN)
        blind = np.isnan(cgm_mgdl)
        before_mgdl = np.where(np.isnan(loop.smooth_mgdl), cgm_mgdl, loop.smooth_mgdl)
        loop.smooth_mgdl = before_mgdl + _SLOPE_PASS * (cgm_mgdl - before_mgdl)
        slope_mgdl_min = (loop.smooth_mgdl - before_mgdl) / STEP_MIN

        gain = 60 / self.correction_time_min / _sensitivity_mgdl_u(own)
        target_mgdl = loop.setup.target_at(seen.minute, self.target_mgdl)
        error_mgdl = cgm_mgdl - target_mgdl - (seen.exercise_pct > 0) * self.exercise_rise_mgdl
        rate_u_h = (
            basal_u_h
            + gain * (error_mgdl + self.derivative_time_min * slope_mgdl_min)
            + loop.integral_u_h
            - self.insulin_feedback * loop.plasma_u_h
        )
        most_u_h = np.where(cgm_mgdl < self.suspend_below_mgdl, 0, own.daily_insulin_u / 4)

        # Anti-windup: the integral is bounded, and rests while it would push against a limit.
        rests = blind | np.where(error_mgdl > 0, rate_u_h > most_u_h, rate_u_h < 0)
        growth_u_h = np.where(rests, 0, gain * error_mgdl * STEP_MIN / self.integral_time_min)
        loop.integral_u_h = np.clip(loop.integral_u_h + growth_u_h, -basal_u_h / 2, basal_u_h / 2)

        bolus_u = self.meal_bolus_pct / 100 * seen.announced_g / own.carb_ratio_g_u
        return Dose(np.where(blind, basal_u_h, np.clip(rate_u_h, 0, most_u_h)), bolus_u)


def _sensitivity_mgdl_u(own: Profile) -> Floats:
    """By the 1800 rule, or by the meal that a unit covers if that is more. The rule alone gives a
    sensitive child so much gain that glucose cycles."""
    by_meals_mgdl_u = own.carb_ratio_g_u * _CARB_MGDL_KG_G / own.weight_kg
    return np.maximum(1800 / own.daily_insulin_u, by_meals_mgdl_u)
