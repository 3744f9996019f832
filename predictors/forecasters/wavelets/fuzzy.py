"""Inducing fuzzy rules and tuning their network, both by ICA."""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from base.kernels.arrays import Floats, kernel
from predictors.forecasters.wavelets.network import Network, output_ridge, terms
from predictors.scores.penalty import glucose_rmse
from predictors.search.ga_ols import Samples, pilot_weights
from predictors.search.ica import compete
from predictors.search.linear import solve_positive

PRUNING_THRESHOLD = 0.2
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
        self.training, self.validation = slice(0, split), slice(split, len(order))
        shares = pilot_weights(self._inputs, self._true_mgdl, self._base_mgdl)
        for part in (self.training, self.validation):
            shares[part] /= shares[part].sum()
        self._roots = np.sqrt(shares)

    def error_mgdl(self, net: Network, *trials: tuple[slice, slice]) -> float:
        """Each trial names the samples to fit on and those to judge on; errors are averaged."""
        design, squares = terms(self._inputs, net), 0.0
        for fitting, judged in trials:
            weighted = _weighted(
                design, self._change_mgdl, self._roots, fitting.start, fitting.stop
            )
            error_mgdl = _error_mgdl(
                weighted @ weighted.T,
                output_ridge(len(net.scales), net.rule_weights, self._ridge),
                design,
                self._base_mgdl[judged],
                self._true_mgdl[judged],
                judged.start,
            )
            squares += error_mgdl**2
        return math.sqrt(squares / len(trials))


@kernel
def _weighted(design: Floats, change_mgdl: Floats, roots: Floats, start: int, stop: int) -> Floats:
    """With the change as a last row, so that one product gives both sides of the equations."""
    weighted, own_roots = np.empty((len(design) + 1, stop - start)), roots[start:stop]
    for row in range(len(weighted)):
        values = design[row, start:stop] if row < len(design) else change_mgdl[start:stop]
        for sample in range(len(values)):
            weighted[row, sample] = values[sample] * own_roots[sample]
    return weighted


@kernel
def _error_mgdl(
    products: Floats,
    ridge: Floats,
    design: Floats,
    base_mgdl: Floats,
    true_mgdl: Floats,
    start: int,
) -> float:
    for row in range(len(ridge)):
        products[row, row] += ridge[row]
    fit, forecast_mgdl = solve_positive(products, products[-1, :-1]), base_mgdl.copy()
    for row in range(len(fit)):
        weight, term = fit[row], design[row, start:]
        for sample in range(len(forecast_mgdl)):
            forecast_mgdl[sample] += weight * term[sample]
    return glucose_rmse(true_mgdl, forecast_mgdl)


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
