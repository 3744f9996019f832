"""Improving a policy, step by step, on days that were lived under one much like it."""

from collections.abc import Iterable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from base.kernels.arrays import Floats
from controllers.learned.circumstances import FIXED
from controllers.learned.memory import Cues
from controllers.learned.network import Network, Policy, Scaling
from studies.learning.policy.replaying import Days, played_again
from studies.learning.policy.visiting import Visit

_LOW_WEIGHTS = 2.5, 0.1  # of a low against a high, at the two ends of the dial
_WHITENING_FLOOR, _MOST_NORM, _DECAY, _ADAMS_SHARE = 0.05, 1.0, 0.02, 0.2
_HIDDEN = ("from_remembered", "from_given", "from_fixed", "second")


def harm(plasma_mgdl: Any, boldness_pct: Any, raised_mgdl: Any = 0.0) -> Any:
    """Smooth counts of time above and below range, and more the further out glucose is. The range
    moves with a `raised` target, but a lower target makes no low count less."""
    G, step, ramp = plasma_mgdl - raised_mgdl, jax.nn.sigmoid, jax.nn.softplus
    highs = step((G - 180) / 10) + ramp((G - 160) / 20) / 16
    G = jnp.minimum(G, plasma_mgdl)
    lows = 2 * step((74 - G) / 5) + ramp((70 - G) / 6) + ramp((54 - G) / 4)
    careful, bold = _LOW_WEIGHTS
    root = jnp.sqrt(careful * (bold / careful) ** (boldness_pct / 100))
    return (highs / root + lows * root).mean()


class Descent:
    """The first layer is trained on whitened inputs, since running means are much alike."""

    def __init__(
        self, start: Network, first: Sequence[Visit], fixed: Floats, rate: float, steps: int
    ) -> None:
        """The inputs are scaled as in the `first` visits, and the `fixed` ones of everybody."""
        remembered = np.hstack([np.hstack(each.remembered) for each in first]).astype(float)
        given = np.hstack([np.hstack(each.steps.given[::7]) for each in first]).astype(float)
        kinds = remembered, given, fixed
        self._scalings = [_scaling(each) for each in kinds]
        self._whitening = [
            _whitening(k.of(own)) for k, own in zip(self._scalings, kinds, strict=True)
        ]
        rate_at = optax.warmup_cosine_decay_schedule(0, rate, steps // 30, steps + 1)
        ways = {
            True: optax.contrib.muon(rate_at, weight_decay=_DECAY),
            False: optax.adam(lambda step: _ADAMS_SHARE * rate_at(step)),
        }
        self._optimiser = optax.chain(
            optax.clip_by_global_norm(_MOST_NORM),
            optax.multi_transform(ways, Network._make(k in _HIDDEN for k in Network._fields)),
        )
        network = jax.tree.map(lambda k: jnp.asarray(k, "float32"), start)
        self.state, self._shape = jax.tree.flatten((network, self._optimiser.init(network)))
        """The weights, and then the optimiser's arrays."""
        self._compiled_step = jax.jit(self._step)

    @property
    def weights(self) -> list[np.ndarray]:
        return [np.array(each) for each in self.state[: len(Network._fields)]]

    def learn(self, lessons: Iterable[Days]) -> list[np.ndarray]:
        """A step for each. Returns the new weights."""
        for days in lessons:
            self.state = jax.block_until_ready(self._compiled_step(self.state, days))
        return self.weights

    def policy(self, weights: Sequence[Any]) -> Policy:
        first = [own @ each for own, each in zip(weights, self._whitening, strict=False)]
        return Policy(Network(*first, *weights[len(first) :]), *self._scalings)

    def _step(self, state: list[Any], days: Days) -> list[Any]:
        def loss(own: Network) -> Any:
            raised_mgdl = Cues(*days.steps.news.mean(axis=0)).raised_mgdl
            boldness_pct = days.fixed[FIXED.index("boldness")]
            return harm(played_again(self.policy(own), days), boldness_pct, raised_mgdl)

        network, moments = jax.tree.unflatten(self._shape, state)
        slopes = jax.tree.map(jnp.nan_to_num, jax.grad(loss)(network))
        changes, moments = self._optimiser.update(slopes, moments, network)
        return jax.tree.leaves((optax.apply_updates(network, changes), moments))


def _scaling(inputs: Floats) -> Scaling:
    """An input that never varied is given no influence."""
    sd = inputs.std(axis=1, keepdims=True)
    return Scaling(inputs.mean(axis=1, keepdims=True), (sd > 1e-6) / np.maximum(sd, 1e-6))


def _whitening(scaled: Floats) -> Floats:
    variances, axes = np.linalg.eigh(np.cov(scaled))
    return (axes / np.sqrt(variances + _WHITENING_FLOOR)) @ axes.T
