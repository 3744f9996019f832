"""The first memberships of fuzzy rules."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from base.kernels.arrays import Floats, Ints
from predictors.forecasters.wavelets.network import Network, terms
from predictors.learners.ridge import with_ones
from predictors.search.ga_ols import Samples

_OVERLAPS = (0.35, 0.7)  # a membership's SD, over the distance between neighbouring rules
_LEAST_WIDTH = 0.02
_LINES_RIDGE = 2e-5


def partition(inputs: Floats, samples: Samples, rule_counts: Sequence[int]) -> Network:
    """Rules, as yet without wavelets, that share out the range of one input.

    Of all inputs, counts and overlaps it is the one under which a line per rule forecasts best.
    """
    low, high = np.quantile(inputs, [0.05, 0.95], axis=1)
    vague = inputs.mean(1), 2 * inputs.std(1)
    lines, candidates, errors = _Lines(inputs, samples), [], []
    for count in rule_counts:
        centres = np.linspace(low, high, count).T
        alike = [
            _spread_rules(*vague, axis, centres[axis], overlap)
            for axis, overlap in product(range(len(inputs)), _OVERLAPS)
        ]
        candidates += alike
        errors.append(lines.errors(np.stack([terms(inputs, rules) for rules in alike])))
    return candidates[int(np.argmin(errors))]


def _spread_rules(
    means: Floats, widths: Floats, axis: int, centres: Floats, overlap: float
) -> Network:
    count, inputs = len(centres), len(means)
    means, widths = means[None].repeat(count, 0), widths[None].repeat(count, 0)
    antecedents = np.zeros((count, inputs))
    means[:, axis], antecedents[:, axis] = centres, 1
    widths[:, axis] = overlap * (centres[1] - centres[0])
    no_wavelets = np.zeros(0), np.zeros((0, inputs)), np.zeros(0)
    widths = np.maximum(widths, _LEAST_WIDTH)
    return Network(*no_wavelets, means, widths, antecedents, np.ones(count))


class _Lines:
    """The products of the inputs are the same for any rules, so many are fitted at once."""

    def __init__(self, inputs: Floats, samples: Samples) -> None:
        centred = with_ones(inputs - inputs.mean(axis=1, keepdims=True))
        change_mgdl = samples.true_mgdl - samples.base_mgdl
        first, second, self._pair = _pairs(len(centred))
        self._halves = []
        for rows in map(np.flatnonzero, (samples.held_out, ~samples.held_out)):
            own = centred.take(rows, axis=1)
            self._halves.append((rows, own, own[first] * own[second], change_mgdl[rows]))

    def errors(self, firing: Floats) -> Floats:
        """`firing` is shaped (candidates, rules, samples). Each half judges the other's fit."""
        count, rules, _ = firing.shape
        first, second, pair = _pairs(rules)
        size, fits, squares = rules * len(self._pair), [], np.zeros(count)
        by_half = [firing.take(rows, axis=2) for rows, *_ in self._halves]
        for own, (rows, centred, products, change_mgdl) in zip(by_half, self._halves, strict=True):
            sums = (own[:, first] * own[:, second]).reshape(-1, len(rows)) @ products.T
            places = pair[:, None, :, None] * len(products) + self._pair[None, :, None, :]
            gram = sums.reshape(count, -1).take(places.reshape(size, size), axis=1)
            gram += _LINES_RIDGE * len(rows) * np.eye(size)
            moments = own.reshape(-1, len(rows)) @ (centred * change_mgdl).T
            fits.append(np.linalg.solve(gram, moments.reshape(count, size, 1)))
        for own, (_, centred, _, change_mgdl), fit in zip(
            by_half, self._halves, fits[::-1], strict=True
        ):
            by_rule_mgdl = (fit.reshape(count * rules, -1) @ centred).reshape(own.shape)
            squares += np.mean(((own * by_rule_mgdl).sum(axis=1) - change_mgdl) ** 2, axis=1)
        return squares


def _pairs(count: int) -> tuple[Ints, Ints, Ints]:
    """The two members of each unordered pair, and a symmetric table of the pairs' numbers."""
    first, second = np.triu_indices(count)
    numbers = np.empty((count, count), dtype=np.int64)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return first, second, numbers
