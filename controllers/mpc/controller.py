"""The model predictive controller: estimate, forecast, optimise, give the first move, repeat."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np

from base.kernels.arrays import Bools, Floats
from base.kernels.blocks import Blocks
from base.settings.plugins import Plugin
from base.settings.units import GLUCOSE, PERCENT
from controllers.mpc.advice import Advice, Trust, lead
from controllers.mpc.forecasts import Predictors
from controllers.mpc.glucagon import BOLDER_MGDL, Glucagon
from controllers.mpc.options import PredictorUse
from controllers.mpc.patient import identified
from controllers.mpc.planning import (
    MOVE_STEPS,
    POINT_STEPS,
    SCORED_POINTS,
    Desk,
    Plan,
    empty_desk,
    empty_plan,
    forecast_readings,
    plan_moves,
)
from controllers.mpc.teaching import Teacher
from controllers.mpc.tracking import Step, Tracked, start_tracking, track
from controllers.mpc.tuning import Fitting, Tuning
from predictors.compartmental import estimator as at
from predictors.compartmental.estimator import Noise
from predictors.compartmental.identification import GutPrior
from sim.history import STEP_MIN, Weights, stack_weights
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup

if TYPE_CHECKING:
    from controllers.mpc.explanation import Explanation

_STEPS_PER_HOUR = 60 / STEP_MIN
_HIGHEST_BASAL_MULTIPLE = 4.0
_MEAL_ALLOWANCE = 2.5  # carb ratios may be this far too weak
_FALLBACK_SUSPEND_MGDL = 100.0


@dataclass
class MpcState:
    setup: Setup
    tuning: Tuning
    noise: Noise
    models: Weights
    tracked: Tracked
    context: Blocks
    plan: Plan
    desk: Desk
    predictors: Predictors | None
    advise: Callable[[Floats, Floats, Observation], Advice]
    glucagon: Glucagon | None


class Mpc(PredictorUse):
    """Plans ten hours ahead on a model identified from the patient's run-in."""

    period_min: ClassVar[int] = STEP_MIN
    closes_the_loop: ClassVar[bool] = True
    learns: ClassVar[bool] = True

    target_mgdl: Annotated[float, GLUCOSE.between(70, 200)] = Tuning().target_mgdl
    """The glucose it steers towards."""
    floor_mgdl: Annotated[float, GLUCOSE.between(54, 180)] = Tuning().floor_mgdl
    """A cautious forecast is kept above this level, which exercise and a poor model raise."""
    max_insulin_on_board_pct: Annotated[float, PERCENT.between(0, 200)] = 40.0
    """The limit on insulin on board above basal, as a share of daily insulin. Announced food that
    is still to be absorbed raises it."""
    gut_prior: GutPrior = "uva-padova"
    """What is believed of gastric emptying before the run-in: `uva-padova` mirrors the 30 public
    patients, and `neutral` is one steady rate."""
    glucagon: bool = False
    """Dose glucagon too, against a forecast low. Target and floor are then 5 mg/dL lower."""

    @property
    def doses_glucagon(self) -> bool:
        return self.glucagon

    def constants(self) -> tuple[Fitting, Tuning]:
        bolder_mgdl = BOLDER_MGDL * self.glucagon
        return Fitting(), Tuning(
            target_mgdl=float(self.target_mgdl - bolder_mgdl),
            floor_mgdl=float(self.floor_mgdl - bolder_mgdl),
        )

    def start(self, setup: Setup) -> MpcState:
        fitting, tuning = self.constants()
        patients = [identified(past, self.gut_prior, fitting) for past in setup.pasts]
        models = stack_weights([m._asdict() | {"misfit_mgdl": misfit} for m, misfit in patients])
        tracked, context = start_tracking(models)
        plan = empty_plan(tracked.models, setup.lanes)
        predictors = None
        if self.predictor:
            alone = Plugin("controller", "mpc", Mpc(gut_prior=self.gut_prior), Mpc)
            predictors = Predictors(Teacher(self, self.predictor, alone, self.gut_prior), setup)
        advise = lead if self.led_by == "predictor" else Trust(self.trust_pct / 100, setup.lanes)
        glucagon = Glucagon(setup.profile.weight_kg) if self.glucagon else None
        return MpcState(
            setup,
            tuning,
            tuning.noise(),
            models,
            tracked,
            context,
            plan,
            empty_desk(),
            predictors,
            advise,
            glucagon,
        )

    def decide(self, seen: Observation, state: MpcState) -> Dose:
        basal_u_h, plan = state.setup.profile.basal_u_h, state.plan
        if seen.minute == 0:
            seen = replace(seen, basal_u=basal_u_h / _STEPS_PER_HOUR)
        step = Step(
            seen.recent_cgm_mgdl(),
            seen.announced_g,
            seen.basal_u + seen.bolus_u,
            seen.exercise_pct,
            seen.alarm,
            np.full(state.setup.lanes, np.nan) if seen.meter_mgdl is None else seen.meter_mgdl,
        )
        track(state.tracked, step, seen.minute_of_day, state.tuning, state.noise)
        ill_advised, forecast_mgdl, share_pct = np.zeros(state.setup.lanes, dtype=bool), None, None
        if state.predictors:
            ill_advised, forecast_mgdl, share_pct = _consult(state.predictors, seen, state)
        plan.most_u[:] = reduce(np.minimum, self._limits_u(seen, state).values())
        moved_mgdl = state.setup.target_at(seen.minute, self.target_mgdl) - self.target_mgdl
        tuning = (
            state.tuning._replace(target_mgdl=state.tuning.target_mgdl + moved_mgdl)
            if moved_mgdl
            else state.tuning
        )
        plan_moves(state.tracked, plan, tuning, state.noise, state.desk)

        unsolved = np.isnan(plan.moves_u[:, 0])
        wanted_u_h = np.maximum(basal_u_h + plan.moves_u[:, 0] * _STEPS_PER_HOUR, 0)
        if unsolved.any():
            suspends = (seen.cgm_mgdl < _FALLBACK_SUSPEND_MGDL) | seen.alarm
            wanted_u_h = np.where(unsolved, np.where(suspends, 0, basal_u_h), wanted_u_h)
        highest_u_h = np.where(seen.announced_g > 0, 1, _HIGHEST_BASAL_MULTIPLE) * basal_u_h
        rate_u_h = np.minimum(wanted_u_h, np.minimum(highest_u_h, state.setup.pump.max_basal_u_h))
        bolus_u = (wanted_u_h - rate_u_h) / _STEPS_PER_HOUR
        glucagon_ug = None
        if state.glucagon:
            cgm_mgdl = np.where(state.context["blind_min"] < STALE_AFTER_MIN, seen.cgm_mgdl, np.nan)
            glucagon_ug = state.glucagon.dose_ug(seen.minute, plan, state.tracked, cgm_mgdl)
        return Dose(
            rate_u_h,
            bolus_u,
            fallback=unsolved | ill_advised,
            forecast_mgdl=plan.planned_mgdl[:, SCORED_POINTS[0]],
            on_basal_mgdl=plan.readings_mgdl if forecast_mgdl is None else forecast_mgdl,
            predictor_share_pct=share_pct,
            glucagon_ug=glucagon_ug,
        )

    def explain(self, seen: Observation, state: MpcState, dose: Dose) -> "Explanation":
        """The decision just made in the first lane."""
        import pandas as pd

        from controllers.mpc.explanation import Explanation

        plan, x = state.plan, state.tracked.estimates[0]
        readings_mgdl = forecast_readings(state.tracked, state.noise, len(POINT_STEPS))
        forecast = {
            "minute": seen.minute + STEP_MIN * np.array(POINT_STEPS),
            "on_basal_mgdl": plan.on_basal_mgdl[0],
            "planned_mgdl": plan.planned_mgdl[0],
            "cautious_mgdl": plan.cautious_mgdl[0],
            "predictor_offset_mgdl": plan.offsets_mgdl[:, 0],
            "reading_mgdl": readings_mgdl[:, 0] + plan.offsets_mgdl[:, 0],
        }
        lengths_min = STEP_MIN * np.array(MOVE_STEPS)
        moves = {
            "minute": seen.minute + np.cumsum(lengths_min) - lengths_min,
            "duration_min": lengths_min,
            "insulin_u": (
                plan.moves_u[0] + state.setup.profile.basal_u_h[0] * lengths_min / 60
            ).clip(0),
        }
        hidden_mgdl = x[at.HIDDEN_STOMACH] + x[at.HIDDEN_GUT] + x[at.HIDDEN_LATE]
        return Explanation(
            minute=seen.minute,
            basal_u_h=float(np.ravel(dose.basal_u_h)[0]),
            bolus_u=float(np.ravel(dose.bolus_u)[0]),
            limit=self._binding_limit(seen, state),
            estimate_mgdl=float(x[at.GLUCOSE]),
            insulin_on_board_u=float(state.context["insulin_on_board_u"][0]),
            carbs_on_board_g=float(state.context["carbs_on_board_g"][0]),
            hidden_carbs_g=float(hidden_mgdl / state.models["carb_mgdl_g"][0]),
            forecast=pd.DataFrame(forecast),
            plan=pd.DataFrame(moves),
            glucagon_ug=0.0 if dose.glucagon_ug is None else float(np.ravel(dose.glucagon_ug)[0]),
            floor_mgdl=float(plan.floor_mgdl[0]),
        )

    def _limits_u(self, seen: Observation, state: MpcState) -> dict[str, Floats]:
        """By each limit, the most that the first move may add to basal."""
        profile, context, fasting = state.setup.profile, state.context, seen.announced_g == 0
        alarmed = seen.alarm & (context["cleared_min"] == 0)
        most_on_board_u = (
            self.max_insulin_on_board_pct / 100 * profile.daily_insulin_u
            + _MEAL_ALLOWANCE * context["carbs_on_board_g"] / profile.carb_ratio_g_u
        )
        return {
            "alarm": np.where(alarmed & fasting, -state.models["basal_u"], np.inf),
            "no reading": np.where((context["blind_min"] >= STALE_AFTER_MIN) & fasting, 0, np.inf),
            "insulin on board": np.maximum(most_on_board_u - context["insulin_on_board_u"], 0),
            "pump": np.full(len(fasting), state.setup.pump.max_bolus_u),
        }

    def _binding_limit(self, seen: Observation, state: MpcState) -> str:
        move_u = state.plan.moves_u[0, 0]
        reached = {"fallback": np.isnan(move_u)}
        reached |= {
            name: move_u >= most_u[0] - 1e-9 for name, most_u in self._limits_u(seen, state).items()
        }
        reached["suspended"] = move_u <= 1e-9 - state.models["basal_u"][0]
        reached["floor"] = (state.plan.cautious_mgdl[0, 2:] < state.plan.floor_mgdl[0]).any()
        return next((name for name, binds in reached.items() if binds), "none")


def _consult(
    predictors: Predictors, seen: Observation, state: MpcState
) -> tuple[Bools, Floats, Floats]:
    """Put the advice into the plan. Returns where it failed, its scored forecasts and its share."""
    forecast_mgdl, failed = predictors.forecast(seen)
    expected_mgdl = forecast_readings(state.tracked, state.noise, predictors.points)
    state.plan.offsets_mgdl[:], share = state.advise(forecast_mgdl, expected_mgdl, seen)
    beyond = np.full(state.setup.lanes, np.nan)
    scored = [forecast_mgdl[k] if k < predictors.points else beyond for k in SCORED_POINTS]
    return failed, np.array(scored), 100 * share
