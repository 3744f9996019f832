"""Genetic programming of polynomials, after Madar, Abonyi and Szeifert 2005.

A tree has inputs at its leaves and + or * at its nodes. Multiplied out, it is a set of terms.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

Tree = int | tuple[str, "Tree", "Tree"]
Terms = tuple[tuple[int, ...], ...]
"""Each term lists the inputs that it multiplies."""

_CROSSOVER_RATE = _MUTATION_RATE = 0.5
_DEEPEST = 5


def terms_of(tree: Tree) -> Terms:
    if isinstance(tree, int):
        return ((tree,),)
    left, right = terms_of(tree[1]), terms_of(tree[2])
    products = (tuple(sorted(a + b)) for a in left for b in right)
    return tuple(
        sorted(set(left + right if tree[0] == "+" else products), key=lambda t: (len(t), t))
    )


def evolve_terms(
    cost_of: Callable[[Terms], float],
    inputs: int,
    size: int,
    generations: int,
    rng: np.random.Generator,
) -> Terms:
    """Binary tournaments, crossover and mutation of subtrees, and the best always kept."""
    known_cost = cache(cost_of)

    def ranked(trees: list[Tree]) -> list[Tree]:
        return sorted(trees, key=lambda tree: known_cost(terms_of(tree)))

    population = ranked([_grow(inputs, 3, rng) for _ in range(size)])
    for _ in range(generations):
        children = [population[0]]
        for mother, father in rng.integers(size, size=(size - 1, 2, 2)).min(axis=2):
            child = population[mother]
            if rng.random() < _CROSSOVER_RATE:
                donors = list(_subtrees(population[father]))
                child = _graft(child, donors[rng.integers(len(donors))], rng)
            if rng.random() < _MUTATION_RATE:
                child = _graft(child, _grow(inputs, 2, rng), rng)
            children.append(child if _depth(child) <= _DEEPEST else population[mother])
        population = ranked(children)
    return terms_of(population[0])


def _grow(inputs: int, depth: int, rng: np.random.Generator) -> Tree:
    if depth == 0 or rng.random() < 0.3:
        return int(rng.integers(inputs))
    return "+*"[rng.integers(2)], _grow(inputs, depth - 1, rng), _grow(inputs, depth - 1, rng)


def _subtrees(tree: Tree) -> Iterator[Tree]:
    yield tree
    if not isinstance(tree, int):
        yield from _subtrees(tree[1])
        yield from _subtrees(tree[2])


def _depth(tree: Tree) -> int:
    return 0 if isinstance(tree, int) else 1 + max(_depth(tree[1]), _depth(tree[2]))


def _graft(tree: Tree, branch: Tree, rng: np.random.Generator) -> Tree:
    """`branch` takes the place of one node, each as likely as any other."""
    if isinstance(tree, int):
        return branch
    sign, left, right = tree
    sizes = [sum(1 for _ in _subtrees(side)) for side in (left, right)]
    place = rng.integers(1 + sum(sizes))
    if place == 0:
        return branch
    return (
        (sign, _graft(left, branch, rng), right)
        if place <= sizes[0]
        else (sign, left, _graft(right, branch, rng))
    )
