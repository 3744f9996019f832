"""Fitting the model to one person's record: the most probable parameters, given a loose prior."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from base.estimation.beliefs import Belief, from_deviations
from base.kernels.arrays import Floats, kernel
from predictors.compartmental.estimator import Noise
from predictors.compartmental.model import Model
from predictors.compartmental.replay import forecast_each_row
from predictors.compartmental.responses import Record, response_errors_mgdl
from predictors.protocol import Training
from sim.history import STEP_MIN, STEPS_PER_DAY, History

# Where the filter of a forecaster starts from.
_FITTING_NOISE = Noise(
    hidden_food_mgdl=0.5,
    hidden_food_growth=0.0,
    drift_mgdl=0.02,
    drift_by_meal=0.03,
    insulin_surplus=0.002,
    meal_surplus=0.12,
)


_FORECAST_ERROR_MGDL = 25.0  # wider than one error, because neighbouring errors are alike
_RESPONSE_ERROR_MGDL = 15.0
_NUDGE, _MOST_SDS = 1e-5, 6.0  # in SDs of the prior
_RESPONSE_STEPS = np.array([6, 12, 24, 60])
_NOISE_BELIEFS = {
    "sensor_trend_mgdl": Belief(3.0, 0.5),
    "glucose_mgdl": Belief(0.5, 1.0),
    "hidden_food_mgdl": Belief(1.0, 1.5),
    "hidden_pass": Belief(0.14, 0.7, "logit"),
    "drift_mgdl": Belief(0.03, 1.0),
    "drift_by_meal": Belief(0.05, 1.0),
    "meal_surplus": Belief(0.12, 1.0),
}


def passing(time_constant_min: float, spread: float) -> Belief:
    return Belief(1 - np.exp(-STEP_MIN / time_constant_min), spread, "logit")


GutPrior = Literal["uva-padova", "neutral"]
_GUT_BELIEFS = {
    # This one mirrors the 30 public patients, and so flatters results on them.
    "uva-padova": {
        "fast_pass": passing(25, 0.4),
        "slow_pass": passing(100, 0.5),
        "slows_at": Belief(0.77, 0.6, "logit"),
        "recovers_at": Belief(0.16, 0.5, "logit"),
        "gut_pass": passing(12, 0.7),
    },
    # No slow phase is expected, and the three stages share the 80 minutes that food takes on
    # average in Hovorka's model.
    "neutral": {
        "fast_pass": passing(80 / 3, 0.7),
        "slow_pass": passing(80 / 3, 1.0),
        "slows_at": Belief(2 / 3, 1.0, "logit"),
        "recovers_at": Belief(1 / 3, 1.0, "logit"),
        "gut_pass": passing(80 / 3, 0.7),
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
        "settling_pass": passing(180, 0.5),
        "insulin_mgdl_u": Belief(1.2 * carb_mgdl_g * carb_ratio_g_u, 0.6),
        "glucose_dependence": Belief(0.5, 0.7, "logit"),
        "absorption_pass": passing(50, 0.2),
        "late_share": Belief(0.4, 0.7, "logit"),
        "late_pass": passing(120, 0.6),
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


def identify(
    history: History,
    beliefs: dict[str, Belief],
    error_mgdl: float = _RESPONSE_ERROR_MGDL,
    rise_discount: float = 1.0,
) -> Model:
    """The parameters that best explain the response to food and insulin over hours.

    Large errors count by their size, not its square. Food that nobody logged can only raise
    glucose, and would pass for weak insulin: so rises that were not foreseen count less by
    `rise_discount`.
    """
    in_order = [beliefs[name] for name in Model._fields]
    rows = [(each.typical, each.spread, each.scale == "logit") for each in in_order]
    typical, spread, is_share = np.array(rows, dtype=float).T[:, :, None]
    is_free, record = spread[:, 0] > 0, Record.of(history, _RESPONSE_STEPS)
    size = int(is_free.sum())
    nudges, spreads = _NUDGE * np.eye(size, size + 1), np.diagflat(spread)[:, is_free]

    def models(deviations: Floats) -> Floats:
        growth = np.exp(spreads @ deviations.clip(-_MOST_SDS, _MOST_SDS))
        return typical * growth / (1 + is_share * typical * (growth - 1))

    def expand(deviations: Floats) -> tuple[float, Floats, Floats]:
        """The cost, with half its gradient and Gauss-Newton curvature."""
        errors_mgdl = response_errors_mgdl(record, models(deviations[:, None] + nudges))
        slopes = _slopes(np.ascontiguousarray(errors_mgdl), float(error_mgdl), float(rise_discount))
        sums = slopes.T @ slopes
        cost = sums[-1, -1] + deviations @ deviations
        return cost, sums[-1, :-1] + deviations, sums[:-1, :-1] + np.eye(size)

    best = _levenberg_marquardt(expand, np.zeros(size))
    return Model(*models(best[:, None])[:, 0].tolist())


@kernel
def _slopes(errors_mgdl: Floats, error_mgdl: float, rise_discount: float) -> Floats:
    """The last model's errors as they count, and before those their slopes towards the others'."""
    errors = errors_mgdl.reshape(-1)
    for k in range(len(errors)):
        error = errors[k] * (1 / error_mgdl)
        errors[k] = error / np.sqrt(1 + max(error, -rise_discount * error))
    for row in errors_mgdl:
        own = row[-1]
        for k in range(len(row) - 1):
            row[k] = (row[k] - own) * (1 / _NUDGE)
    return errors_mgdl


def _levenberg_marquardt(
    expand: Callable[[Floats], tuple[float, Floats, Floats]], at: Floats
) -> Floats:
    """SciPy's asks for errors and slopes apart, which here would cost twice as much."""
    (cost, gradient, curvature), damping = expand(at), 1.0
    for _ in range(30):
        trial = at - np.linalg.solve(curvature + damping * np.eye(len(at)), gradient)
        there = expand(trial)
        if not there[0] <= cost:
            damping = 8 * damping + 4
        elif there[0] >= 0.999 * cost:
            return trial
        else:
            at, (cost, gradient, curvature), damping = trial, there, damping / 4
    return at


def misfit_mgdl(history: History, model: Model) -> float:
    """How far the model's forecasts of the coming hours typically are from the record."""
    record = Record.of(history, _RESPONSE_STEPS)
    errors_mgdl = np.abs(response_errors_mgdl(record, np.array(model)[:, None]))
    return float(errors_mgdl.sum() + 10 * _RESPONSE_ERROR_MGDL) / (errors_mgdl.size + 10)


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
        return dict(zip(beliefs, from_deviations(beliefs, deviations, _MOST_SDS), strict=True))

    def residuals(deviations: Floats) -> Floats:
        return np.concatenate([errors(values(deviations)), deviations])

    start = np.zeros(len(beliefs))
    return values(least_squares(residuals, start, method="lm", ftol=1e-3, x_scale=1.0).x)
