"""The imperialist competitive algorithm (Atashpaz-Gargari and Lucas 2007)."""

from collections.abc import Callable, Iterator

import numpy as np

from base.kernels.arrays import Floats, Ints

_ASSIMILATION = 2.0  # a colony moves up to twice the way to its imperialist
_REVOLUTION_RATE = 0.3
_COLONY_SHARE = 0.1  # of an empire's total cost


def compete(
    cost_of: Callable[[Floats], float], countries: Floats, scale: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """Minimise over the rows of `countries`, yielding the best one so far after each decade.

    `scale` is the size of a revolution in each coordinate.
    """

    def scored(rows: Floats) -> Floats:
        return np.nan_to_num([cost_of(row) for row in rows], nan=1e12, posinf=1e12)

    countries = countries.copy()
    cost, everyone = scored(countries), np.arange(len(countries))
    imperialists = np.argsort(cost, kind="stable")[: max(2, len(countries) // 8)]
    ruler = rng.choice(imperialists, len(countries), p=_power(cost[imperialists]))
    ruler[imperialists] = imperialists
    while True:
        colonies = everyone[ruler != everyone]
        shape = len(colonies), countries.shape[1]
        way = countries[ruler[colonies]] - countries[colonies]
        revolts = rng.random((len(colonies), 1)) < _REVOLUTION_RATE
        changes = revolts & (rng.random(shape) < max(0.2, 1 / shape[1]))
        countries[colonies] += _ASSIMILATION * rng.random(shape) * way
        countries[colonies] += changes * scale * rng.standard_normal(shape)
        cost[colonies] = scored(countries[colonies])
        for imperialist in np.unique(ruler):
            members = everyone[ruler == imperialist]
            ruler[members] = members[np.argmin(cost[members])]
        _take_weakest_colony(ruler, cost, rng)
        yield countries[np.argmin(cost)].copy()


def _power(cost: Floats) -> Floats:
    lead = cost.max() - cost + 1e-12
    return lead / lead.sum()


def _take_weakest_colony(ruler: Ints, cost: Floats, rng: np.random.Generator) -> None:
    """The weakest empire loses its weakest member; when that is its imperialist, it has fallen."""
    empires = np.unique(ruler)
    if len(empires) == 1:
        return
    total = np.array([cost[head] + _COLONY_SHARE * cost[ruler == head].mean() for head in empires])
    weakest = empires[np.argmax(total)]
    members = np.flatnonzero(ruler == weakest)
    colonies = members[members != weakest]
    lost = colonies[np.argmax(cost[colonies])] if len(colonies) else weakest
    chance = np.where(empires == weakest, -np.inf, _power(total) - rng.random(len(empires)))
    ruler[lost] = empires[np.argmax(chance)]
