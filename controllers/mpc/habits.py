"""What a person's run-in says beyond their model: where it erred, and at which times of day."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats
from controllers.mpc.schedule import on_the_mean
from predictors.compartmental.estimator import Noise
from predictors.compartmental.model import Model
from predictors.compartmental.replay import effect_of_later_inputs, forecast_each_row
from predictors.protocol import later_readings
from sim.history import STEP_MIN, STEPS_PER_DAY
from sim.protocol import Past

OVERALL = (
    *("glucose", "glucose_sd", "lows", "meals", "error", "error_sd", "low_error"),
    *("error_after_meals", "error_sd_after_meals"),
)
BY_CLOCK = ("error", "error_after_meals", "glucose")

_AHEAD_STEPS, _MEAL_STEPS = 30, 6
_WIDTH_STEPS, _PRIOR_ROWS, _MOST_ERROR_MGDL = 14, 6, 80
_CLOCK = np.arange(STEPS_PER_DAY)
_NEARNESS = np.exp(-0.5 * (np.minimum(_CLOCK, STEPS_PER_DAY - _CLOCK) / _WIDTH_STEPS) ** 2)


class Habits(NamedTuple):
    overall: Floats
    by_clock: Floats
    """Shaped (`BY_CLOCK`, steps of the day)."""


def habits_of(past: Past, model: Model, noise: Noise) -> Habits:
    """An error is that of the model's forecast for 150 minutes, given what was logged in them."""
    flat = on_the_mean(past.history(), past)
    record, read = (flat.cgm_mgdl, flat.carbs_g, flat.bolus_u + flat.basal_u), flat.cgm_mgdl
    clock = (flat.minute_of_day // STEP_MIN).astype(int)
    (later_mgdl,) = later_readings(flat, (STEP_MIN * _AHEAD_STEPS,))
    (logged_mgdl,) = effect_of_later_inputs(*record, model, np.array([_AHEAD_STEPS]), int(clock[0]))
    errors_mgdl = later_mgdl - logged_mgdl - forecast_each_row(*record, model, noise, _AHEAD_STEPS)
    errors_mgdl = errors_mgdl.clip(-_MOST_ERROR_MGDL, _MOST_ERROR_MGDL)
    just_fed = np.convolve(flat.carbs_g, np.ones(_MEAL_STEPS))[: len(flat)] > 0
    fed_errors_mgdl = np.where(just_fed, errors_mgdl, np.nan)
    glucose, errors, fed_errors = map(_known, (read, errors_mgdl, fed_errors_mgdl))
    overall = [
        *(glucose.mean(), glucose.std(), np.sqrt(np.mean(glucose < 70))),
        STEPS_PER_DAY * np.mean(flat.carbs_g > 0),
        *(errors.mean(), errors.std(), np.quantile(errors, 0.1)),
        *(fed_errors.mean(), fed_errors.std()),
    ]
    patterns = [_by_clock(each, clock) for each in (errors_mgdl, fed_errors_mgdl, read)]
    return Habits(np.array(overall), np.array(patterns))


def _known(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return known if len(known) else np.zeros(1)


def _by_clock(values: Floats, clock: np.ndarray) -> Floats:
    """A smooth departure from the mean, which is slight where few values speak for it."""
    known = np.isfinite(values)
    sums, counts = (
        np.fft.irfft(
            np.fft.rfft(np.bincount(clock[known], each, STEPS_PER_DAY)) * np.fft.rfft(_NEARNESS)
        )
        for each in (values[known] - _known(values).mean(), None)
    )
    return sums / (counts + _PRIOR_ROWS)
