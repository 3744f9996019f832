"""The two population searches of the detector papers. Both maximise within [-1, 1] per gene."""

from collections.abc import Callable, Iterator

import numpy as np

from base.kernels.arrays import Floats

Fitness = Callable[[Floats], Floats]
"""From a population shaped (individuals, genes) to the fitness of each."""

_CROSSOVER_RATE = 0.8
_MUTATION_SD = 0.2


def genetic_search(
    fitness_of: Fitness, size: int, genes: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield each generation, fittest first (Chan et al. 2010).

    Intermediate crossover at rate 0.8, and Gaussian mutation of one gene in `genes`. The paper
    names no selection: this uses binary tournaments, and keeps the fittest.
    """
    population = rng.uniform(-1, 1, (size, genes))
    while True:
        population = population[np.argsort(-fitness_of(population), kind="stable")]
        yield population
        mothers, fathers = population[rng.integers(size, size=(2, 2, size)).min(axis=0)]
        crosses = rng.random((size, 1)) < _CROSSOVER_RATE
        children = mothers + crosses * rng.uniform(-0.25, 1.25, (size, genes)) * (fathers - mothers)
        mutated = rng.choice(children.size, rng.binomial(children.size, 1 / genes), replace=False)
        children.ravel()[mutated] += rng.normal(0, _MUTATION_SD, len(mutated))
        children[0] = population[0]
        population = children.clip(-1, 1)


def swarm_search(
    fitness_of: Fitness, size: int, genes: int, steps: int, rng: np.random.Generator
) -> Floats:
    """Particle swarm optimisation with wavelet mutation (Ling et al. 2008). Returns the best."""
    constriction, acceleration, top_speed, mutation_rate = 0.7298, 2.05, 0.2, 0.2
    positions, velocities = rng.uniform(-1, 1, (size, genes)), np.zeros((size, genes))
    best, best_fitness = positions.copy(), fitness_of(positions)
    for step in range(steps):
        inertia = 1.2 - 1.1 * step / steps
        pulls = rng.random((2, size, genes)) * [
            best - positions,
            best[np.argmax(best_fitness)] - positions,
        ]
        velocities = constriction * (inertia * velocities + acceleration * pulls.sum(axis=0))
        velocities = velocities.clip(-top_speed, top_speed)
        positions = (positions + velocities).clip(-1, 1)
        # A Morlet wavelet sets the size of a mutation; its dilation grows, so mutations shrink.
        dilation = 10_000 ** (1 - (1 - step / steps) ** 2)
        phase = rng.uniform(-2.5, 2.5, (size, genes))
        sigma = np.exp(-(phase**2) / 2) * np.cos(5 * phase) / np.sqrt(dilation)
        room = np.where(sigma > 0, 1 - positions, positions + 1)
        positions += (rng.random((size, genes)) < mutation_rate) * sigma * room
        fitness = fitness_of(positions)
        better = fitness > best_fitness
        best[better], best_fitness[better] = positions[better], fitness[better]
    return best[np.argmax(best_fitness)]
