"""The MPC's parts, for those who replace one, and its fitted model."""

from typing import Any

import numpy as np

from controllers.mpc.briefing import INPUTS
from controllers.mpc.by_hand import pasts_of
from controllers.mpc.parts import Cost, Estimate, Estimator, Forecast, Limits, Outlook, Terms
from controllers.mpc.patient import models_of
from controllers.mpc.planning import AHEAD_MIN, MOVE_STEPS
from glycoloop._controller import controller
from sim.history import STEP_MIN
from sim.protocol import Setup

__all__ = [
    "AHEAD_MIN",
    "INPUTS",
    "MOVES_MIN",
    "Cost",
    "Estimate",
    "Estimator",
    "Forecast",
    "Limits",
    "Outlook",
    "Terms",
    "fitted_model",
]

MOVES_MIN = tuple(STEP_MIN * steps for steps in MOVE_STEPS)
"""How long each move lasts. Each follows the one before."""


def fitted_model(setup: Setup, **options: Any) -> dict[str, Any]:
    """The parameters that the MPC, with these options, fits to each lane's run-in.

    For a `per_patient` class they are plain numbers.
    """
    mpc = controller("mpc", **options)
    found: dict[str, Any] = models_of(pasts_of(setup), mpc.gut_prior, mpc.constants.fitting)
    return found if np.ndim(setup.profile.basal_u_h) else {k: v.item() for k, v in found.items()}
