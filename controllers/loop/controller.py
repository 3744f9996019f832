"""Loop as a controller: from its forecast to a dose."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from base.errors import SettingError
from base.settings.units import PERCENT, Glucose
from controllers.built_in import BuiltIn, Pace
from controllers.insulin_curve import insulin_left
from controllers.loop.correction import correct
from controllers.loop.forecast import STEPS, Memory, Step, empty_memory, update
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Setup

_STALE_MIN = 15
_AUTOMATIC_SHARE = 0.4
_CORRECTIONS_PER_HOUR = 2  # a temporary basal spreads the correction over 30 minutes


class Loop(BuiltIn):
    """Loop: doses against a six-hour forecast, by temporary basals or automatic boluses."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        learns=False,
        closes_the_loop=True,
        dial={"range_from": -7, "range_to": -7},
    )
    described_as: ClassVar[str] = "a reimplementation of the Loop algorithm"
    tells_the_time: ClassVar[bool] = False

    dosing: Literal["automatic-bolus", "temporary-basal"] = "automatic-bolus"
    """How corrections are given: `automatic-bolus` or `temporary-basal`."""
    range_from_mgdl: Glucose = 100.0
    """The bottom of the correction range."""
    range_to_mgdl: Glucose = 110.0
    """Its top."""
    suspend_below_mgdl: Glucose = 70.0
    """Nothing is given while any point of the forecast is below this."""
    exercise_range_mgdl: Glucose = 150.0
    """The bottom of the range during announced exercise."""
    max_basal_pct: Annotated[float, PERCENT.between(100, 2000)] = 400.0
    """The highest temporary basal, as a share of the scheduled one."""
    max_bolus_pct: Annotated[float, PERCENT.between(1, 100)] = 35.0
    """The largest bolus, as a share of daily insulin. Twice that caps insulin on board."""
    sensitivity_pct: Annotated[float, PERCENT.between(20, 500)] = 100.0
    """Its sensitivity, as a share of the correction factor; a table's is held to the 1700 rule."""

    def require_sense(self) -> None:
        if not self.suspend_below_mgdl <= self.range_from_mgdl <= self.range_to_mgdl:
            raise SettingError(
                "expected suspend_below, range_from and range_to in rising order", "range_from"
            )

    def idle_options(self, conditions: Any) -> Iterator[tuple[str, str]]:
        usual_pct = type(self).model_fields["max_basal_pct"].default
        if self.dosing == "automatic-bolus" and self.max_basal_pct != usual_pct:
            yield "max_basal", "this has no effect: automatic boluses never raise the basal rate"

    def start(self, setup: Setup) -> tuple[Setup, Pace, Memory]:
        own = setup.profile
        peaks_min = np.where(setup.insulin != "standard", 55, np.where(own.age_years < 13, 65, 75))
        ages_min = STEP_MIN * np.arange(STEPS + 1)
        left = np.column_stack([insulin_left(ages_min, peak_min) for peak_min in peaks_min])
        return setup, self.join(setup), empty_memory(left)

    def decide(self, seen: Observation, state: tuple[Setup, Pace, Memory]) -> Dose:
        setup, pace, memory = state
        pace.keep(seen.minute)
        own, latest_mgdl = setup.profile_at(seen.minute), seen.recent_cgm_mgdl(_STALE_MIN)
        scheduled_u = setup.profile_at(seen.minute - STEP_MIN).basal_u_h * STEP_MIN / 60
        net_u = seen.bolus_u + seen.basal_u - (seen.minute > 0) * scheduled_u
        mgdl_per_u = self.sensitivity_pct / 100 * own.plausible_correction_mgdl_u()
        given = mgdl_per_u, own.carb_ratio_g_u, seen.recent_cgm_mgdl(), latest_mgdl, net_u
        update(memory, step := Step(*np.array([*given, seen.announced_g], float)))
        width_mgdl = self.range_to_mgdl - self.range_from_mgdl
        middle_mgdl = setup.target_at(seen.minute, self.range_from_mgdl + width_mgdl / 2)
        usual_mgdl = max(middle_mgdl - width_mgdl / 2, self.suspend_below_mgdl)
        low_mgdl = np.where(seen.exercise_pct > 0, self.exercise_range_mgdl, usual_mgdl)
        correction_u, lowest_mgdl, on_board_u = correct(
            memory, step.sensitivity_mgdl_u, low_mgdl, width_mgdl, self.suspend_below_mgdl
        )

        most_u = np.minimum(self.max_bolus_pct / 100 * own.daily_insulin_u, setup.pump.max_bolus_u)
        headroom_u = 2 * most_u - on_board_u
        room_u = np.where(lowest_mgdl < low_mgdl, 0, np.maximum(headroom_u, 0))
        if self.dosing == "temporary-basal":
            by_basal_u = np.minimum(correction_u, np.minimum(room_u, headroom_u))
            bolus_u = 0 * room_u
        else:
            by_basal_u = np.minimum(correction_u, 0)
            bolus_u = np.minimum(_AUTOMATIC_SHARE * np.clip(correction_u, 0, most_u), room_u)
        # At a meal the user accepts the recommended bolus, or counts it by hand without a forecast.
        eats, blind = seen.announced_g > 0, np.isnan(latest_mgdl)
        meal_u = np.where(
            blind, seen.announced_g / own.carb_ratio_g_u, np.clip(correction_u, 0, most_u)
        )
        by_basal_u = np.where(eats, np.minimum(by_basal_u, 0), by_basal_u)
        rate_u_h = own.basal_u_h + _CORRECTIONS_PER_HOUR * by_basal_u
        return Dose(
            rate_u_h.clip(
                0, self.max_basal_pct / 100 * np.maximum(own.basal_u_h, setup.profile.basal_u_h)
            ),
            np.where(eats, meal_u, bolus_u),
            forecast_mgdl=memory.forecast_mgdl[:, 30 // STEP_MIN].ravel()[: setup.lanes],
        )
