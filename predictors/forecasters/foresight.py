"""Our own predictor for the MPC: a small network that is trained in the simulator."""

from collections.abc import Iterator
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
from predictors.protocol import OnlyInTheMpc
from sim.history import Weights

_UNIT_MGDL, _DISAGREEMENT_SDS = 30.0, 0.5
_BATCH, _FIRST_RATE, _DECAY = 512, 3e-3, 0.15
_FOR_SCALING = 100_000
_LAYERS = ("first", "second", "output")


class Foresight(OnlyInTheMpc, Settings):
    """Small networks on all that the MPC knows. It corrects the MPC's own forecast for ten hours,
    and gives a low quantile and the response to insulin. It comes trained."""

    first: Annotated[Whole, Field(ge=1, le=1000)] = 128
    """For training: the units of the first layer."""
    second: Annotated[Whole, Field(ge=1, le=1000)] = 96
    """Those of the second."""
    members: Annotated[Whole, Field(ge=1, le=20)] = 4
    """So many networks are averaged. Where they disagree, the low forecast is lower."""
    epochs: Annotated[Whole, Field(ge=1, le=1000)] = 5
    """How often each lesson is seen."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the first weights, and of the lessons' order."""

    def fit_briefed(self, lessons: Lessons) -> Weights:
        rng, count = np.random.default_rng(self.seed), len(lessons.person)
        scaling = fit_scaling(lessons.some(_FOR_SCALING, rng).briefing.inputs.astype(float))
        points = len(lessons.true_mgdl)
        sizes = len(lessons.briefing.inputs), self.first, self.second, 3 * points
        samples = np.empty((count, sizes[0] + sizes[-1]), np.float32)
        for first in range(0, count, _FOR_SCALING):  # in parts, to spare memory
            part = slice(first, first + _FOR_SCALING)
            samples[part] = _columns(lessons.of(part), scaling).T
        members = _descend(
            [_first_layers(sizes, rng) for _ in range(self.members)], samples, self.epochs, rng
        )
        return scaling | dict(zip(_LAYERS, map(np.array, zip(*members, strict=True)), strict=True))

    def predict_briefed(self, weights: Weights, briefing: Briefing) -> Forecast:
        inputs, outputs = standardise(briefing.inputs, weights), []
        for first, second, last in zip(*(weights[name] for name in _LAYERS), strict=True):
            activity = _smooth_ramp(weigh(first, inputs))
            outputs.append(weigh(last, _smooth_ramp(weigh(second, activity))))
        rise, doubt, log_ratio = np.split(sum(outputs) / len(outputs), 3)
        apart = sum((each[: len(rise)] - rise) ** 2 for each in outputs) / len(outputs)
        doubt = _smooth_ramp(doubt) + _DISAGREEMENT_SDS * np.sqrt(apart)
        return briefing.corrected(_UNIT_MGDL * rise, _UNIT_MGDL * doubt, log_ratio)


def _first_layers(sizes: tuple[int, ...], rng: np.random.Generator) -> list[Floats]:
    *hidden, last = (
        rng.normal(0, np.sqrt(1 / inputs), (units, inputs + 1)) for inputs, units in pairwise(sizes)
    )
    return [*hidden, 0.1 * last]


def _columns(lessons: Lessons, scaling: Weights) -> Floats:
    """The inputs; then the true rise, the true response, and the fall from a likely dose."""
    briefing = lessons.briefing
    return np.vstack(
        [
            standardise(briefing.inputs, scaling),
            lessons.rise_mgdl / _UNIT_MGDL,
            briefing.log_ratio(lessons.true_fall_mgdl_u),
            briefing.likely_u * (briefing.fall_mgdl_u + briefing.slight_mgdl_u) / _UNIT_MGDL,
        ]
    )


def _smooth_ramp(x: Any) -> Any:
    """Near 0 below 0, and near x above. It needs no exponential, and serves NumPy and JAX alike."""
    return (x + (x * x + 0.25) ** 0.5) / 2


def _descend(
    members: list[list[Floats]], samples: Any, epochs: int, rng: np.random.Generator
) -> Iterator[list[Floats]]:
    try:
        import jax
        import optax
    except ImportError:
        raise InputError("training 'foresight' needs: pip install 'glycoloop[train]'") from None

    def loss(own: Any, batch: Any) -> Any:
        activity, truths = jax.numpy.split(batch, [own[0].shape[1] - 1], 1)
        true_rise, true_log_ratio, fall = jax.numpy.split(truths, 3, 1)
        for layer in own[:-1]:
            activity = _smooth_ramp(activity @ layer[:, :-1].T + layer[:, -1])
        rise, doubt, log_ratio = jax.numpy.split(
            activity @ own[-1][:, :-1].T + own[-1][:, -1], 3, 1
        )
        over = true_rise - (jax.lax.stop_gradient(rise) - _smooth_ramp(doubt))
        # At a meal, errors in the rise and in the fall matter only as far as they do not cancel.
        excess = fall * (jax.numpy.exp(log_ratio.clip(-2, 2)) - jax.numpy.exp(true_log_ratio))
        return (
            optax.huber_loss(rise, true_rise, delta=1) / 2
            + optax.huber_loss(rise - excess, true_rise, delta=1) / 2
            + jax.numpy.maximum(LOW_SHARE * over, (LOW_SHARE - 1) * over)
            + optax.huber_loss(log_ratio, true_log_ratio, delta=0.5)
        ).mean()

    count = len(samples)
    size = min(_BATCH, count)
    rate = optax.cosine_onecycle_schedule(max(epochs * (count // size), 20), _FIRST_RATE, 0.1)
    optimiser = optax.adamw(rate, weight_decay=_DECAY)

    @jax.jit
    def epoch(carried: Any, data: Any, order: Any) -> Any:
        def step(now: Any, rows: Any) -> Any:
            own, state = now
            slopes = jax.grad(loss)(own, data[rows])
            changes, state = optimiser.update(slopes, state, own)
            return (optax.apply_updates(own, changes), state), None

        return jax.lax.scan(step, carried, order)[0]

    data = jax.device_put(samples)
    for layers in members:
        first = [jax.numpy.asarray(each, "float32") for each in layers]
        carried = first, optimiser.init(first)
        for _ in range(epochs):
            order = rng.permutation(count)[: count // size * size]
            carried = epoch(carried, data, order.reshape(-1, size))
        yield [np.array(each, dtype=float) for each in carried[0]]
