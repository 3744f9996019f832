"""Fitting the model to one person's record: the most probable parameters, given a loose prior."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from base.kernels.arrays import Floats
from predictors.minimal.estimator import Noise
from predictors.minimal.model import Model
from predictors.minimal.replay import forecast_each_row, response_errors
from predictors.protocol import Training
from sim.history import STEP_MIN, STEPS_PER_DAY, History

# Little is left to chance while fitting, so that the parameters have to explain the slow responses.
_FITTING_NOISE = Noise(
    hidden_food_mgdl=0.5,
    hidden_food_growth=0.0,
    drift_mgdl=0.02,
    drift_by_meal=0.03,
    insulin_surplus=0.002,
    meal_surplus=0.12,
)


class Belief(NamedTuple):
    """A parameter's typical value, and its SD on a log scale (a logit scale for a share)."""

    typical: float
    spread: float
    is_share: bool = False

    def at(self, deviations: float) -> float:
        growth = math.exp(self.spread * min(max(deviations, -6), 6))
        if self.is_share:
            return self.typical * growth / (1 - self.typical + self.typical * growth)
        return self.typical * growth


_FORECAST_ERROR_MGDL = 25.0  # wider than one error, because neighbouring errors are alike
_RESPONSE_ERROR_MGDL = 15.0
_RESPONSE_STEPS = np.array([6, 12, 24, 60])
_NOISE_BELIEFS = {
    "sensor_trend_mgdl": Belief(3.0, 0.5),
    "glucose_mgdl": Belief(0.5, 1.0),
    "hidden_food_mgdl": Belief(1.0, 1.5),
    "hidden_pass": Belief(0.14, 0.7, is_share=True),
    "drift_mgdl": Belief(0.03, 1.0),
    "drift_by_meal": Belief(0.05, 1.0),
    "meal_surplus": Belief(0.12, 1.0),
}


def _passing(time_constant_min: float, spread: float) -> Belief:
    return Belief(1 - np.exp(-STEP_MIN / time_constant_min), spread, is_share=True)


GutPrior = Literal["uva-padova", "neutral"]
_GUT_BELIEFS = {
    # This one mirrors the 30 public patients, and so flatters results on them.
    "uva-padova": {
        "fast_pass": _passing(25, 0.4),
        "slow_pass": _passing(100, 0.5),
        "slows_at": Belief(0.77, 0.6, is_share=True),
        "recovers_at": Belief(0.16, 0.5, is_share=True),
        "gut_pass": _passing(12, 0.7),
    },
    # No slow phase is expected, and the three stages share the 80 minutes that food takes on
    # average in Hovorka's model.
    "neutral": {
        "fast_pass": _passing(80 / 3, 0.7),
        "slow_pass": _passing(80 / 3, 1.0),
        "slows_at": Belief(2 / 3, 1.0, is_share=True),
        "recovers_at": Belief(1 / 3, 1.0, is_share=True),
        "gut_pass": _passing(80 / 3, 0.7),
    },
}


def prior(
    weight_kg: float, carb_ratio_g_u: float, basal_u: float, gut: GutPrior
) -> dict[str, Belief]:
    """What is believed before any data. Body weight fixes the effect of food fairly well, and that
    is what lets a record in which insulin always follows food reveal the effect of insulin."""
    carb_mgdl_g = 330 / weight_kg
    return {
        "basal_u": Belief(basal_u, 0.0),
        "fasting_mgdl": Belief(140, 0.25),
        "settling_pass": _passing(180, 0.5),
        "insulin_mgdl_u": Belief(1.2 * carb_mgdl_g * carb_ratio_g_u, 0.6),
        "glucose_dependence": Belief(0.5, 0.7, is_share=True),
        "absorption_pass": _passing(50, 0.2),
        "late_share": Belief(0.4, 0.7, is_share=True),
        "late_pass": _passing(120, 0.6),
        "carb_mgdl_g": Belief(carb_mgdl_g, 0.2),
        **_GUT_BELIEFS[gut],
        "midnight_strength": Belief(1.0, 0.1),
        "dawn_strength": Belief(1.0, 0.1),
    }


def prior_from_record(history: History, gut: GutPrior) -> dict[str, Belief]:
    """Without a profile, weight and carb ratio are guessed from the doses."""
    weight_kg = float(
        np.clip((history.bolus_u + history.basal_u).mean() * STEPS_PER_DAY / 0.7, 20, 120)
    )
    carb_ratio_g_u = (history.carbs_g.sum() + 10) / (history.bolus_u.sum() + 1)
    beliefs = prior(weight_kg, float(np.clip(carb_ratio_g_u, 3, 40)), history.basal_u.mean(), gut)
    beliefs["carb_mgdl_g"] = beliefs["carb_mgdl_g"]._replace(spread=0.5)
    # Forecasts are made without a clock.
    return beliefs | dict.fromkeys(("midnight_strength", "dawn_strength"), Belief(1.0, 0.0))


def identify(history: History, beliefs: dict[str, Belief]) -> Model:
    """For control: the parameters that best explain the response to food and insulin over hours."""
    record = history.cgm_mgdl, history.carbs_g, history.bolus_u + history.basal_u

    def errors(values: dict[str, float]) -> Floats:
        found = response_errors(*record, Model(**values), _FITTING_NOISE, _RESPONSE_STEPS)
        found /= _RESPONSE_ERROR_MGDL
        return found / np.sqrt(1 + np.abs(found))  # a meal that nobody announced must not dominate

    return Model(**_most_probable(beliefs, errors))


def misfit_mgdl(history: History, model: Model) -> float:
    """How far the model's forecasts of the coming hours typically are from the record."""
    record = history.cgm_mgdl, history.carbs_g, history.bolus_u + history.basal_u
    errors_mgdl = np.abs(response_errors(*record, model, _FITTING_NOISE, _RESPONSE_STEPS))
    return float(errors_mgdl.sum() + 10 * _RESPONSE_ERROR_MGDL) / (
        int(np.count_nonzero(errors_mgdl)) + 10
    )


def identify_for_forecasts(training: Training, gut: GutPrior) -> tuple[Model, Noise]:
    """The model and filter that forecast best at the middle horizon. No profile is needed."""
    history, horizon = training.history, training.middle_horizon
    record = history.cgm_mgdl, history.carbs_g, history.bolus_u + history.basal_u
    target_mgdl, steps = training.targets_mgdl[horizon], training.horizons_min[horizon] // STEP_MIN
    known = np.isfinite(target_mgdl)
    lowest_mgdl = min(40.0, target_mgdl[known].min())
    beliefs = prior_from_record(history, gut)

    def split(values: dict[str, float]) -> tuple[Model, Noise]:
        noise = _FITTING_NOISE._replace(**{name: values[name] for name in _NOISE_BELIEFS})
        return Model(*(values[name] for name in Model._fields)), noise

    def errors(values: dict[str, float]) -> Floats:
        forecasts_mgdl = forecast_each_row(*record, *split(values), steps)
        return (forecasts_mgdl.clip(lowest_mgdl) - target_mgdl)[known] / _FORECAST_ERROR_MGDL

    return split(_most_probable(beliefs | _NOISE_BELIEFS, errors))


def _most_probable(
    beliefs: dict[str, Belief], errors: Callable[[dict[str, float]], Floats]
) -> dict[str, float]:
    """Minimise the squared errors plus the squared deviations from the prior."""
    from scipy.optimize import least_squares

    def values(deviations: Floats) -> dict[str, float]:
        pairs = zip(beliefs.items(), deviations.tolist(), strict=True)
        return {name: belief.at(deviation) for (name, belief), deviation in pairs}

    def residuals(deviations: Floats) -> Floats:
        return np.concatenate([errors(values(deviations)), deviations])

    start = np.zeros(len(beliefs))
    return values(least_squares(residuals, start, method="lm", ftol=1e-3, x_scale=1.0).x)
