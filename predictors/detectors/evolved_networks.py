"""Three-layer sigmoid networks whose weights come from a population search."""

from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import Field

from base.kernels.arrays import Bools, Floats, inlined, kernel, vector_exp
from base.kernels.blocks import WIDTH
from base.kernels.vectors import load_row, store_row
from base.settings.model import Settings
from base.settings.units import Whole
from predictors.detectors.samples import balanced_sample, constrained_gamma, rates
from predictors.inputs.features import standardise
from predictors.search.evolution import genetic_search, swarm_search
from sim.history import Weights

CHAN_INPUTS = [2, 1, 3]  # the change in heart rate, QTc, and the change in QTc
LAMBDA = 0.52


@inlined
def _forward(genes: Floats, inputs: Floats, outputs: Floats) -> None:
    """y = sum_j w_j logsig(sum_i v_ij x_i - b_j) - b. Genes: each node's v, b_j and w_j; then b."""
    width = len(inputs) + 2
    for block in range(-(-len(outputs) // WIDTH)):
        # Chan's three inputs or Ling's four, in registers.
        a, b, c = load_row(inputs[0], block), load_row(inputs[1], block), load_row(inputs[2], block)
        d, total = load_row(inputs[-1], block), -genes[-1]
        for first in range(0, len(genes) - 1, width):
            activation = -genes[first + width - 2] + genes[first] * a
            activation = activation + genes[first + 1] * b + genes[first + 2] * c
            if len(inputs) == 4:
                activation = activation + genes[first + 3] * d
            total = total + genes[first + width - 1] / (1 + vector_exp(-activation))
        store_row(total, outputs, block)


@kernel
def network_outputs(genes: Floats, inputs: Floats) -> Floats:
    outputs = np.empty(inputs.shape[1])
    _forward(genes, np.ascontiguousarray(inputs), outputs)
    return outputs


@kernel
def _population_rates(population: Floats, inputs: Floats, lows: int) -> Floats:
    found, outputs = np.empty((2, len(population))), np.empty(inputs.shape[1])
    for index in range(len(population)):
        _forward(population[index], inputs, outputs)
        found[0, index], found[1, index] = rates(outputs, lows)
    return found


class NnGa(Settings):
    """The 3-n-1 network of Chan et al. 2010, trained by their genetic algorithm."""

    hidden: Annotated[Whole, Field(ge=1, le=100)] = 10
    """The number of hidden nodes."""
    population: Annotated[Whole, Field(ge=2, le=100_000)] = 500
    """The number of individuals."""
    generations: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1000
    """The most generations."""
    stop_early: bool = True
    """The paper's rule: stop at a network with sensitivity over 0.75 and specificity over 0.5."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the search."""

    def fit(self, features: Floats, low: Bools) -> Weights:
        rng = np.random.default_rng(self.seed)
        scaling, inputs, lows = balanced_sample(features[CHAN_INPUTS], low, 400, rng)
        good_enough: list[Floats] = []

        def fitness_of(population: Floats) -> Floats:
            sensitivity, specificity = _population_rates(population, inputs, lows)
            fitness = LAMBDA * sensitivity + (1 - LAMBDA) * specificity
            meets_rule = (sensitivity > 0.75) & (specificity > 0.5)
            if self.stop_early and meets_rule.any():
                good_enough.append(population[np.argmax(fitness * meets_rule)])
            return fitness

        search = genetic_search(fitness_of, self.population, 5 * self.hidden + 1, rng)
        for generation in islice(search, self.generations):
            genes = good_enough[0] if good_enough else generation[0]
            if good_enough:
                break
        return scaling | {"genes": genes, "threshold": np.array(0.0)}

    def score(self, weights: Weights, features: Floats) -> Floats:
        return network_outputs(weights["genes"], standardise(features[CHAN_INPUTS], weights))


class PsoNn(Settings):
    """A 4-n-1 network trained by particle swarm optimisation with wavelet mutation."""

    hidden: Annotated[Whole, Field(ge=1, le=100)] = 10
    """The number of hidden nodes."""
    particles: Annotated[Whole, Field(ge=2, le=100_000)] = 50
    """The size of the swarm."""
    steps: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1000
    """The number of iterations."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the search."""

    def fit(self, features: Floats, low: Bools) -> Weights:
        rng = np.random.default_rng(self.seed)
        scaling, inputs, lows = balanced_sample(features, low, 2000, rng)

        def fitness_of(swarm: Floats) -> Floats:
            return constrained_gamma(*_population_rates(swarm, inputs, lows))

        genes = swarm_search(fitness_of, self.particles, 6 * self.hidden + 1, self.steps, rng)
        return scaling | {"genes": genes}

    def score(self, weights: Weights, features: Floats) -> Floats:
        return network_outputs(weights["genes"], standardise(features, weights))
