"""Fuzzy inference systems whose memberships and rules come from a genetic algorithm."""

from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import Field

from base.kernels.arrays import Bools, Floats, kernel, vector_exp
from base.settings.model import Settings
from base.settings.units import Whole
from predictors.detectors.samples import balanced_sample, constrained_gamma, rates
from predictors.inputs.features import standardise
from predictors.search.evolution import genetic_search
from sim.history import Weights

_TERMS = 5  # Gaussian memberships per input
_SPECIFICITIES = np.array([0.5, 0.65, 0.8, 0.95])


@kernel
def infer(genes: Floats, inputs: Floats) -> Floats:
    """The mean of the rules' outputs, weighted by the product of their memberships.

    Genes: each input's means and widths, then an output for every combination of terms. As there is
    a rule for each combination, the sum can be taken over one input after another.
    """
    dimensions, samples = inputs.shape
    outputs = genes[2 * _TERMS * dimensions :]
    partial = np.zeros((len(outputs) // _TERMS, samples))
    degrees, total = np.empty((_TERMS, samples)), np.empty(samples)
    for axis in range(dimensions):
        total[:] = 0.0
        for term in range(_TERMS):
            first = 2 * (axis * _TERMS + term)
            mean, sharpness = term - 2 + genes[first] / 2, 1 / (0.9 + 0.5 * genes[first + 1])
            for sample in range(samples):
                distance = (inputs[axis, sample] - mean) * sharpness
                degrees[term, sample] = degree = vector_exp(-distance * distance / 2)
                total[sample] += degree
        for term in range(_TERMS):
            for sample in range(samples):
                degrees[term, sample] /= total[sample]
        for rest in range(len(outputs) // _TERMS ** (axis + 1)):
            total[:] = 0.0
            for term in range(_TERMS):
                rule = rest * _TERMS + term
                if axis == 0:
                    output = outputs[rule]
                    for sample in range(samples):
                        total[sample] += degrees[term, sample] * output
                else:
                    for sample in range(samples):
                        total[sample] += degrees[term, sample] * partial[rule, sample]
            for sample in range(samples):
                partial[rest, sample] = total[sample]
    return partial[0].copy()


def _best_gamma(outputs: Floats, lows: int) -> float:
    """Over thresholds that give at least 50% specificity. The low samples come first."""
    others = np.sort(outputs[lows:])
    thresholds = others[(_SPECIFICITIES * len(others)).astype(int)]
    found = [rates(outputs - threshold, lows) for threshold in thresholds]
    return float(constrained_gamma(*np.transpose(found)).max())


class Fis(Settings):
    """A fuzzy system with five terms for each of the four inputs, hence 625 rules."""

    population: Annotated[Whole, Field(ge=2, le=100_000)] = 50
    """The number of individuals."""
    generations: Annotated[Whole, Field(ge=1, le=1_000_000)] = 200
    """The number of generations."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the search."""

    def fit(self, features: Floats, low: Bools) -> Weights:
        rng = np.random.default_rng(self.seed)
        scaling, inputs, lows = balanced_sample(features, low, 2000, rng)

        def fitness_of(population: Floats) -> Floats:
            # The threshold is chosen afterwards, so an offset must not decide who survives.
            return np.array(
                [_best_gamma(self._outputs(genes, inputs), lows) for genes in population]
            )

        search = genetic_search(fitness_of, self.population, self._gene_count(), rng)
        return scaling | {"genes": next(islice(search, self.generations - 1, None))[0]}

    def score(self, weights: Weights, features: Floats) -> Floats:
        return self._outputs(weights["genes"], standardise(features, weights))

    def _gene_count(self) -> int:
        return 2 * _TERMS * 4 + _TERMS**4

    def _outputs(self, genes: Floats, inputs: Floats) -> Floats:
        return infer(genes, inputs)


class MrFis(Fis):
    """A fuzzy system on heart rate and QTc, then a second-order regression with their changes."""

    def _gene_count(self) -> int:
        return 7 + 2 * _TERMS * 2 + _TERMS**2

    def _outputs(self, genes: Floats, inputs: Floats) -> Floats:
        regressors = infer(genes[7:], inputs[:2]), inputs[2] / 3, inputs[3] / 3
        pairs = zip(genes[1:4], genes[4:7], regressors, strict=True)
        return genes[0] + sum(linear * x + square * x * x for linear, square, x in pairs)
