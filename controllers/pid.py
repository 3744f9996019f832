"""Proportional-integral-derivative control with insulin feedback."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats, kernel
from base.settings.units import DURATION, GLUCOSE, PERCENT, Glucose, Minutes, Number
from controllers.built_in import BuiltIn, Pace
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Profile, Setup

_SLOPE_PASS = 1 - math.exp(-STEP_MIN / 15)
_CARB_MGDL_KG_G = 280.0  # a gram raises glucose by 4 mg/dL at 70 kg
_ABSORPTION_PASS = 1 - math.exp(-STEP_MIN / 55)


@dataclass
class PidState:
    setup: Setup
    pace: Pace
    memory: Floats
    """Smoothed glucose, the integral, and insulin above basal under the skin and in plasma."""
    _known: tuple[Profile, Floats] | None = None

    def sensitivity_mgdl_u(self, own: Profile) -> Floats:
        """A stated correction factor. Else by the 1800 rule, or by the meal that a unit covers if
        that is more: the rule alone gives a sensitive child so much gain that glucose cycles."""
        if not (self._known and self._known[0] is own):
            by_meal_mgdl_u = own.carb_ratio_g_u * _CARB_MGDL_KG_G / own.weight_kg
            usual_mgdl_u = own.rule_share() * np.maximum(1800 / own.daily_insulin_u, by_meal_mgdl_u)
            self._known = own, np.where(usual_mgdl_u > 0, usual_mgdl_u, own.correction_mgdl_u)
        return self._known[1]


class Pid(BuiltIn):
    """Basal plus a PID term, less a share of the insulin already in plasma.

    Gains scale with the person's sensitivity, which is what lets one tuning serve children too.
    """

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN, learns=False, closes_the_loop=True, dial={"target": -8}
    )
    described_as: ClassVar[str] = "PID control with insulin feedback"
    tells_the_time: ClassVar[bool] = False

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

    def start(self, setup: Setup) -> PidState:
        memory = np.zeros((4, setup.lanes))
        memory[0] = np.nan
        return PidState(setup, self.join(setup), memory)

    def decide(self, seen: Observation, state: PidState) -> Dose:
        state.pace.keep(seen.minute)
        setup, minute = state.setup, seen.minute
        own, before = setup.profile_at(minute), setup.profile_at(minute - STEP_MIN)
        rate_u_h = _rate_u_h(
            state.memory,
            (seen.cgm_mgdl, seen.cgm_age_min, seen.basal_u, seen.bolus_u, seen.exercise_pct),
            (own.basal_u_h, before.basal_u_h, own.daily_insulin_u, state.sensitivity_mgdl_u(own)),
            (self.correction_time_min, self.derivative_time_min, self.integral_time_min),
            (
                float(setup.target_at(minute, self.target_mgdl)),
                self.exercise_rise_mgdl,
                self.suspend_below_mgdl,
            ),
            self.insulin_feedback,
            minute > 0,
        )
        if not np.count_nonzero(seen.announced_g):
            return Dose(rate_u_h)
        return Dose(rate_u_h, self.meal_bolus_pct / 100 * seen.announced_g / own.carb_ratio_g_u)


@kernel
def _rate_u_h(
    memory: Floats,
    seen: tuple[Floats, ...],
    therapy: tuple[Floats, Floats, Floats, Floats],
    times_min: tuple[int, ...],
    levels_mgdl: tuple[float, ...],
    insulin_feedback: float,
    under_way: bool,
) -> Floats:
    smooth_mgdl, integral_u_h, injected_u_h, plasma_u_h = memory[0], memory[1], memory[2], memory[3]
    newest_mgdl, age_min, basal_u, bolus_u, exercise_pct = seen
    usual_u_h, before_u_h, daily_u, sensitivity_mgdl_u = therapy
    correction_min, derivative_min, integral_min = times_min
    target_mgdl, exercise_rise_mgdl, suspend_below_mgdl = levels_mgdl
    rates_u_h = np.empty(len(usual_u_h))
    for k in range(len(rates_u_h)):
        if under_way:
            extra_u_h = (basal_u[k] + bolus_u[k]) * 60 / STEP_MIN - before_u_h[k]
            injected_u_h[k] += _ABSORPTION_PASS * (extra_u_h - injected_u_h[k])
            plasma_u_h[k] += _ABSORPTION_PASS * (injected_u_h[k] - plasma_u_h[k])

        cgm_mgdl = newest_mgdl[k] if age_min[k] < STALE_AFTER_MIN else np.nan
        blind = np.isnan(cgm_mgdl)
        before_mgdl = cgm_mgdl if np.isnan(smooth_mgdl[k]) else smooth_mgdl[k]
        smooth_mgdl[k] = before_mgdl + _SLOPE_PASS * (cgm_mgdl - before_mgdl)
        slope_mgdl_min = (smooth_mgdl[k] - before_mgdl) / STEP_MIN

        gain = 60 / correction_min / sensitivity_mgdl_u[k]
        error_mgdl = cgm_mgdl - target_mgdl - (exercise_pct[k] > 0) * exercise_rise_mgdl
        rate_u_h = (
            usual_u_h[k]
            + gain * (error_mgdl + derivative_min * slope_mgdl_min)
            + integral_u_h[k]
            - insulin_feedback * plasma_u_h[k]
        )
        most_u_h = 0.0 if cgm_mgdl < suspend_below_mgdl else daily_u[k] / 4

        # Anti-windup: the integral is bounded, and rests while it would push against a limit.
        if not (blind or (rate_u_h > most_u_h if error_mgdl > 0 else rate_u_h < 0)):
            integral_u_h[k] += gain * error_mgdl * STEP_MIN / integral_min
        integral_u_h[k] = min(max(integral_u_h[k], -usual_u_h[k] / 2), usual_u_h[k] / 2)
        rates_u_h[k] = usual_u_h[k] if blind else min(max(rate_u_h, 0.0), most_u_h)
    return rates_u_h
