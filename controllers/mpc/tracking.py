"""The state estimator, run over a batch of lanes."""

from typing import NamedTuple

import numpy as np

from predictors.minimal.estimator import (
    Noise,
    first_estimate,
    keep_plausible,
)
from predictors.minimal.model import (
    Food,
    Insulin,
    Model,
    carbs_on_board_g,
    insulin_on_board_u,
)
from predictors.minimal.replay import take_step
from sim.arrays import Floats, kernel
from sim.blocks import WIDTH, Blocks, load, store
from sim.history import Weights


class Tracked(NamedTuple):
    """What is believed about each lane. The first three are `Blocks` arrays."""

    models: Floats
    insulin: Floats
    food: Floats
    estimates: Floats  # (lanes, size)
    covariances: Floats  # (lanes, size, size)


def start_tracking(models: Weights) -> Tracked:
    lanes = len(models["fasting_mgdl"])
    estimates, covariances = zip(*map(first_estimate, models["fasting_mgdl"]), strict=True)
    return Tracked(
        Blocks(Model, lanes, models).array,
        Blocks(Insulin, lanes, {}).array,
        Blocks(Food, lanes, {}).array,
        np.array(estimates),
        np.array(covariances),
    )


@kernel
def track(
    tracked: Tracked, cgm_mgdl: Floats, carbs_g: Floats, insulin_u: Floats, noise: Noise
) -> None:
    """Take in the last step's insulin, what was announced, and the new reading if there is one."""
    for index in range(len(cgm_mgdl)):
        block, lane = divmod(index, WIDTH)
        m = load(Model, tracked.models, block, lane)
        x, P = tracked.estimates[index], tracked.covariances[index]
        before = load(Insulin, tracked.insulin, block, lane), load(Food, tracked.food, block, lane)
        insulin, food = take_step(
            x, P, before, cgm_mgdl[index], carbs_g[index], insulin_u[index], m, noise
        )
        keep_plausible(x)
        store(insulin, tracked.insulin, block, lane)
        store(food, tracked.food, block, lane)


@kernel
def on_board(tracked: Tracked) -> tuple[Floats, Floats]:
    """Each lane's insulin above basal (U) and announced carbohydrate (g) that have yet to act."""
    insulin_u, carbs_g = np.empty(len(tracked.estimates)), np.empty(len(tracked.estimates))
    for index in range(len(insulin_u)):
        block, lane = divmod(index, WIDTH)
        insulin_u[index] = insulin_on_board_u(load(Insulin, tracked.insulin, block, lane))
        carbs_g[index] = carbs_on_board_g(load(Food, tracked.food, block, lane))
    return insulin_u, carbs_g
