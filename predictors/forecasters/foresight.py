"""Our own predictor for the MPC: a small network that is trained in the simulator."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from base.errors import InputError
from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import Whole
from predictors.briefing import LOW_SHARE, Briefing, Forecast, Lessons
from predictors.inputs.features import fit_scaling, standardise, weigh
from predictors.learners.ridge import with_ones
from predictors.protocol import OnlyInTheMpc
from sim.history import Weights

_UNIT_MGDL = 30.0
_BATCH, _FIRST_RATE, _DECAY = 512, 3e-3, 0.05
_LAYERS = ("first", "second", "output")


class Foresight(OnlyInTheMpc, Settings):
    """Two layers on all that the MPC knows. It corrects the MPC's own forecast for ten hours, and
    gives a low quantile and the response to insulin. It comes trained."""

    first: Annotated[Whole, Field(ge=1, le=1000)] = 192
    """For training: the units of the first layer."""
    second: Annotated[Whole, Field(ge=1, le=1000)] = 128
    """Those of the second."""
    epochs: Annotated[Whole, Field(ge=1, le=1000)] = 10
    """How often each lesson is seen."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the first weights, and of the lessons' order."""

    def fit_briefed(self, lessons: Lessons) -> Weights:
        rng, briefing = np.random.default_rng(self.seed), lessons.briefing
        scaling = fit_scaling(briefing.inputs)
        log_ratio = briefing.log_ratio(lessons.true_fall_mgdl_u)
        columns = (
            standardise(briefing.inputs, scaling),
            lessons.rise_mgdl / _UNIT_MGDL,
            log_ratio,
            briefing.likely_u * (briefing.fall_mgdl_u + briefing.slight_mgdl_u) / _UNIT_MGDL,
        )
        sizes = len(briefing.inputs), self.first, self.second, 3 * len(log_ratio)
        layers = [
            rng.normal(0, np.sqrt(1 / inputs), (units, inputs + 1))
            * (0.1 if units == sizes[-1] else 1)
            for inputs, units in pairwise(sizes)
        ]
        samples = [np.ascontiguousarray(each.T, np.float32) for each in columns]
        return scaling | dict(
            zip(_LAYERS, _descend(layers, samples, self.epochs, rng), strict=True)
        )

    def predict_briefed(self, weights: Weights, briefing: Briefing) -> Forecast:
        activity = standardise(briefing.inputs, weights)
        for name in _LAYERS[:-1]:
            activity = _smooth_ramp(weigh(weights[name], with_ones(activity)))
        rise, doubt, log_ratio = np.split(weigh(weights["output"], with_ones(activity)), 3)
        return briefing.corrected(_UNIT_MGDL * rise, _UNIT_MGDL * _smooth_ramp(doubt), log_ratio)


def _smooth_ramp(x: Any) -> Any:
    """Near 0 below 0, and near x above. It needs no exponential, and serves NumPy and JAX alike."""
    return (x + (x * x + 0.25) ** 0.5) / 2


def _descend(
    layers: list[Floats], samples: list[Any], epochs: int, rng: np.random.Generator
) -> list[Floats]:
    try:
        import jax
        import optax
    except ImportError:
        raise InputError("training 'foresight' needs: pip install 'glycoloop[train]'") from None

    def loss(own: Any, activity: Any, true_rise: Any, true_log_ratio: Any, fall: Any) -> Any:
        for layer in own[:-1]:
            activity = _smooth_ramp(activity @ layer[:, :-1].T + layer[:, -1])
        rise, doubt, log_ratio = jax.numpy.split(
            activity @ own[-1][:, :-1].T + own[-1][:, -1], 3, 1
        )
        over = true_rise - (jax.lax.stop_gradient(rise) - _smooth_ramp(doubt))
        # At a meal, errors in the rise and in the fall matter only as far as they do not cancel.
        excess = fall * (jax.numpy.exp(log_ratio.clip(-2, 2)) - jax.numpy.exp(true_log_ratio))
        return (
            optax.huber_loss(rise, true_rise, delta=1.5) / 2
            + optax.huber_loss(rise - excess, true_rise, delta=1.5) / 2
            + jax.numpy.maximum(LOW_SHARE * over, (LOW_SHARE - 1) * over)
            + optax.huber_loss(log_ratio, true_log_ratio, delta=0.5)
        ).mean()

    count = len(samples[0])
    size = min(_BATCH, count)
    rate = optax.cosine_onecycle_schedule(max(epochs * (count // size), 20), _FIRST_RATE, 0.1)
    optimiser = optax.adamw(rate, weight_decay=_DECAY)

    @jax.jit
    def epoch(carried: Any, data: Any, order: Any) -> Any:
        def step(now: Any, rows: Any) -> Any:
            own, state = now
            slopes = jax.grad(loss)(own, *(each[rows] for each in data))
            changes, state = optimiser.update(slopes, state, own)
            return (optax.apply_updates(own, changes), state), None

        return jax.lax.scan(step, carried, order)[0]

    first = [jax.numpy.asarray(each, "float32") for each in layers]
    carried, data = (first, optimiser.init(first)), jax.device_put(samples)
    for _ in range(epochs):
        carried = epoch(
            carried, data, rng.permutation(count)[: count // size * size].reshape(-1, size)
        )
    return [np.array(each, dtype=float) for each in carried[0]]
