"""A network with one tanh layer, trained by Levenberg-Marquardt and stopped on held-out data."""

from collections.abc import Iterator
from itertools import islice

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
    """Inputs should be standardised. With `jump` they also feed the output directly.

    The held-out samples choose the number of steps, which are then taken again on all samples.
    """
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

    def descend(vector: Floats, rows: Bools) -> Iterator[Floats]:
        damping = 1.0
        for _ in range(_MOST_STEPS):
            features, residual = forward(vector, rows)
            slopes = vector[split : split + hidden, None] * (1 - features[:hidden] ** 2)
            jacobian = np.vstack([(slopes[:, None] * x[:, rows]).reshape(split, -1), features])
            curvature = jacobian @ jacobian.T / len(residual)
            descent = jacobian @ residual / len(residual)
            while damping < 1e8:
                trial = vector + np.linalg.solve(curvature + damping * np.eye(len(vector)), descent)
                if error(trial, rows) < np.mean(residual**2):
                    vector, damping = trial, max(damping / 3, 1e-9)
                    break
                damping *= 4
            yield vector

    rng = np.random.default_rng(seed)
    start = np.concatenate(
        [rng.normal(0, len(x) ** -0.5, split), rng.normal(0, 0.05, hidden), np.zeros(len(x))]
    )
    errors: list[float] = []
    for vector in descend(start, ~held_out):
        errors.append(error(vector, held_out))
        if len(errors) - np.argmin(errors) > _PATIENCE:
            break
    best = next(islice(descend(start, np.ones_like(held_out)), int(np.argmin(errors)), None))
    output = best[split:] * spread
    output[-1] += centre
    return {"hidden_layer": best[:split].reshape(hidden, -1), "output_layer": output[None]}


def apply_perceptron(weights: Weights, inputs: Floats) -> Floats:
    """One value per lane; `weights` has a last axis of lanes, or of one."""
    x = with_ones(inputs)
    activity = np.tanh(weigh_lanes(weights["hidden_layer"], x))
    return weigh_lanes(weights["output_layer"], np.vstack([activity, x]))[0]
