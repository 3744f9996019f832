"""From the inputs to the insulin of the coming step."""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, kernel
from base.kernels.blocks import WIDTH
from base.kernels.vectors import as_vectors, load_row
from predictors.inputs.features import weigh, weigh_block

# Each of three doses is a share of its most. With all weights at 0 they are about the profile's.
MOST_OF_USUAL, AT_REST = (3.0, 2.5, 0.06), (-0.9, -0.4, -5.0)
MOST_SDS = 8.0


class Network(NamedTuple):
    """Two hidden layers of ramps. The first has weights for each kind of input."""

    from_remembered: Any
    from_given: Any
    from_fixed: Any
    first_bias: Any
    second: Any
    second_bias: Any
    output: Any
    output_bias: Any


class Scaling(NamedTuple):
    """Columns, with a row for each input."""

    mean: Any
    per_sd: Any

    def of(self, inputs: Any) -> Any:
        return ((inputs - self.mean) * self.per_sd).clip(-MOST_SDS, MOST_SDS)


class Policy(NamedTuple):
    network: Network
    remembered: Scaling
    given: Scaling
    fixed: Scaling


class _Layers(NamedTuple):
    first: Floats
    second: Floats
    second_bias: Floats
    output: Floats
    output_bias: Floats
    mean: Floats
    per_sd: Floats


class Thinking:
    """A policy for some lanes, with what never changes in them worked out."""

    def __init__(self, policy: Policy, fixed: Floats) -> None:
        net, scalings = policy.network, zip(policy.remembered, policy.given, strict=True)
        self._primed = weigh(net.from_fixed, policy.fixed.of(fixed)) + net.first_bias
        first = np.hstack([net.from_remembered, net.from_given])
        arrays = first, *net[-4:], *(np.vstack(each) for each in scalings)
        self._layers = _Layers._make(np.array(each, float, order="C") for each in arrays)

    def wanted_u(self, remembered: Floats, given: Floats, usual_u: Floats) -> Floats:
        """The rows of `usual_u` are the step's scheduled basal, the carb ratio's bolus for what has
        just been announced, and daily insulin."""
        remembered, given = (np.ascontiguousarray(each, float) for each in (remembered, given))
        return _think(self._layers, self._primed, remembered, given, usual_u)


@kernel
def _think(
    net: _Layers, primed: Floats, remembered: Floats, given: Floats, usual_u: Floats
) -> Floats:
    wanted_u, split = np.zeros(usual_u.shape[1]), len(remembered)
    most = max(len(net.mean), len(net.first), len(net.second))
    desk = np.empty((2, most, WIDTH))
    for block in range(-(-len(wanted_u) // WIDTH)):
        values, sums = as_vectors(desk[0]), as_vectors(desk[1])
        for row in range(len(net.mean)):
            own = load_row(remembered[row] if row < split else given[row - split], block)
            values[row] = min(
                max((own - net.mean[row, 0]) * net.per_sd[row, 0], -MOST_SDS), MOST_SDS
            )
        weigh_block(net.first, values, sums)
        for row in range(len(net.first)):
            values[row] = max(sums[row] + load_row(primed[row], block), 0.0)
        weigh_block(net.second, values, sums)
        for row in range(len(net.second)):
            values[row] = max(sums[row] + net.second_bias[row, 0], 0.0)
        weigh_block(net.output, values, sums)
        for row in range(len(usual_u)):
            for lane in range(block * WIDTH, min((block + 1) * WIDTH, len(wanted_u))):
                logit = desk[1, row, lane % WIDTH] + net.output_bias[row, 0] + AT_REST[row]
                wanted_u[lane] += MOST_OF_USUAL[row] * usual_u[row, lane] / (1 + np.exp(-logit))
    return wanted_u
