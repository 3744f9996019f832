"""The MPC's model of one patient, identified from the run-in."""

from typing import NamedTuple

from predictors.minimal.identification import GutPrior, identify, misfit_mgdl, prior
from predictors.minimal.model import Model
from sim.history import STEP_MIN
from sim.protocol import Past


class Patient(NamedTuple):
    model: Model
    misfit_mgdl: float


def identified(past: Past, gut_prior: GutPrior) -> Patient:
    def fit(past: Past) -> Patient:
        profile, run_in = past.profile, past.history()
        basal_u = float(profile.basal_u_h / (60 / STEP_MIN))
        beliefs = prior(float(profile.weight_kg), float(profile.carb_ratio_g_u), basal_u, gut_prior)
        model = identify(run_in, beliefs)
        return Patient(model, misfit_mgdl(run_in, model))

    return past.learn(("mpc model", gut_prior), fit)
