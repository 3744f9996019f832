"""Fitting the model to one person's record: the most probable parameters, given a loose prior."""

from typing import NamedTuple

import numpy as np

from predictors.minimal.estimator import Noise, advance, correct, expect_meal, first_estimate
from predictors.minimal.model import Food, Insulin, Model, absorb_food, absorb_insulin, eat
from sim.arrays import Floats, kernel
from sim.history import STEP_MIN, History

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
        growth = float(np.exp(self.spread * np.clip(deviations, -6, 6)))
        if self.is_share:
            return self.typical * growth / (1 - self.typical + self.typical * growth)
        return self.typical * growth


def _passing(time_constant_min: float, spread: float) -> Belief:
    return Belief(1 - np.exp(-STEP_MIN / time_constant_min), spread, is_share=True)


def prior(weight_kg: float, carb_ratio_g_u: float, basal_u: float) -> dict[str, Belief]:
    """What is believed before any data. Body weight fixes the effect of food fairly well, and that
    is what lets a record in which insulin always follows food reveal the effect of insulin."""
    carb_mgdl_g = 330 / weight_kg
    return {
        "basal_u": Belief(basal_u, 0.0),
        "fasting_mgdl": Belief(140, 0.25),
        "settling_pass": _passing(180, 0.5),
        "insulin_mgdl_u": Belief(carb_mgdl_g * carb_ratio_g_u, 0.6),
        "glucose_dependence": Belief(0.5, 0.7, is_share=True),
        "absorption_pass": _passing(50, 0.2),
        "late_share": Belief(0.3, 0.7, is_share=True),
        "late_pass": _passing(180, 0.4),
        "carb_mgdl_g": Belief(carb_mgdl_g, 0.2),
        "fast_share": Belief(0.4, 0.7, is_share=True),
        "fast_pass": _passing(20, 0.4),
        "slow_pass": _passing(60, 0.4),
    }


def identify(history: History, beliefs: dict[str, Belief]) -> Model:
    """Minimise the filter's squared surprises plus the squared deviations from the prior."""
    from scipy.optimize import least_squares

    def model(deviations: Floats) -> Model:
        pairs = zip(beliefs.items(), deviations, strict=True)
        return Model(**{name: belief.at(deviation) for (name, belief), deviation in pairs})

    record = history.cgm_mgdl, history.carbs_g, history.bolus_u + history.basal_u

    def residuals(deviations: Floats) -> Floats:
        return np.concatenate([surprises(*record, model(deviations), _FITTING_NOISE), deviations])

    start = np.zeros(len(beliefs))
    return model(least_squares(residuals, start, method="lm", ftol=1e-4, x_scale=1.0).x)


@kernel
def surprises(
    cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, m: Model, noise: Noise
) -> Floats:
    """Run the filter over a record. Missing readings count as no surprise."""
    result = np.zeros(len(cgm_mgdl))
    x, P = first_estimate(m.fasting_mgdl)
    insulin, food = Insulin(0.0, 0.0, 0.0, 0.0), Food(0.0, 0.0, 0.0, 0.0, 0.0)
    for row in range(len(cgm_mgdl)):
        insulin, acting_u = absorb_insulin(insulin, insulin_u[row] - m.basal_u, m)
        food, appearing_g = absorb_food(food, m)
        advance(x, P, acting_u, appearing_g, m, noise)
        expect_meal(x, P, food, carbs_g[row], noise)
        food = eat(food, carbs_g[row], m)
        if not np.isnan(cgm_mgdl[row]):
            result[row] = correct(x, P, cgm_mgdl[row], noise)
    return result
