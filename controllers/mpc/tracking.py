"""The state estimator, run over a batch of lanes."""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Bools, Floats, inlined, kernel
from base.kernels.blocks import WIDTH, Blocks, load, store
from controllers.mpc.doubt import (
    STUCK_READINGS,
    Doubt,
    believe,
    count_repeats,
    fade,
    heed_alarm,
    heed_meter,
)
from predictors.compartmental import estimator as at
from predictors.compartmental.estimator import Noise, first_estimate
from predictors.compartmental.model import (
    Food,
    Insulin,
    Model,
    carbs_on_board_g,
    insulin_on_board_u,
)
from predictors.compartmental.replay import take_inputs
from sim.history import STEP_MIN, Weights

_USUAL_MISFIT_MGDL = 14.0
_ANNOUNCING_MEMORY = 0.998  # per step: the habit is half forgotten after a day without
_NIGHT_MIN = (30, 330)
_MEAL_DUE_MIN = 200
_EXERTION_MEMORY = 0.98  # per step: half is left after three hours
_MOST_ADAPTATION_MGDL = 15.0
_WARY_BELOW_MGDL, _BOLD_ABOVE_MGDL = 80.0, 180.0


class Context(NamedTuple):
    """What is remembered about a lane besides its filter."""

    step_of_day: float
    announcing: float  # 1 just after an announced meal
    fasted_min: float  # since that meal
    adaptation_mgdl: float  # added to floor and target: up after lows, and down after highs
    exertion: float  # 1 during announced exercise
    last_mgdl: float
    repeats: float  # of that very reading
    blind_min: float  # since the last reading that was believed
    jump_mgdl: float  # this and the next three are a `Doubt`
    lasting_mgdl: float
    suspect_mgdl: float
    cleared_min: float
    insulin_on_board_u: float
    carbs_on_board_g: float


class Tracked(NamedTuple):
    """What is believed about each lane. The first four are `Blocks` arrays."""

    models: Floats
    insulin: Floats
    food: Floats
    context: Floats
    estimates: Floats  # (lanes, size)
    covariances: Floats  # (lanes, size, size)
    misfit: Floats  # of the model in the run-in, over the usual: how irregular this life is


class Step(NamedTuple):
    """One step's observations, per lane."""

    cgm_mgdl: Floats  # NaN without a new reading
    carbs_g: Floats
    insulin_u: Floats
    exercise_pct: Floats
    alarm: Bools
    meter_mgdl: Floats  # NaN without a finger-stick


def start_tracking(models: Weights) -> tuple[Tracked, Blocks]:
    """Also the contexts, to be read by name."""
    lanes = len(models["fasting_mgdl"])
    estimates, covariances = zip(*map(first_estimate, models["fasting_mgdl"]), strict=True)
    context = Blocks(Context, lanes, {"blind_min": np.inf})
    on_board = Blocks(Insulin, lanes, {}).array, Blocks(Food, lanes, {}).array
    misfit = np.clip(models["misfit_mgdl"] / _USUAL_MISFIT_MGDL, 0.5, 2)
    beliefs = np.array(estimates), np.array(covariances), misfit
    return Tracked(Blocks(Model, lanes, models).array, *on_board, context.array, *beliefs), context


@kernel
def track(tracked: Tracked, step: Step, minute_of_day: int, tuning: Any, noise: Noise) -> None:
    """`tuning` is from `Constants.tuning`."""
    for index in range(len(step.cgm_mgdl)):
        _track_lane(tracked, step, index, minute_of_day, tuning, noise)


@inlined
def _track_lane(
    tracked: Tracked, step: Step, index: int, minute_of_day: int, tuning: Any, noise: Noise
) -> None:
    block, lane = divmod(index, WIDTH)
    m, before = (
        load(Model, tracked.models, block, lane),
        load(Context, tracked.context, block, lane),
    )
    x, P = tracked.estimates[index], tracked.covariances[index]
    on_board = load(Insulin, tracked.insulin, block, lane), load(Food, tracked.food, block, lane)
    carbs_g, intensity = step.carbs_g[index], step.exercise_pct[index] / 100

    misfit = tracked.misfit[index]
    alertness = 1 + before.announcing * (tuning.when_announcing * np.sqrt(misfit) - 1)
    if _NIGHT_MIN[0] <= minute_of_day < _NIGHT_MIN[1]:
        alertness *= tuning.at_night
    elif before.fasted_min > _MEAL_DUE_MIN:
        alertness *= 1 + before.announcing * (tuning.when_due - 1)
    step_of_day, insulin_u = minute_of_day // STEP_MIN, step.insulin_u[index]
    insulin, food = take_inputs(x, P, on_board, carbs_g, insulin_u, m, noise, step_of_day)
    if carbs_g > 0:
        _count_once(x, carbs_g * m.carb_mgdl_g)
    P[at.HIDDEN_STOMACH, at.HIDDEN_STOMACH] += (alertness**2 - 1) * noise.hidden_food_mgdl**2
    # Exercise strengthens insulin by an amount that is as uncertain as it is large.
    gain = intensity * tuning.exercise_gain_share
    x[at.INSULIN_SURPLUS] += gain
    P[at.INSULIN_SURPLUS, at.INSULIN_SURPLUS] += (
        misfit**2 - 1
    ) * noise.insulin_surplus**2 + gain**2

    cgm_mgdl, last_mgdl, repeats = step.cgm_mgdl[index], before.last_mgdl, before.repeats
    doubt = Doubt(before.jump_mgdl, before.lasting_mgdl, before.suspect_mgdl, before.cleared_min)
    doubt = fade(doubt)
    blind_min, adapting_mgdl_h = before.blind_min + STEP_MIN, 0.0
    if not np.isnan(cgm_mgdl):
        last_mgdl, repeats = cgm_mgdl, count_repeats(cgm_mgdl, last_mgdl, repeats)
        if repeats < STUCK_READINGS:
            blind_min, doubt = 0.0, believe(x, P, cgm_mgdl, doubt, noise)
            adapting_mgdl_h += tuning.raised_by_lows_per_h * max(_WARY_BELOW_MGDL - cgm_mgdl, 0.0)
            if cgm_mgdl - doubt.jump_mgdl > _BOLD_ABOVE_MGDL:
                adapting_mgdl_h -= tuning.lowered_by_highs_mgdl_h * before.announcing

    if not np.isnan(step.meter_mgdl[index]):
        doubt = heed_meter(x, step.meter_mgdl[index], blind_min == 0, doubt)
    elif step.alarm[index] and doubt.cleared_min == 0 and blind_min == 0:
        doubt = heed_alarm(x, doubt)
    adaptation_mgdl = before.adaptation_mgdl + adapting_mgdl_h * (STEP_MIN / 60)
    after = Context(
        step_of_day=float(step_of_day),
        announcing=1.0 if carbs_g > 0 else before.announcing * _ANNOUNCING_MEMORY,
        fasted_min=0.0 if carbs_g > 0 else before.fasted_min + STEP_MIN,
        adaptation_mgdl=min(max(adaptation_mgdl, -_MOST_ADAPTATION_MGDL), _MOST_ADAPTATION_MGDL),
        exertion=1.0 if intensity > 0 else before.exertion * _EXERTION_MEMORY,
        last_mgdl=last_mgdl,
        repeats=repeats,
        blind_min=blind_min,
        jump_mgdl=doubt.jump_mgdl,
        lasting_mgdl=doubt.lasting_mgdl,
        suspect_mgdl=doubt.suspect_mgdl,
        cleared_min=doubt.cleared_min,
        insulin_on_board_u=insulin_on_board_u(insulin),
        carbs_on_board_g=carbs_on_board_g(food),
    )
    store(after, tracked.context, block, lane)
    store(insulin, tracked.insulin, block, lane)
    store(food, tracked.food, block, lane)


@inlined
def _count_once(x: Floats, announced_mgdl: float) -> None:
    """Hidden food found just before an announcement is that same meal, announced late."""
    hidden_mgdl = x[at.HIDDEN_STOMACH] + x[at.HIDDEN_GUT]
    share = min(announced_mgdl / max(hidden_mgdl, 1e-9), 1.0)
    for place in (at.HIDDEN_STOMACH, at.HIDDEN_GUT, at.HIDDEN_LATE):
        x[place] *= 1 - share
