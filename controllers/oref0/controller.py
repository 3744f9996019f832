"""oref0 as a controller, configured as an experienced user would."""

from typing import Annotated, Any, ClassVar

import numpy as np

from base.settings.model import Settings
from base.settings.units import DURATION, PERCENT, Glucose
from controllers.oref0.process import JsonProcess, node_command
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Segment, Setup

_LEAST_BASAL_U_H = 0.025  # oref0 refuses a profile without basal


class Oref0(Settings):
    """OpenAPS 0.7.1 with microboluses, unannounced-meal detection and autosens. Needs Node.js."""

    period_min: ClassVar[int] = STEP_MIN
    closes_the_loop: ClassVar[bool] = True

    target_mgdl: Glucose = 110.0
    """Its glucose target."""
    exercise_target_mgdl: Glucose = 150.0
    """The temporary target during announced exercise."""
    meal_bolus_pct: Annotated[float, PERCENT.between(0, 200)] = 70.0
    """The part of carbohydrate / carb ratio that the user boluses; oref0 gives the rest."""
    max_iob_pct: Annotated[float, PERCENT.between(0, 200)] = 30.0
    """Its `max_iob`, as a share of daily insulin."""
    microbolus_min: Annotated[int, DURATION.between(0, 240)] = 60
    """The largest microbolus, in minutes of basal."""
    sensitivity_pct: Annotated[float, PERCENT.between(20, 500)] = 100.0
    """Its `sens`, as a share of the larger of the correction factor and 1800 / daily insulin."""

    def require_installation(self) -> None:
        node_command()

    def start(self, setup: Setup) -> tuple[Setup, JsonProcess]:
        process = JsonProcess(node_command(), timeout_s=30 + setup.lanes)
        process.ask([self._profile(setup.of_lanes(lane)) for lane in range(setup.lanes)])
        return setup, process

    def decide(self, seen: Observation, state: tuple[Setup, JsonProcess]) -> Dose:
        setup, process = state
        profile = setup.profile_at(seen.minute)
        meal_u = self.meal_bolus_pct / 100 * seen.announced_g / profile.carb_ratio_g_u
        readings = [None if np.isnan(level) else level for level in seen.recent_cgm_mgdl().tolist()]
        others = (
            seen.announced_g,
            seen.bolus_u,
            meal_u,
            (seen.exercise_pct > 0) * self.exercise_target_mgdl,
        )
        rows = list(zip(readings, *(values.tolist() for values in others), strict=True))
        answer = process.ask({"minute": seen.minute + seen.start_min, "seen": rows})
        rate_u_h, microbolus_u = np.array(answer, dtype=float).T
        return Dose(rate_u_h, meal_u + microbolus_u)

    def _profile(self, setup: Setup) -> dict[str, Any]:
        basal_u_h, daily_u = (
            round(float(setup.profile.basal_u_h), 3),
            float(setup.profile.daily_insulin_u),
        )
        segments = [
            {
                "minutes": from_min,
                "current_basal": max(round(float(own.basal_u_h), 3), _LEAST_BASAL_U_H),
                "carb_ratio": float(own.carb_ratio_g_u),
                "sens": self.sensitivity_pct
                / 100
                * max(float(own.correction_mgdl_u), 1800 / daily_u),
                "min_bg": target_mgdl or self.target_mgdl,
                "max_bg": target_mgdl or self.target_mgdl,
            }
            for from_min, own, target_mgdl in setup.schedule or [Segment(0, setup.profile)]
        ]
        return {
            "segments": segments,
            "dia": 6,
            "curve": "rapid-acting" if setup.insulin == "standard" else "ultra-rapid",
            "model": "554",  # a pump with basal steps of 0.025 U/h
            "max_iob": self.max_iob_pct / 100 * daily_u,
            "max_basal": min(6 * basal_u_h, setup.pump.max_basal_u_h),
            "max_daily_safety_multiplier": 6,
            "current_basal_safety_multiplier": 6,
            "enableSMB_always": True,
            "enableUAM": True,
            "maxSMBBasalMinutes": self.microbolus_min,
            "maxUAMSMBBasalMinutes": self.microbolus_min,
            "bolus_increment": max(setup.pump.increment_u, 0.05),
            "exercise_mode": True,
        }
