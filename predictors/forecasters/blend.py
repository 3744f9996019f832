"""glycoloop's own predictor: a physiological filter, corrected by a random network and by trees."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from base.settings.model import Settings
from base.settings.units import Whole
from predictors.compartmental.estimator import Noise
from predictors.compartmental.identification import GutPrior, identify_for_forecasts
from predictors.compartmental.model import Model
from predictors.compartmental.replay import forecast_each_lane
from predictors.inputs.features import (
    INPUT_NAMES,
    fit_scaling,
    standard_inputs,
    standardise,
    weigh_lanes,
)
from predictors.learners.random_layer import hidden_activity, random_layer
from predictors.learners.ridge import fit_ridge, with_ones
from predictors.learners.trees import apply_trees, count_leaves, fit_trees
from predictors.protocol import Training, for_all_lanes, windows
from sim.history import STEP_MIN, History, Weights

_HIDDEN = 100
_INPUT_SCALE = 0.1
_CALIBRATION_FOLDS = 5
_OPTIMISM_SAMPLES = 70
_INTERVAL_QUANTILES = (0.05, 0.95)


class Blend(Settings):
    """A physiological Kalman filter, a random network and boosted trees, with 90% intervals."""

    history_min: ClassVar[int] = 1440  # the filter needs this long to forget its cold start

    seed: Annotated[Whole, Field(ge=0, lt=2**32)] = 0
    """The seed of the network and of the trees."""
    gut_prior: GutPrior = "uva-padova"
    """What is believed of gastric emptying before any data: `uva-padova` mirrors the 30 public
    patients, and `neutral` is one steady rate."""

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        model, noise = identify_for_forecasts(training, self.gut_prior)
        weights = {
            "model": np.array(model),
            "noise": np.array(noise),
            "steps_ahead": np.array(training.horizons_min) / STEP_MIN,
        }
        recent = windows(training.history, self.history_min)
        inputs = _inputs(for_all_lanes(weights), recent)
        weights |= fit_scaling(inputs[:, training.usable])
        weights["hidden_layer"] = random_layer(_HIDDEN, len(inputs), _INPUT_SCALE, self.seed)
        activity = hidden_activity(for_all_lanes(weights), inputs)
        changes_mgdl = training.targets_mgdl - inputs[0]
        weights["output_layer"] = fit_ridge(activity, changes_mgdl, training.validation)
        modelled_mgdl = inputs[len(INPUT_NAMES) :]
        residuals_mgdl = (
            changes_mgdl - (modelled_mgdl + weights["output_layer"] @ with_ones(activity)) / 2
        )

        details, unrest = _details(inputs, recent), _unrest(inputs, weights)
        forests, spreads = [], []
        for change, modelled, residual in zip(
            changes_mgdl, modelled_mgdl, residuals_mgdl, strict=True
        ):
            known = np.isfinite(change)
            forests.append(fit_trees(details[:, known], residual[known], self.seed))
            errors_mgdl = (
                change[known] - (modelled[known] + _left_out(activity[:, known], change[known])) / 2
            )
            spreads.append(_calibrate(errors_mgdl, unrest[:, known]))
        return weights | {"forests": np.array(forests), "spreads": np.stack(spreads, axis=1)}

    def predict(self, weights: Weights, recent: History) -> Floats:
        return _forecast(weights, _inputs(weights, recent), recent)

    def interval(self, weights: Weights, recent: History) -> tuple[Floats, Floats]:
        inputs = _inputs(weights, recent)
        forecast_mgdl, unrest = _forecast(weights, inputs, recent), _unrest(inputs, weights)
        below_mgdl, above_mgdl = (weigh_lanes(side, unrest) for side in weights["spreads"])
        return forecast_mgdl + below_mgdl, forecast_mgdl + above_mgdl

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {
            "inputs": [*INPUT_NAMES, "physiological forecast", "time of day", "latest doses"],
            "physiology": dict(zip(Model._fields, weights["model"].tolist(), strict=True)),
            "parameters": len(Model._fields) + _HIDDEN + 1 + count_leaves(weights["forests"][0]),
        }


def _forecast(weights: Weights, inputs: Floats, recent: History) -> Floats:
    """The mean of model and network, plus what the trees make of its errors."""
    learned_mgdl = weigh_lanes(weights["output_layer"], with_ones(hidden_activity(weights, inputs)))
    details = _details(inputs, recent)
    corrections_mgdl = np.array([apply_trees(trees, details) for trees in weights["forests"]])
    return inputs[0] + (inputs[len(INPUT_NAMES) :] + learned_mgdl) / 2 + corrections_mgdl


def _inputs(weights: Weights, recent: History) -> Floats:
    """The standard inputs, then the change that the physiological model expects at each horizon."""
    models, noises = (
        Blocks(layout, values.shape[-1], dict(zip(layout._fields, values, strict=True))).array
        for layout, values in ((Model, weights["model"]), (Noise, weights["noise"]))
    )
    record = recent.cgm_mgdl, recent.carbs_g, recent.bolus_u + recent.basal_u
    expected_mgdl = forecast_each_lane(
        *record, models, noises, weights["steps_ahead"].astype(np.int64)
    )
    inputs = standard_inputs(recent)
    return np.concatenate([inputs, expected_mgdl - inputs[0]])


def _details(inputs: Floats, recent: History) -> Floats:
    """What trees can use and a smooth network cannot: the clock, and the very latest amounts."""
    amounts = recent.basal_u, recent.bolus_u, recent.carbs_g
    last_quarter = [column[-1] + column[-2] + column[-3] for column in amounts]
    return np.vstack(
        [inputs, recent.minute_of_day[-1], *(column[-1] for column in amounts), *last_quarter]
    )


def _unrest(inputs: Floats, weights: Weights) -> Floats:
    """What makes a forecast less sure: high glucose, quick change, and change to come."""
    scaled = standardise(inputs, weights)
    rising = scaled[INPUT_NAMES.index("rise over 15 min")]
    return with_ones(np.array([np.maximum(scaled[0], 0), np.abs(rising), np.abs(scaled[-1])]))


def _left_out(activity: Floats, change_mgdl: Floats) -> Floats:
    """The network's forecasts for each block of time, when fitted without that block."""
    block = np.arange(len(change_mgdl)) * _CALIBRATION_FOLDS // len(change_mgdl)
    forecasts_mgdl = np.empty_like(change_mgdl)
    for left_out in range(_CALIBRATION_FOLDS):
        out = block == left_out
        validation = block[~out] == (left_out + 1) % _CALIBRATION_FOLDS
        (fit,) = fit_ridge(activity[:, ~out], change_mgdl[None, ~out], validation)
        forecasts_mgdl[out] = fit @ with_ones(activity[:, out])
    return forecasts_mgdl


def _calibrate(errors_mgdl: Floats, unrest: Floats) -> Floats:
    """A normalised conformal interval: each bound's weights on `unrest`."""
    from scipy.optimize import nnls

    size = nnls(unrest.T, np.abs(errors_mgdl))[0]
    size[-1] = max(size[-1], np.abs(errors_mgdl).mean() / 4, 1e-6)
    # The physiological model has seen these samples, which makes their errors a little too small.
    widening = 1 + _OPTIMISM_SAMPLES / len(errors_mgdl)
    return (
        widening * np.quantile(errors_mgdl / (size @ unrest), _INTERVAL_QUANTILES)[:, None] * size
    )
