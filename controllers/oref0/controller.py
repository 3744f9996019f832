"""oref0 as a controller, configured as an experienced user would."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar

from base.settings.units import DURATION, PERCENT, Glucose
from controllers.built_in import BuiltIn, Pace
from controllers.oref0.installing import node_command
from controllers.program.conversation import Conversation
from controllers.program.processes import Processes
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Segment, Setup

_LEAST_BASAL_U_H = 0.025  # oref0 refuses a profile without basal


class Oref0(BuiltIn):
    """OpenAPS 0.7.1 with microboluses, unannounced-meal detection and autosens. Needs Node.js."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN, learns=False, closes_the_loop=True, dial={"target": -7}
    )
    described_as: ClassVar[str] = "OpenAPS oref0 0.7.1"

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
    """Its `sens`, as a share of the correction factor; a table's is held to the 1800 rule."""

    def require_installation(self) -> None:
        node_command()

    def effort_s(self, fit_s: Callable[[str], float]) -> tuple[float, float]:
        return 0.0, 4.0

    def start(self, setup: Setup) -> tuple[Pace, Conversation]:
        node = Processes("its Node process", node_command(), None, 30 + setup.lanes, {"TZ": "UTC"})
        options = {
            "profiles": [self._profile(setup.of_lanes(lane)) for lane in range(setup.lanes)],
            "meal_bolus_share": self.meal_bolus_pct / 100,
            "exercise_target_mgdl": self.exercise_target_mgdl,
        }
        return self.join(setup), Conversation(node, setup, options, learns=False)

    def decide(self, seen: Observation, state: tuple[Pace, Conversation]) -> Dose:
        pace, conversation = state
        pace.keep(seen.minute)
        return conversation.decide(seen)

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
                "sens": self.sensitivity_pct / 100 * float(own.plausible_correction_mgdl_u(1800)),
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
