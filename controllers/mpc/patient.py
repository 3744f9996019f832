"""The MPC's model of one patient, identified from the run-in."""

from collections.abc import Sequence
from typing import NamedTuple

from controllers.mpc.constants import Fitting
from controllers.mpc.schedule import on_the_mean
from predictors.compartmental.identification import GutPrior, identify, misfit_mgdl, passing, prior
from predictors.compartmental.model import Model
from sim.history import STEP_MIN, Weights, stack_weights
from sim.protocol import Past

_SETTLING_SPREAD = 0.3


class Patient(NamedTuple):
    model: Model
    misfit_mgdl: float


def identified(past: Past, gut_prior: GutPrior, fitting: Fitting) -> Patient:
    def fit(past: Past) -> Patient:
        profile, run_in = past.profile, on_the_mean(past.history(), past)
        basal_u = float(profile.basal_u_h / (60 / STEP_MIN))
        beliefs = prior(float(profile.weight_kg), float(profile.carb_ratio_g_u), basal_u, gut_prior)
        # With a bolus at every meal, a run-in says little on these. A model that lets glucose
        # return quickly by itself would doubt that a small correction can cause a low.
        beliefs["settling_pass"] = passing(fitting.settling_min, _SETTLING_SPREAD)
        beliefs["late_share"] = beliefs["late_share"]._replace(typical=fitting.late_insulin_share)
        beliefs["glucose_dependence"] = beliefs["glucose_dependence"]._replace(
            typical=fitting.glucose_dependent_share
        )
        model = identify(run_in, beliefs, fitting.fit_error_mgdl, fitting.rise_discount)
        return Patient(model, misfit_mgdl(run_in, model))

    return past.learn(("mpc model", gut_prior, fitting), fit)


def models_of(pasts: Sequence[Past], gut_prior: GutPrior, fitting: Fitting) -> Weights:
    patients = [identified(past, gut_prior, fitting) for past in pasts]
    return stack_weights([m._asdict() | {"misfit_mgdl": misfit} for m, misfit in patients])
