"""The schedule as the MPC's zero line: insulin is counted above the basal rate of its own hour."""

from dataclasses import replace

import numpy as np

from base.kernels.arrays import Floats
from controllers.mpc.planning import MOVE_STEPS
from sim.history import STEP_MIN, STEPS_PER_DAY, History
from sim.protocol import Past, Setup

STEPS_PER_HOUR = 60 / STEP_MIN


def on_the_mean(history: History, past: Past) -> History:
    """As if the schedule had been flat: the model knows one basal rate, the day's mean."""
    if len(past.schedule) < 2:
        return history
    starts_min, own = (history.minute_of_day - STEP_MIN).astype(int), past.schedule
    rates_u_h = {minute: own.at(minute).profile.basal_u_h for minute in set(starts_min.tolist())}
    swing_u_h = np.array([rates_u_h[minute] for minute in starts_min]) - past.profile.basal_u_h
    return replace(history, basal_u=history.basal_u - swing_u_h / STEPS_PER_HOUR)


def withheld_at_most_u(setup: Setup) -> Floats:
    """The scheduled insulin of each move, shaped (steps of a day, lanes, moves); or with a single
    step, if the schedule is flat."""
    mean_u = setup.profile.basal_u_h / STEPS_PER_HOUR
    flat_u = mean_u[None, :, None] * np.array(MOVE_STEPS)
    if len(setup.schedule) < 2:
        return flat_u
    minutes = range(0, STEP_MIN * (STEPS_PER_DAY + sum(MOVE_STEPS)), STEP_MIN)
    swing_u = np.array([setup.profile_at(each).basal_u_h for each in minutes]) / STEPS_PER_HOUR
    so_far_u = np.cumsum([0 * mean_u, *(swing_u - mean_u)], axis=0)
    edges = np.arange(STEPS_PER_DAY)[:, None] + np.cumsum([0, *MOVE_STEPS])
    return np.maximum(flat_u + np.diff(so_far_u[edges], axis=1).transpose(0, 2, 1), 0)
