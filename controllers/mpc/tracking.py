"""The state estimator, run over a batch of lanes."""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, Blocks, aligned_zeros
from base.kernels.vectors import (
    is_known,
    load_block,
    load_row,
    store_block,
    store_row,
    vectors_shaped,
    where,
)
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
    """What is believed about each lane. The first five are in blocks; the rest have lanes last."""

    models: Floats
    insulin: Floats
    food: Floats
    context: Floats
    covariances: Floats
    estimates: Floats
    insulin_surplus_sd: Floats
    meal_surplus_sd: Floats
    misfit: Floats  # of the model in the run-in, over the usual: how irregular this life is


class Step(NamedTuple):
    """One step's observations, per lane."""

    cgm_mgdl: Floats  # NaN without a new reading
    carbs_g: Floats
    insulin_u: Floats
    exercise_pct: Floats
    alarm: Floats  # 1 or 0
    meter_mgdl: Floats  # NaN without a finger-stick


def start_tracking(models: Weights) -> tuple[Tracked, Blocks]:
    """Also the contexts, to be read by name."""
    lanes = len(models["fasting_mgdl"])
    estimates, (covariance, *_) = zip(*map(first_estimate, models["fasting_mgdl"]), strict=True)
    context = Blocks(Context, lanes, {"blind_min": np.inf})
    covariances = aligned_zeros(len(context.array), at.SIZE, at.SIZE, WIDTH)
    covariances[:] = covariance[..., None]
    return Tracked(
        models=Blocks(Model, lanes, models).array,
        insulin=Blocks(Insulin, lanes, {}).array,
        food=Blocks(Food, lanes, {}).array,
        context=context.array,
        covariances=covariances,
        estimates=np.column_stack(estimates),
        insulin_surplus_sd=np.zeros(lanes),
        meal_surplus_sd=np.zeros(lanes),
        misfit=np.clip(models["misfit_mgdl"] / _USUAL_MISFIT_MGDL, 0.5, 2),
    ), context


@kernel
def track(tracked: Tracked, step: Step, minute_of_day: int, tuning: Any, noise: Noise) -> None:
    """`tuning` is from `Constants.tuning`."""
    desk = np.empty((at.SIZE, WIDTH))
    for block in range(len(tracked.models)):
        x = vectors_shaped(desk, (at.SIZE,))
        P = vectors_shaped(tracked.covariances[block], (at.SIZE, at.SIZE))
        for place in range(at.SIZE):
            x[place] = load_row(tracked.estimates[place], block)
        _track_block(tracked, step, block, x, P, minute_of_day, tuning, noise)
        for place in range(at.SIZE):
            store_row(x[place], tracked.estimates[place], block)
        insulin, meal = at.INSULIN_SURPLUS, at.MEAL_SURPLUS
        store_row(np.sqrt(P[insulin, insulin]), tracked.insulin_surplus_sd, block)
        store_row(np.sqrt(P[meal, meal]), tracked.meal_surplus_sd, block)


@inlined
def _track_block(
    tracked: Tracked,
    step: Step,
    block: int,
    x: Floats,
    P: Floats,
    minute_of_day: int,
    tuning: Any,
    noise: Noise,
) -> None:
    m, before = (
        load_block(Model, tracked.models, block),
        load_block(Context, tracked.context, block),
    )
    on_board = load_block(Insulin, tracked.insulin, block), load_block(Food, tracked.food, block)
    carbs_g, intensity = load_row(step.carbs_g, block), load_row(step.exercise_pct, block) / 100

    misfit = load_row(tracked.misfit, block)
    alertness = 1 + before.announcing * (tuning.when_announcing * np.sqrt(misfit) - 1)
    if _NIGHT_MIN[0] <= minute_of_day < _NIGHT_MIN[1]:
        alertness *= tuning.at_night
    else:
        when_due = 1 + before.announcing * (tuning.when_due - 1)
        alertness *= where(before.fasted_min > _MEAL_DUE_MIN, when_due, 1.0)
    step_of_day, insulin_u = minute_of_day // STEP_MIN, load_row(step.insulin_u, block)
    insulin, food = take_inputs(x, P, on_board, carbs_g, insulin_u, m, noise, step_of_day)
    _count_once(x, carbs_g * m.carb_mgdl_g)
    P[at.HIDDEN_STOMACH, at.HIDDEN_STOMACH] += (alertness**2 - 1) * noise.hidden_food_mgdl**2
    # Exercise strengthens insulin by an amount that is as uncertain as it is large.
    gain = intensity * tuning.exercise_gain_share
    x[at.INSULIN_SURPLUS] += gain
    P[at.INSULIN_SURPLUS, at.INSULIN_SURPLUS] += (
        misfit**2 - 1
    ) * noise.insulin_surplus**2 + gain**2

    shown_mgdl, meter_mgdl = load_row(step.cgm_mgdl, block), load_row(step.meter_mgdl, block)
    repeats = count_repeats(shown_mgdl, before.last_mgdl, before.repeats)
    believed = is_known(shown_mgdl) & (repeats < STUCK_READINGS)
    doubt = Doubt(before.jump_mgdl, before.lasting_mgdl, before.suspect_mgdl, before.cleared_min)
    doubt = believe(x, P, where(believed, shown_mgdl, np.nan), fade(doubt), noise)
    raised_mgdl_h = tuning.raised_by_lows_per_h * max(_WARY_BELOW_MGDL - shown_mgdl, 0.0)
    is_high = shown_mgdl - doubt.jump_mgdl > _BOLD_ABOVE_MGDL
    lowered_mgdl_h = where(is_high, tuning.lowered_by_highs_mgdl_h * before.announcing, 0.0)
    adapting_mgdl = where(believed, raised_mgdl_h - lowered_mgdl_h, 0.0) * (STEP_MIN / 60)
    adaptation_mgdl = before.adaptation_mgdl + adapting_mgdl

    sounds = (load_row(step.alarm, block) > 0) & (doubt.cleared_min == 0) & ~is_known(meter_mgdl)
    doubt = heed_alarm(x, sounds & believed, heed_meter(x, meter_mgdl, believed, doubt))
    after = Context(
        step_of_day=0 * misfit + step_of_day,
        announcing=where(carbs_g > 0, 1.0, before.announcing * _ANNOUNCING_MEMORY),
        fasted_min=where(carbs_g > 0, 0.0, before.fasted_min + STEP_MIN),
        adaptation_mgdl=min(max(adaptation_mgdl, -_MOST_ADAPTATION_MGDL), _MOST_ADAPTATION_MGDL),
        exertion=where(intensity > 0, 1.0, before.exertion * _EXERTION_MEMORY),
        last_mgdl=where(is_known(shown_mgdl), shown_mgdl, before.last_mgdl),
        repeats=where(is_known(shown_mgdl), repeats, before.repeats),
        blind_min=where(believed, 0.0, before.blind_min + STEP_MIN),
        jump_mgdl=doubt.jump_mgdl,
        lasting_mgdl=doubt.lasting_mgdl,
        suspect_mgdl=doubt.suspect_mgdl,
        cleared_min=doubt.cleared_min,
        insulin_on_board_u=insulin_on_board_u(insulin),
        carbs_on_board_g=carbs_on_board_g(food),
    )
    store_block(after, tracked.context, block)
    store_block(insulin, tracked.insulin, block)
    store_block(food, tracked.food, block)


@inlined
def _count_once(x: Floats, announced_mgdl: float) -> None:
    """Hidden food found just before an announcement is that same meal, announced late."""
    hidden_mgdl = x[at.HIDDEN_STOMACH] + x[at.HIDDEN_GUT]
    share = min(announced_mgdl / max(hidden_mgdl, 1e-9), 1.0)
    for place in (at.HIDDEN_STOMACH, at.HIDDEN_GUT, at.HIDDEN_LATE):
        x[place] *= 1 - share
