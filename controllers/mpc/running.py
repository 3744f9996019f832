"""The MPC in a run: estimate, forecast, optimise, give the first move, repeat."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from base.kernels.arrays import Bools, Floats
from controllers.built_in import Pace
from controllers.mpc.advice import Advice
from controllers.mpc.briefing import Briefer
from controllers.mpc.glucagon import BOLDER_MGDL, Glucagon
from controllers.mpc.leading import drop_caution, follow_low, follow_response
from controllers.mpc.planning import (
    AHEAD_MIN,
    MOVE_STEPS,
    MOVES,
    POINTS,
    SCORED_POINTS,
    empty_aims,
    empty_foreseen,
    empty_plan,
    forecast_readings,
    foresee,
    plan_moves,
)
from controllers.mpc.replacing import ON_BOARD, OwnParts
from controllers.mpc.schedule import (
    STEPS_PER_HOUR,
    as_rate_and_bolus,
    weighed_g,
    withheld_at_most_u,
)
from controllers.mpc.solver import allocate
from controllers.mpc.tracking import Step, start_tracking, track
from predictors.briefing import Briefing
from predictors.compartmental import estimator as at
from sim.history import STEP_MIN, Weights
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup

if TYPE_CHECKING:
    from controllers.mpc.explanation import Explanation

_MEAL_ALLOWANCE = 2.5  # carb ratios may be this far too weak
_FALLBACK_SUSPEND_MGDL = 100.0


class Running:
    """`options` is the `Mpc` whose state this is."""

    def __init__(self, options: Any, setup: Setup, models: Weights) -> None:
        self.options, self.setup, self.models = options, setup, models
        self.pace: Pace = options.join(setup)
        bolder_mgdl, constants = BOLDER_MGDL * options.glucagon, options.constants
        self.tuning = constants.tuning(
            options.target_mgdl - bolder_mgdl, options.floor_mgdl - bolder_mgdl
        )
        self.noise = constants.noise()
        self.tracked, self.context = start_tracking(models)
        self.believed = self.tracked
        self.foreseen = empty_foreseen(self.tracked.models, setup.lanes)
        self.aims, self.plan = empty_aims(setup.lanes), empty_plan(setup.lanes)
        self.problem, self.work = allocate(MOVES, POINTS)
        self.least_u = -withheld_at_most_u(setup)
        self._no_meter_mgdl = np.full(setup.lanes, np.nan)
        self.limits_u: dict[str, Floats] = {}
        self.parts = OwnParts(options.parts, setup, models) if options.parts else None
        self.predictors = options.predictors(setup)
        self._briefer: Briefer | None = None
        self.advise: Callable[[Floats, Floats, Observation], Advice] = options.adviser(setup.lanes)
        self.glucagon = Glucagon(setup.profile.weight_kg) if options.glucagon else None

    def decide(self, seen: Observation) -> Dose:
        self.watch(seen)
        seen = self._seen
        ill_advised, forecast_mgdl, share_pct = np.zeros(self.setup.lanes, dtype=bool), None, None
        if self.predictors:
            ill_advised, forecast_mgdl, share_pct = self._consult(seen)
        if self.parts:
            self.parts.amend(seen, self.foreseen, self.aims)
        self._limit(seen)
        plan_moves(self.foreseen, self.aims, self.plan, self.problem, self.work)
        rate_u_h, bolus_u, unsolved = self._first_move(seen)
        glucagon_ug = None
        if self.glucagon:
            cgm_mgdl = np.where(
                self._on_board("blind_min") < STALE_AFTER_MIN, seen.cgm_mgdl, np.nan
            )
            glucagon_ug = self.glucagon.dose_ug(seen.minute, self.plan, self.tracked, cgm_mgdl)
        return Dose(
            rate_u_h,
            bolus_u,
            fallback=unsolved | ill_advised,
            forecast_mgdl=self.plan.planned_mgdl[SCORED_POINTS[0]],
            on_basal_mgdl=self.foreseen.readings_mgdl if forecast_mgdl is None else forecast_mgdl,
            predictor_share_pct=share_pct,
            glucagon_ug=glucagon_ug,
        )

    def watch(self, seen: Observation) -> None:
        """Estimate, and forecast by the model alone."""
        self.pace.keep(seen.minute)
        if seen.minute == 0:
            before_u_h = self.setup.profile_at(-STEP_MIN).basal_u_h
            seen = replace(seen, basal_u=before_u_h / STEPS_PER_HOUR)
        self._seen = seen
        self._estimate(seen)
        self._foresee(seen)

    def brief(self) -> Briefing:
        """Once after each `watch`."""
        self._briefer = self._briefer or Briefer(self.setup, self.models, self.noise)
        minute, step = self._seen.minute, self._step
        return self._briefer.brief(minute, step, self.believed, self.context, self.foreseen)

    def _estimate(self, seen: Observation) -> None:
        setup, insulin_u = self.setup, seen.basal_u + seen.bolus_u
        if len(setup.schedule) > 1:
            swing_u_h = setup.profile_at(seen.minute - STEP_MIN).basal_u_h - setup.profile.basal_u_h
            insulin_u -= swing_u_h / STEPS_PER_HOUR
        meter_mgdl = self._no_meter_mgdl if seen.meter_mgdl is None else seen.meter_mgdl
        rows = seen.recent_cgm_mgdl(), weighed_g(seen, setup), insulin_u, seen.exercise_pct
        self._step = step = Step(*np.array([*rows, seen.alarm, meter_mgdl], float))
        track(self.tracked, step, seen.minute_of_day, self.tuning, self.noise)
        if self.parts:
            self.believed = self.parts.believed(seen, self.tracked, self.context)

    def _consult(self, seen: Observation) -> tuple[Bools, Floats, Floats]:
        """Take in the predictor's advice. Returns where it failed, its forecasts of the readings
        that are scored, and its share."""
        predictors, foreseen = self.predictors, self.foreseen
        found, failed = predictors.forecast(seen, self.brief)
        if predictors.is_of_plasma:
            expected_mgdl = foreseen.on_basal_mgdl[: predictors.points].copy()
            lags_mgdl = foreseen.readings_mgdl - foreseen.on_basal_mgdl[list(SCORED_POINTS)]
        else:
            expected_mgdl = forecast_readings(self.believed, self.noise, predictors.points)
            lags_mgdl = np.zeros_like(foreseen.readings_mgdl)
        foreseen.offsets_mgdl[:], share = self.advise(found.mean_mgdl, expected_mgdl, seen)
        foreseen.on_basal_mgdl[:] += foreseen.offsets_mgdl
        if self.options.led_by == "predictor":
            follow_low(found, foreseen)
            follow_response(found, foreseen)
            own = self.believed.misfit, self.models["insulin_mgdl_u"]
            drop_caution(found, foreseen, self.aims, self.tuning, *own)
        beyond = np.full(self.setup.lanes, np.nan)
        scored = [found.mean_mgdl[k] if k < predictors.points else beyond for k in SCORED_POINTS]
        return failed, np.array(scored) + lags_mgdl, 100 * share

    def _foresee(self, seen: Observation) -> None:
        tuning, usual_mgdl = self.tuning, self.options.target_mgdl
        if moved_mgdl := self.setup.target_at(seen.minute, usual_mgdl) - usual_mgdl:
            tuning = tuning._replace(target_mgdl=tuning.target_mgdl + moved_mgdl)
        foresee(self.believed, self.foreseen, self.aims, tuning, self.noise)

    def _limit(self, seen: Observation) -> None:
        """By each limit, the most that the first move may add to the schedule."""
        own, plan, fasting = self.setup.profile_at(seen.minute), self.plan, seen.announced_g == 0
        plan.least_u[:] = self.least_u[seen.minute // STEP_MIN % len(self.least_u)]
        alarmed = seen.alarm & (self.context["cleared_min"] == 0)
        on_board_u, carbs_g, blind_min = map(self._on_board, ON_BOARD)
        most_on_board_u = (
            self.options.max_insulin_on_board_pct / 100 * own.daily_insulin_u
            + _MEAL_ALLOWANCE * carbs_g / self.setup.profile.carb_ratio_g_u
        )
        self.limits_u = {
            "alarm": np.where(alarmed & fasting, plan.least_u[0], np.inf),
            "no reading": np.where((blind_min >= STALE_AFTER_MIN) & fasting, 0, np.inf),
            "insulin on board": np.maximum(most_on_board_u - on_board_u, 0),
            "pump": np.full(len(fasting), self.setup.pump.max_bolus_u),
        }
        if self.parts:
            self.limits_u = self.parts.limits(seen, self.limits_u)
        plan.most_u[:] = reduce(np.minimum, self.limits_u.values() or [np.inf])

    def _on_board(self, name: str) -> Floats:
        return getattr(self.parts.estimate, name) if self.parts else self.context[name]

    def _first_move(self, seen: Observation) -> tuple[Floats, Floats, Bools]:
        """As a rate and a bolus; and where the solver failed."""
        setup, move_u = self.setup, self.plan.moves_u[0]
        basal_u_h, unsolved = setup.profile_at(seen.minute).basal_u_h, np.isnan(move_u)
        wanted_u_h = np.maximum(basal_u_h + move_u * STEPS_PER_HOUR, 0)
        if unsolved.any():
            suspends = (seen.cgm_mgdl < _FALLBACK_SUSPEND_MGDL) | seen.alarm
            wanted_u_h = np.where(unsolved, np.where(suspends, 0, basal_u_h), wanted_u_h)
        return *as_rate_and_bolus(wanted_u_h, seen, setup), unsolved

    def explain(self, seen: Observation, dose: Dose) -> "Explanation":
        import pandas as pd

        from controllers.mpc.explanation import Explanation

        plan, foreseen, x = self.plan, self.foreseen, self.believed.estimates[:, 0]
        readings_mgdl = forecast_readings(self.believed, self.noise, POINTS)
        forecast = {
            "minute": seen.minute + np.array(AHEAD_MIN),
            "on_basal_mgdl": foreseen.on_basal_mgdl[:, 0],
            "planned_mgdl": plan.planned_mgdl[:, 0],
            "cautious_mgdl": plan.cautious_mgdl[:, 0],
            "predictor_offset_mgdl": foreseen.offsets_mgdl[:, 0],
            "reading_mgdl": readings_mgdl[:, 0] + foreseen.offsets_mgdl[:, 0],
        }
        lengths_min = STEP_MIN * np.array(MOVE_STEPS)
        moves = {
            "minute": seen.minute + np.cumsum(lengths_min) - lengths_min,
            "duration_min": lengths_min,
            "insulin_u": (plan.moves_u[:, 0] - plan.least_u[:, 0]).clip(0),
        }
        hidden_mgdl = x[at.HIDDEN_STOMACH] + x[at.HIDDEN_GUT] + x[at.HIDDEN_LATE]
        return Explanation(
            minute=seen.minute,
            basal_u_h=float(np.ravel(dose.basal_u_h)[0]),
            bolus_u=float(np.ravel(dose.bolus_u)[0]),
            limit=self._binding_limit(),
            estimate_mgdl=float(x[at.GLUCOSE]),
            insulin_on_board_u=float(self._on_board("insulin_on_board_u")[0]),
            carbs_on_board_g=float(self._on_board("carbs_on_board_g")[0]),
            hidden_carbs_g=float(hidden_mgdl / self.models["carb_mgdl_g"][0]),
            forecast=pd.DataFrame(forecast),
            plan=pd.DataFrame(moves),
            glucagon_ug=0.0 if dose.glucagon_ug is None else float(np.ravel(dose.glucagon_ug)[0]),
            floor_mgdl=float(self.aims.floor_mgdl[0, 0]),
        )

    def _binding_limit(self) -> str:
        plan, move_u = self.plan, self.plan.moves_u[0, 0]
        reached = {"fallback": np.isnan(move_u)}
        reached |= {name: move_u >= most_u[0] - 1e-9 for name, most_u in self.limits_u.items()}
        reached["suspended"] = move_u <= 1e-9 + plan.least_u[0, 0]
        reached["floor"] = (plan.cautious_mgdl[2:, 0] < self.aims.floor_mgdl[2:, 0]).any()
        return next((name for name, binds in reached.items() if binds), "none")
