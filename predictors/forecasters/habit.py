"""glycoloop's own predictor for control: a physiological filter that learns a person's routine."""

from typing import Any, ClassVar

import numpy as np

from base.kernels.arrays import Floats, Ints, kernel
from base.kernels.blocks import WIDTH, Blocks, load
from base.settings.model import Settings
from base.settings.units import MINUTES_PER_DAY
from predictors.compartmental.estimator import HIDDEN_STOMACH, Noise, first_estimate, keep_plausible
from predictors.compartmental.identification import GutPrior, identify, prior_from_record
from predictors.compartmental.model import Model
from predictors.compartmental.outlook import look_ahead
from predictors.compartmental.replay import nothing_on_board, take_inputs, take_reading
from predictors.inputs.features import own_lane
from predictors.protocol import Training
from sim.history import STEP_MIN, STEPS_PER_DAY, History, Weights

_NOISE = Noise(
    sensor_trend_mgdl=3.8,
    glucose_mgdl=0.3,
    hidden_food_mgdl=5.0,
    hidden_food_growth=0.1,
    hidden_pass=0.15,
    late_share=0.35,
    late_pass=0.15,
    drift_by_meal=0.02,
    meal_surplus=0.2,
)
_UNANNOUNCED_FOOD_MGDL = 9.0  # the further SD of hidden food, for someone who announces nothing
_ANNOUNCING_STEPS = 144
_SMOOTHING_STEPS = 3
_ROUTINE_MEMORY = 0.5  # per day
_RECORD_MEMORY = 0.8
_BENEFIT_OF_DOUBT_DAYS = 1.0


class Habit(Settings):
    """A physiological Kalman filter, plus what it missed at this time of day on earlier days."""

    history_min: ClassVar[int] = _ANNOUNCING_STEPS * STEP_MIN
    refit_min: ClassVar[int] = MINUTES_PER_DAY

    gut_prior: GutPrior = "neutral"
    """What is believed of gastric emptying before any data: `uva-padova` mirrors the 30 public
    patients, and `neutral` is one steady rate."""

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        model = identify(training.history, prior_from_record(training.history, self.gut_prior))
        return self._with_routine(model, training)

    def adapt(self, weights: Weights, training: Training) -> Weights:
        return self._with_routine(Model(*weights["model"].tolist()), training)

    def predict(self, weights: Weights, recent: History) -> Floats:
        values, lanes = weights["model"], recent.cgm_mgdl.shape[1]
        models = Blocks(Model, values.shape[-1], dict(zip(Model._fields, values, strict=True)))
        record = recent.cgm_mgdl, recent.carbs_g, recent.bolus_u + recent.basal_u
        filtered_mgdl = _filter_lanes(*record, models.array, weights["steps_ahead"].astype(int))
        step_of_day = (recent.minute_of_day[-1] // STEP_MIN).astype(int)
        own = np.minimum(np.arange(lanes), values.shape[-1] - 1)
        return filtered_mgdl + weights["routine_mgdl"][:, step_of_day, own]

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {
            "physiology": dict(zip(Model._fields, weights["model"].tolist(), strict=True)),
            "routine_mgdl": weights["routine_mgdl"][-1, :: 60 // STEP_MIN].round(1),
            "parameters": len(Model._fields) + STEPS_PER_DAY,
        }

    @staticmethod
    def _with_routine(model: Model, training: Training) -> Weights:
        history, steps_ahead = training.history, np.array(training.horizons_min) // STEP_MIN
        record = history.cgm_mgdl, history.carbs_g, history.bolus_u + history.basal_u
        missed_mgdl = training.targets_mgdl - _filter(*record, model, steps_ahead, 0)
        routine_mgdl = _routine(missed_mgdl, int(history.minute_of_day[-1] // STEP_MIN))
        return {"model": np.array(model), "steps_ahead": steps_ahead, "routine_mgdl": routine_mgdl}


def _routine(missed_mgdl: Floats, last_step_of_day: int) -> Floats:
    """By horizon and time of day: the recent days' mean miss, as far as days have been alike."""
    from scipy.ndimage import gaussian_filter1d

    lacking = -missed_mgdl.shape[1] % STEPS_PER_DAY
    days = np.pad(missed_mgdl, ((0, 0), (lacking, 0)), constant_values=np.nan)
    routine = np.zeros((len(days), STEPS_PER_DAY))
    foretold = promised = 0.0
    for day in np.split(days, days.shape[1] // STEPS_PER_DAY, axis=1):
        if np.isfinite(day).any():
            # A sparse sensor leaves rows without a target, which must not count as no miss.
            sums, known = (
                gaussian_filter1d(part, _SMOOTHING_STEPS, mode="wrap")
                for part in (np.nan_to_num(day), np.isfinite(day) * 1.0)
            )
            miss = sums / np.maximum(known, 0.25)
            miss -= miss.mean(axis=1, keepdims=True)  # a whole day's bias is no routine
            foretold = _RECORD_MEMORY * foretold + (routine * miss).sum()
            promised = _RECORD_MEMORY * promised + (routine * routine).sum()
            routine += (1 - _ROUTINE_MEMORY) * (miss - routine)
    doubt = _BENEFIT_OF_DOUBT_DAYS * (routine * routine).sum() + 1e-9
    gain = np.clip((foretold + doubt) / (promised + doubt), 0, 1)
    return np.roll(gain * routine, last_step_of_day + 1, axis=1)


@kernel
def _filter(
    cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, m: Model, steps_ahead: Ints, first: int
) -> Floats:
    """The forecasts from each row from `first` on, shaped (horizons, rows)."""
    forecasts_mgdl = np.empty((len(steps_ahead), len(cgm_mgdl) - first))
    (x, P), on_board = first_estimate(m.fasting_mgdl), nothing_on_board()
    readings_mgdl, announced_at = np.empty(steps_ahead[-1]), -_ANNOUNCING_STEPS
    for row in range(len(cgm_mgdl)):
        on_board = take_inputs(x, P, on_board, carbs_g[row], insulin_u[row], m, _NOISE, 0)
        announced_at = row if carbs_g[row] > 0 else announced_at
        if row - announced_at >= _ANNOUNCING_STEPS:
            P[HIDDEN_STOMACH, HIDDEN_STOMACH] += _UNANNOUNCED_FOOD_MGDL**2
        take_reading(x, P, cgm_mgdl[row], _NOISE)
        keep_plausible(x, True)
        if row >= first:
            look_ahead(x, on_board, m, _NOISE, 0, readings_mgdl)
            for horizon, steps in enumerate(steps_ahead):
                forecasts_mgdl[horizon, row - first] = readings_mgdl[steps - 1]
    return forecasts_mgdl


@kernel
def _filter_lanes(
    cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, models: Floats, steps_ahead: Ints
) -> Floats:
    """From the end of each lane's window. `steps_ahead` is shaped (horizons, lanes or 1)."""
    forecasts_mgdl = np.empty((len(steps_ahead), cgm_mgdl.shape[1]))
    for lane in range(cgm_mgdl.shape[1]):
        own = own_lane(steps_ahead, lane)
        m = load(Model, models, own // WIDTH, own % WIDTH)
        record = cgm_mgdl[:, lane].copy(), carbs_g[:, lane].copy(), insulin_u[:, lane].copy()
        found_mgdl = _filter(*record, m, steps_ahead[:, own].copy(), len(cgm_mgdl) - 1)
        for horizon in range(len(steps_ahead)):
            forecasts_mgdl[horizon, lane] = found_mgdl[horizon, 0]
    return forecasts_mgdl
