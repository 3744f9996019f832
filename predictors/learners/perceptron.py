"""A network with one tanh layer, trained by Levenberg-Marquardt and stopped on held-out data."""

import numpy as np

from base.kernels.arrays import Bools, Floats
from predictors.inputs.features import weigh_lanes
from predictors.learners.ridge import with_ones
from sim.history import Weights

_MOST_STEPS = 100
_PATIENCE = 6


def train_perceptron(
    inputs: Floats, target: Floats, held_out: Bools, hidden: int, *, jump: bool, seed: int
) -> Weights:
    """Inputs should be standardised. With `jump` they also feed the output directly."""
    centre, spread = target.mean(), target.std() or 1.0
    x, y = with_ones(inputs), (target - centre) / spread
    direct = np.append(np.full(len(inputs), float(jump)), 1.0)[:, None] * x
    split = hidden * len(x)

    def forward(vector: Floats, rows: Bools) -> tuple[Floats, Floats]:
        activity = np.tanh(vector[:split].reshape(hidden, -1) @ x[:, rows])
        features = np.vstack([activity, direct[:, rows]])
        return features, y[rows] - vector[split:] @ features

    def error(vector: Floats, rows: Bools) -> float:
        return float(np.mean(forward(vector, rows)[1] ** 2))

    rng, fitting = np.random.default_rng(seed), ~held_out
    vector = np.concatenate(
        [rng.normal(0, len(x) ** -0.5, split), rng.normal(0, 0.05, hidden), np.zeros(len(x))]
    )
    best, least_error, waited, damping = vector, np.inf, 0, 1.0
    for _ in range(_MOST_STEPS):
        features, residual = forward(vector, fitting)
        slopes = vector[split : split + hidden, None] * (1 - features[:hidden] ** 2)
        jacobian = np.vstack([(slopes[:, None] * x[:, fitting]).reshape(split, -1), features])
        curvature, descent = (
            jacobian @ jacobian.T / len(residual),
            jacobian @ residual / len(residual),
        )
        while damping < 1e8:
            trial = vector + np.linalg.solve(curvature + damping * np.eye(len(vector)), descent)
            if error(trial, fitting) < np.mean(residual**2):
                vector, damping = trial, max(damping / 3, 1e-9)
                break
            damping *= 4
        waited += 1
        if (validation_error := error(vector, held_out)) < least_error:
            best, least_error, waited = vector, validation_error, 0
        if waited == _PATIENCE:
            break
    output = best[split:] * spread
    output[-1] += centre
    return {"hidden_layer": best[:split].reshape(hidden, -1), "output_layer": output[None]}


def apply_perceptron(weights: Weights, inputs: Floats) -> Floats:
    """One value per lane; `weights` has a last axis of lanes, or of one."""
    x = with_ones(inputs)
    activity = np.tanh(weigh_lanes(weights["hidden_layer"], x))
    return weigh_lanes(weights["output_layer"], np.vstack([activity, x]))[0]
