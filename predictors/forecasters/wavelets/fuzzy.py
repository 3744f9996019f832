"""From dominant wavelets to fuzzy rules: rule induction and tuning, both by ICA."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from base.kernels.arrays import Floats
from predictors.forecasters.wavelets.network import Network, output_ridge, terms
from predictors.scores.penalty import glucose_rmse
from predictors.search.ga_ols import Samples, pilot_weights
from predictors.search.ica import compete
from predictors.search.linear import solve_positive

PRUNING_THRESHOLD = 0.2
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


def rules_by_scale(wavelets: Network, inputs: Floats) -> Network:
    """One rule per scale. Memberships start wide, which is close to the plain network."""
    scales, rule_of = np.unique(wavelets.scales, return_inverse=True)
    shape = len(scales), len(inputs)
    return wavelets._replace(
        rule_of=rule_of.astype(float),
        means=np.tile(inputs.mean(axis=1), (len(scales), 1)),
        widths=np.full(shape, 1.0),
        antecedents=np.ones(shape),
        rule_weights=np.ones(len(scales)),
    )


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

    countries = rng.random((_COUNTRIES, net.antecedents.size + len(net.rule_weights)))
    countries[0] = 1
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
    reach = [0.25, 0.5, 0.1, 0.2]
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

    countries = start + scale * rng.standard_normal((_COUNTRIES, len(start))) / 2
    countries[0] = start
    best, least_error, waited = net, validation_error_of(net), 0
    leaders = compete(lambda country: training_error_of(decode(country)), countries, scale, rng)
    for leader in map(decode, islice(leaders, decades)):
        error, waited = validation_error_of(leader), waited + 1
        if error < least_error:
            best, least_error, waited = leader, error, 0
        if waited == _PATIENCE:
            break
    return best
