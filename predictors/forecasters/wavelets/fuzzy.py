"""Fuzzy rules: their first memberships, then induction and tuning, both by ICA."""

from collections.abc import Callable, Iterable
from itertools import islice, product

import numpy as np

from base.kernels.arrays import Floats
from predictors.forecasters.wavelets.network import Network, output_ridge, terms
from predictors.learners.ridge import with_ones
from predictors.scores.penalty import glucose_rmse
from predictors.search.ga_ols import Samples, pilot_weights
from predictors.search.ica import compete
from predictors.search.linear import solve_positive

PRUNING_THRESHOLD = 0.2
_OVERLAPS = (0.35, 0.7)  # a membership's SD, over the distance between neighbouring rules
_LEAST_WIDTH = 0.02
_LINES_RIDGE = 2e-5
_MOVED_AT_FIRST = 0.1  # of the parameters: moving all at once only ever spoils a network
_COUNTRIES = 20
_RULE_COST = 0.002  # a rule has to lower the error by this fraction to earn its place
_ANTECEDENT_COST = 0.0002
_PATIENCE = 6  # decades without a better validation error


class Judge:
    """The gRMSE of a network whose output weights are fitted by least squares."""

    def __init__(self, inputs: Floats, samples: Samples, ridge: float) -> None:
        self._ridge = ridge
        order = np.argsort(samples.held_out, kind="stable")
        self._inputs = np.ascontiguousarray(inputs[:, order])
        self._true_mgdl, self._base_mgdl = samples.true_mgdl[order], samples.base_mgdl[order]
        self._change_mgdl = self._true_mgdl - self._base_mgdl
        split = int((~samples.held_out).sum())
        self.training, self.validation = slice(0, split), slice(split, None)
        self._shares = pilot_weights(self._inputs, self._true_mgdl, self._base_mgdl)
        for part in (self.training, self.validation):
            self._shares[part] /= self._shares[part].sum()

    def error_mgdl(self, net: Network, *trials: tuple[slice, slice]) -> float:
        """Each trial names the samples to fit on and those to judge on; errors are averaged."""
        design, squares = terms(self._inputs, net), 0.0
        ridge = np.diag(output_ridge(net, self._ridge))
        for fitting, judged in trials:
            weighted = design[:, fitting] * self._shares[fitting]
            gram = weighted @ design[:, fitting].T + ridge
            fit = solve_positive(gram, weighted @ self._change_mgdl[fitting])
            forecast_mgdl = self._base_mgdl[judged] + fit @ design[:, judged]
            squares += glucose_rmse(self._true_mgdl[judged], forecast_mgdl) ** 2
        return np.sqrt(squares / len(trials))


def partition(inputs: Floats, samples: Samples, rule_counts: Iterable[int]) -> Network:
    """Rules, as yet without wavelets, that share out the range of one input.

    Of all inputs, counts and overlaps it is the one under which a line per rule forecasts best.
    """
    choices = product(range(len(inputs)), rule_counts, _OVERLAPS)
    candidates = (_spread_rules(inputs, *choice) for choice in choices)
    return min(candidates, key=lambda rules: _error_of_lines(inputs, samples, rules))


def _spread_rules(inputs: Floats, axis: int, count: int, overlap: float) -> Network:
    low, high = np.quantile(inputs[axis], [0.05, 0.95])
    centres = np.linspace(low, high, count)
    means, widths = (np.tile(each, (count, 1)) for each in (inputs.mean(1), 2 * inputs.std(1)))
    antecedents = np.zeros_like(means)
    means[:, axis], antecedents[:, axis] = centres, 1
    widths[:, axis] = overlap * (centres[1] - centres[0])
    no_wavelets = np.zeros(0), np.zeros((0, len(inputs))), np.zeros(0)
    return Network(*no_wavelets, means, widths.clip(_LEAST_WIDTH), antecedents, np.ones(count))


def _error_of_lines(inputs: Floats, samples: Samples, rules: Network) -> float:
    centred = with_ones(inputs - inputs.mean(axis=1, keepdims=True))
    design = (terms(inputs, rules)[:, None] * centred).reshape(-1, inputs.shape[1])
    change_mgdl, squares = samples.true_mgdl - samples.base_mgdl, 0.0
    for judged in (samples.held_out, ~samples.held_out):
        known = design[:, ~judged]
        gram = known @ known.T + _LINES_RIDGE * known.shape[1] * np.eye(len(known))
        fit = np.linalg.solve(gram, known @ change_mgdl[~judged])
        squares += np.mean((fit @ design[:, judged] - change_mgdl[judged]) ** 2)
    return squares


def induce_rules(
    net: Network, error_of: Callable[[Network], float], decades: int, rng: np.random.Generator
) -> Network:
    """Choose each rule's antecedents and weight, and prune the rules that weigh too little."""

    def decode(country: Floats) -> Network:
        genes = country.reshape(len(net.rule_weights), -1)
        weights = genes[:, 0].clip(0, 1)
        weights[weights < PRUNING_THRESHOLD] = 0
        return net._replace(rule_weights=weights, antecedents=(genes[:, 1:] > 0.5).astype(float))

    def cost_of(country: Floats) -> float:
        candidate = decode(country)
        kept = candidate.rule_weights > 0
        size = _RULE_COST * kept.sum() + _ANTECEDENT_COST * candidate.antecedents[kept].sum()
        return error_of(candidate) * (1 + size) if kept.any() else np.inf

    start = np.column_stack([net.rule_weights, net.antecedents]).ravel()
    countries = _around(start, rng.random((_COUNTRIES, len(start))), rng)
    *_, best = islice(compete(cost_of, countries, np.full(countries.shape[1], 0.5), rng), decades)
    return decode(best)


def tune(
    net: Network,
    training_error_of: Callable[[Network], float],
    validation_error_of: Callable[[Network], float],
    decades: int,
    rng: np.random.Generator,
) -> Network:
    """Move memberships, translations and dilations. The validation error decides when to stop."""
    dilations = 2.0 ** net.scales[:, None]
    parts = [net.means, np.log(net.widths), net.shifts / dilations, net.scales]
    reach = [0.1, 0.3, 0.1, 0.2]
    start = np.concatenate([part.ravel() for part in parts])
    scale = np.repeat(reach, [part.size for part in parts])
    ends = np.cumsum([part.size for part in parts])
    places = [slice(end - part.size, end) for part, end in zip(parts, ends, strict=True)]
    low, high = start - 3 * scale, start + 3 * scale

    def decode(country: Floats) -> Network:
        bounded = np.minimum(np.maximum(country, low), high)
        means, widths, centres, scales = (
            bounded[place].reshape(part.shape) for part, place in zip(parts, places, strict=True)
        )
        shifts = centres * 2.0 ** scales[:, None]
        return net._replace(means=means, widths=np.exp(widths), shifts=shifts, scales=scales)

    countries = _around(start, start + scale * rng.standard_normal((_COUNTRIES, len(start))), rng)
    best, least_error, waited = net, validation_error_of(net), 0
    leaders = compete(lambda country: training_error_of(decode(country)), countries, scale, rng)
    for leader in map(decode, islice(leaders, decades)):
        error, waited = validation_error_of(leader), waited + 1
        if error < least_error:
            best, least_error, waited = leader, error, 0
        if waited == _PATIENCE:
            break
    return best


def _around(start: Floats, others: Floats, rng: np.random.Generator) -> Floats:
    """The first countries: `start`, and copies of it with a few values from `others`."""
    countries = np.where(
        rng.random(others.shape) < max(_MOVED_AT_FIRST, 2 / len(start)), others, start
    )
    countries[0] = start
    return countries
