"""The schedule, taken at its word: insulin is counted above the basal rate of its own hour, and a
meal weighs more where its hour's carb ratio is stronger than the day's mean."""

from dataclasses import replace
from functools import cache

import numpy as np

from base.kernels.arrays import Floats
from controllers.mpc.planning import MOVE_STEPS
from sim.history import STEP_MIN, STEPS_PER_DAY, History
from sim.protocol import Observation, Past, Setup

STEPS_PER_HOUR = 60 / STEP_MIN
_HIGHEST_BASAL_MULTIPLE = 4.0


def on_the_mean(history: History, past: Past) -> History:
    """As if the schedule had been flat: the model knows only the day's means."""
    if len(past.schedule) < 2:
        return history
    at = cache(lambda minute: past.schedule.at(minute).profile)
    clock, mean = history.minute_of_day.astype(int).tolist(), past.profile
    swing_u_h = np.array([at(minute - STEP_MIN).basal_u_h for minute in clock]) - mean.basal_u_h
    weights = mean.carb_ratio_g_u / np.array([at(minute).carb_ratio_g_u for minute in clock])
    basal_u = history.basal_u - swing_u_h / STEPS_PER_HOUR
    return replace(history, basal_u=basal_u, carbs_g=weights * history.carbs_g)


def weighed_g(seen: Observation, setup: Setup) -> Floats:
    """What has just been announced, as the model is to take it."""
    if not setup.schedule[1:]:
        return seen.announced_g
    ratio_g_u = setup.profile_at(seen.minute).carb_ratio_g_u
    return setup.profile.carb_ratio_g_u / ratio_g_u * seen.announced_g


def as_rate_and_bolus(wanted_u_h: Floats, seen: Observation, setup: Setup) -> tuple[Floats, Floats]:
    """For one step. What a high rate cannot hold is a bolus, and so is all that a meal adds."""
    basal_u_h = setup.profile_at(seen.minute).basal_u_h
    highest_u_h = np.where(seen.announced_g > 0, 1, _HIGHEST_BASAL_MULTIPLE) * basal_u_h
    rate_u_h = np.minimum(wanted_u_h, np.minimum(highest_u_h, setup.pump.max_basal_u_h))
    return rate_u_h, (wanted_u_h - rate_u_h) / STEPS_PER_HOUR


def withheld_at_most_u(setup: Setup) -> Floats:
    """The scheduled insulin of each move, shaped (steps of a day, moves, lanes); or with a single
    step, if the schedule is flat."""
    mean_u = setup.profile.basal_u_h / STEPS_PER_HOUR
    flat_u = mean_u * np.array(MOVE_STEPS)[None, :, None]
    if len(setup.schedule) < 2:
        return flat_u
    minutes = range(0, STEP_MIN * (STEPS_PER_DAY + sum(MOVE_STEPS)), STEP_MIN)
    swing_u = np.array([setup.profile_at(each).basal_u_h for each in minutes]) / STEPS_PER_HOUR
    so_far_u = np.cumsum([0 * mean_u, *(swing_u - mean_u)], axis=0)
    edges = np.arange(STEPS_PER_DAY)[:, None] + np.cumsum([0, *MOVE_STEPS])
    return np.maximum(flat_u + np.diff(so_far_u[edges], axis=1), 0)
