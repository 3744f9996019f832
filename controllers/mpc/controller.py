"""The model predictive controller: estimate, forecast, optimise, give the first move, repeat."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np

from controllers.mpc.advice import Adviser
from controllers.mpc.planning import MOVES, POINTS, Cost, Plan, move_actions, plan_moves
from controllers.mpc.tracking import Tracked, on_board, start_tracking, track
from predictors.minimal.estimator import Noise
from predictors.minimal.identification import identify, prior
from sim.arrays import Floats
from sim.history import STEP_MIN, History, Weights
from sim.plugins import Plugin, optional_plugin
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Profile, Setup
from sim.settings import Settings
from sim.units import GLUCOSE, PERCENT, Percent

_STEPS_PER_HOUR = 60 / STEP_MIN
_HIGHEST_BASAL_MULTIPLE = 4.0
_MEAL_ALLOWANCE = 2.5  # carb ratios may be this far too weak
_FALLBACK_SUSPEND_MGDL = 100.0


@dataclass
class Loop:
    setup: Setup
    noise: Noise
    cost: Cost
    tracked: Tracked
    plan: Plan
    adviser: Adviser | None


class Mpc(Settings):
    """Plans five hours ahead on a model identified from the patient's run-in."""

    period_min: ClassVar[int] = STEP_MIN

    predictor: Annotated[Plugin | None, *optional_plugin("predictor")] = None
    """The predictor that corrects the model's forecast: a name, `{model: name, ...}` or `none`."""
    trust_pct: Percent = 50.0
    """How far the forecast moves from the model's towards the predictor's."""
    target_mgdl: Annotated[float, GLUCOSE.between(80, 200)] = 115.0
    """The glucose it steers towards."""
    floor_mgdl: Annotated[float, GLUCOSE.between(54, 180)] = 90.0
    """A cautious forecast is kept above this level."""
    max_insulin_on_board_pct: Annotated[float, PERCENT.between(0, 200)] = 25.0
    """The limit on insulin on board above basal, as a share of daily insulin. Announced food that
    is still to be absorbed raises it."""

    def start(self, setup: Setup) -> Loop:
        tracked = start_tracking(setup.learn("mpc model", _identify_patient))
        plan = Plan(
            most_u=np.zeros(setup.lanes),
            announced_g=np.zeros(setup.lanes),
            offsets_mgdl=np.zeros((POINTS, setup.lanes)),
            move_actions_u=move_actions(tracked.models, setup.lanes),
            moves_u=np.zeros((setup.lanes, MOVES)),
        )
        adviser = Adviser(self.predictor, self.trust_pct / 100, setup) if self.predictor else None
        return Loop(setup, Noise(), Cost(self.target_mgdl, self.floor_mgdl), tracked, plan, adviser)

    def decide(self, seen: Observation, loop: Loop) -> Dose:
        basal_u_h, plan = loop.setup.profile.basal_u_h, loop.plan
        if seen.minute == 0:
            seen = replace(seen, basal_u=basal_u_h / _STEPS_PER_HOUR)
        insulin_u = seen.basal_u + seen.bolus_u
        track(loop.tracked, seen.recent_cgm_mgdl(), seen.announced_g, insulin_u, loop.noise)
        ill_advised = loop.adviser is not None and loop.adviser.advise(
            seen, loop.tracked, loop.noise, plan.offsets_mgdl
        )
        plan.announced_g[:] = seen.announced_g
        plan.most_u[:] = self._most_extra_u(seen, loop)
        plan_moves(loop.tracked, plan, loop.noise, loop.cost)

        unsolved = np.isnan(plan.moves_u[:, 0])
        safe_u = np.where(seen.cgm_mgdl < _FALLBACK_SUSPEND_MGDL, -basal_u_h / _STEPS_PER_HOUR, 0)
        extra_u = np.where(unsolved, safe_u, plan.moves_u[:, 0])
        wanted_u_h = np.maximum(basal_u_h + extra_u * _STEPS_PER_HOUR, 0)
        highest_u_h = np.where(seen.announced_g > 0, 1, _HIGHEST_BASAL_MULTIPLE) * basal_u_h
        rate_u_h = np.minimum(wanted_u_h, np.minimum(highest_u_h, loop.setup.pump.max_basal_u_h))
        return Dose(rate_u_h, (wanted_u_h - rate_u_h) / _STEPS_PER_HOUR, unsolved | ill_advised)

    def _most_extra_u(self, seen: Observation, loop: Loop) -> Floats:
        profile = loop.setup.profile
        insulin_u, carbs_g = on_board(loop.tracked)
        limit_u = (
            self.max_insulin_on_board_pct / 100 * profile.daily_insulin_u
            + _MEAL_ALLOWANCE * carbs_g / profile.carb_ratio_g_u
        )
        room_u = np.clip(limit_u - insulin_u, 0, loop.setup.pump.max_bolus_u)
        return np.where((seen.cgm_age_min < STALE_AFTER_MIN) | (seen.announced_g > 0), room_u, 0)


def _identify_patient(run_in: History, profile: Profile) -> Weights:
    basal_u = profile.basal_u_h / _STEPS_PER_HOUR
    beliefs = prior(float(profile.weight_kg), float(profile.carb_ratio_g_u), float(basal_u))
    return {name: np.array(value) for name, value in identify(run_in, beliefs)._asdict().items()}
