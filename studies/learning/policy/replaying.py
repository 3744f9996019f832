"""A lived day, played again with other weights, in a form that JAX can take the gradient of.

Where the doses differ, glucose differs by the body's own response, as its forks have shown it. The
policy sees that, and reacts. Meals, rescue and corrections stay as they were. The controller's
loops over lanes are sums over arrays here, and a test holds the two together.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from base.kernels.compiling import for_arrays
from controllers.learned.memory import AVERAGING, GLUCOSE_MEANS, Cues, Memory, take_in
from controllers.learned.network import AT_REST, MOST_OF_USUAL, Policy
from controllers.mpc.means import LAGS
from predictors.compartmental.model import SENSOR_PASS, Insulin, Model
from studies.learning.policy.forks import RESPONSE_STEPS, SPACING_STEPS
from studies.learning.policy.visiting import Steps, Visit

_SPANS = 16  # a day
_STEPS = _SPANS * SPACING_STEPS
# What is still to come when a day ends would be partly undone by later doses.
_UNOPPOSED = np.exp(-np.arange(RESPONSE_STEPS) / 60)[:, None]
_NEIGHBOURS = 8  # so many lanes of a visit are taken together


class Days(NamedTuple):
    steps: Steps
    plasma_mgdl: Any  # and on, for as long as a response lasts
    responses_mgdl_u: Any  # as each span begins, and after the last
    memory: Memory
    model: Model
    fixed: Any


def day_of(visit: Visit, span: int, lanes: slice) -> Days:
    step = span * SPACING_STEPS
    whole = Days(
        jax.tree.map(lambda k: k[step : step + _STEPS], visit.steps),
        visit.plasma_mgdl[step : step + _STEPS + RESPONSE_STEPS],
        visit.responses_mgdl_u[span : span + _SPANS + 1],
        jax.tree.map(lambda k: k[span], visit.memories),
        visit.model,
        visit.fixed,
    )
    return jax.tree.map(lambda k: k[..., lanes], whole)


def some_days(visits: Sequence[Visit], count: int, rng: np.random.Generator) -> Days:
    people = visits[0].fixed.shape[1]
    width, parts = min(_NEIGHBOURS, people), []
    for _ in range(-(-count // width)):
        own = visits[int(rng.integers(len(visits)))]
        # A run's first hours would else be met far less often than the rest.
        span = max(int(rng.integers(-1, len(own.responses_mgdl_u) - _SPANS)), 0)
        first = min(int(rng.integers(-(-people // width))) * width, people - width)
        parts.append(day_of(own, span, slice(first, first + width)))
    return jax.tree.map(lambda *each: np.concatenate(each, axis=-1), *parts)


def played_again(policy: Policy, days: Days) -> Any:
    """Plasma glucose, shaped like that of `days`."""
    primed = policy.network.from_fixed @ policy.fixed.of(days.fixed) + policy.network.first_bias

    @jax.checkpoint  # to work a span out again is quicker than to keep all its sums
    def span(carried: Any, own: Any) -> Any:
        steps, first, following = own

        def step(now: Any, then: Any) -> Any:
            (memory, coming_mgdl, sensed_mgdl, logged_u), (was, share) = now, then
            off_mgdl, cues = coming_mgdl[0], Cues(*was.news)
            sensed_mgdl += SENSOR_PASS * (off_mgdl - sensed_mgdl)
            cues = cues._replace(
                reading_mgdl=cues.reading_mgdl + sensed_mgdl, extra_u=cues.extra_u + logged_u
            )
            memory, remembered = _remember(memory, cues, days.model)
            wanted_u = _wanted_u(policy, primed, remembered, was)
            more_u = jnp.minimum(wanted_u, was.most_u) - was.ordered_u
            coming_mgdl = jnp.pad(coming_mgdl[1:], ((0, 1), (0, 0)))
            arriving_u = more_u * was.absorbed
            coming_mgdl += first * ((1 - share) * arriving_u) + following * (share * arriving_u)
            return (memory, coming_mgdl, sensed_mgdl, more_u * was.pumped), off_mgdl

        return jax.lax.scan(step, carried, (steps, jnp.arange(SPACING_STEPS) / SPACING_STEPS))

    steps = jax.tree.map(lambda k: k.reshape(_SPANS, SPACING_STEPS, *k.shape[1:]), days.steps)
    responses, none = days.responses_mgdl_u, jnp.zeros_like(days.fixed[0])
    start = days.memory, jnp.zeros_like(responses[0]), none, none
    end, off_mgdl = jax.lax.scan(span, start, (steps, responses[:-1], responses[1:]))
    return days.plasma_mgdl + jnp.concatenate([off_mgdl.reshape(_STEPS, -1), _UNOPPOSED * end[1]])


def _remember(before: Memory, cues: Cues, m: Model) -> tuple[Memory, Any]:
    signals, first, insulin = for_arrays(take_in, jnp)(
        *before.readings_mgdl[:2], Insulin(*before.insulin_u), cues, m
    )
    now_mgdl, split = signals[0], [len(AVERAGING.signal)]
    (once, later), passes = (
        jnp.split(before.means, split),
        np.split(AVERAGING.passes[:, None], split),
    )
    once += passes[0] * (jnp.array(signals)[AVERAGING.signal] - once)
    later += passes[1] * (once[AVERAGING.earlier] - later)
    readings_mgdl = jnp.concatenate([now_mgdl[None], before.readings_mgdl[:-1]])
    rises_mgdl = now_mgdl - readings_mgdl[np.array(LAGS)]
    inputs = [jnp.array(first), rises_mgdl, once[:GLUCOSE_MEANS] - now_mgdl, once[GLUCOSE_MEANS:]]
    after = Memory(readings_mgdl, jnp.concatenate([once, later]), jnp.array(insulin))
    return after, jnp.concatenate([*inputs, later])


def _wanted_u(policy: Policy, primed: Any, remembered: Any, was: Steps) -> Any:
    net = policy.network
    first = net.from_remembered @ policy.remembered.of(remembered) + primed
    first += net.from_given @ policy.given.of(was.given)
    second = jax.nn.relu(net.second @ jax.nn.relu(first) + net.second_bias)
    shares = jax.nn.sigmoid(net.output @ second + net.output_bias + np.c_[list(AT_REST)])
    return (np.c_[list(MOST_OF_USUAL)] * was.usual_u * shares).sum(axis=0)
