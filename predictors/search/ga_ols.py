"""GA-OLS: orthogonal least squares proposes terms, and a genetic algorithm improves the choice."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints, kernel
from predictors.scores.penalty import glucose_rmse, penalty
from predictors.search.linear import solve_positive

_POPULATION = 32
_ELITE = 2
_TERM_COST = 0.001  # a term has to lower the error by this fraction to earn its place


class Samples(NamedTuple):
    """A model's forecast is `base_mgdl` plus a constant plus a weighted sum of terms."""

    true_mgdl: Floats
    base_mgdl: Floats
    held_out: Bools


class Search(NamedTuple):
    most_terms: int
    generations: int
    ridge: float
    both_ways: bool  # the two sets of samples also swap roles, and the errors are averaged


class Fold(NamedTuple):
    """The normal equations of the rows to fit on, and the rows to be judged on."""

    gram: Floats
    moments: Floats
    terms: Floats
    true_mgdl: Floats
    base_mgdl: Floats


def select_terms(terms: Floats, samples: Samples, search: Search, rng: np.random.Generator) -> Ints:
    """The rows of `terms` whose fit on the training samples has the least gRMSE on the held-out."""
    folds = [_fold(terms, samples, ~samples.held_out, search.ridge)]
    if search.both_ways:
        folds.append(_fold(terms, samples, samples.held_out, search.ridge))
    ranked = orthogonal_least_squares(
        np.sum([fold.gram for fold in folds], axis=0),
        np.sum([fold.moments for fold in folds], axis=0),
        search.most_terms,
    )
    population = np.zeros((_POPULATION, len(terms)), dtype=bool)
    for index, individual in enumerate(population):
        individual[ranked[: len(ranked) - index % len(ranked)]] = True
    known: dict[bytes, float] = {}
    for _ in range(search.generations):
        names = [individual.tobytes() for individual in population]
        new = {name: index for index, name in enumerate(names) if name not in known}
        known.update(zip(new, _costs(population[list(new.values())], folds, search), strict=True))
        cost = np.array([known[name] for name in names])
        population = _breed(population[np.argsort(cost, kind="stable")], rng)
    return np.flatnonzero(population[0])


def _costs(population: Bools, folds: list[Fold], search: Search) -> Floats:
    sizes = np.count_nonzero(population, axis=1)
    allowed, cost = (sizes > 0) & (sizes <= search.most_terms), np.full(len(sizes), np.inf)
    squares = sum(_errors(population[allowed], fold) ** 2 for fold in folds)
    cost[allowed] = np.sqrt(squares / len(folds)) * (1 + _TERM_COST * sizes[allowed])
    return cost


def orthogonal_least_squares(gram: Floats, moments: Floats, count: int) -> Ints:
    """Forward selection by the error reduction ratio, with Gram-Schmidt on the Gram matrix."""
    norms, moments = np.diag(gram).copy(), moments.copy()
    least_norms = 1e-9 * norms
    basis = np.zeros((0, len(gram)))
    chosen: list[int] = []
    while len(chosen) < count and (independent := norms > least_norms).any():
        reduction = np.where(independent, moments**2 / np.where(independent, norms, 1), -1)
        best = int(np.argmax(reduction))
        direction = (gram[best] - basis[:, best] @ basis) / np.sqrt(norms[best])
        moments -= direction * moments[best] / np.sqrt(norms[best])
        norms -= direction**2
        basis = np.vstack([basis, direction])
        chosen.append(best)
    return np.array(chosen)


def pilot_weights(terms: Floats, true_mgdl: Floats, base_mgdl: Floats) -> Floats:
    """The glucose penalty of a plain linear forecast. Fixed, it keeps a search's fits linear."""
    some = np.vstack([terms[:: -(-len(terms) // 40)], np.ones(len(true_mgdl))])
    gram = some @ some.T
    ridge = 1e-8 * np.trace(gram) * np.eye(len(some))
    fit = np.linalg.solve(gram + ridge, some @ (true_mgdl - base_mgdl))
    weights = penalty(true_mgdl, base_mgdl + fit @ some)
    return weights / weights.sum()


def _fold(terms: Floats, samples: Samples, fitting: Bools, ridge: float) -> Fold:
    true_mgdl, base_mgdl = samples.true_mgdl[fitting], samples.base_mgdl[fitting]
    weights = pilot_weights(terms[:, fitting], true_mgdl, base_mgdl)
    centred = terms - (terms[:, fitting] @ weights)[:, None]
    scaled = centred[:, fitting] * np.sqrt(weights)
    return Fold(
        gram=scaled @ scaled.T + ridge * np.eye(len(terms)),
        moments=scaled @ ((true_mgdl - base_mgdl) * np.sqrt(weights)),
        terms=np.ascontiguousarray(centred[:, ~fitting]),
        true_mgdl=samples.true_mgdl[~fitting],
        base_mgdl=samples.base_mgdl[~fitting] + weights @ (true_mgdl - base_mgdl),
    )


@kernel
def _errors(population: Bools, fold: Fold) -> Floats:
    errors, chosen = np.empty(len(population)), np.empty(population.shape[1], np.int64)
    for index in range(len(population)):
        size = 0
        for term_number in range(population.shape[1]):
            chosen[size] = term_number
            size += population[index, term_number]
        gram, moments = np.empty((size, size)), np.empty(size)
        for i in range(size):
            moments[i] = fold.moments[chosen[i]]
            for j in range(i + 1):
                gram[i, j] = fold.gram[chosen[i], chosen[j]]
        fit = solve_positive(gram, moments)
        forecast_mgdl = fold.base_mgdl.copy()
        for i in range(size):
            weight, term = fit[i], fold.terms[chosen[i]]
            for sample in range(len(forecast_mgdl)):
                forecast_mgdl[sample] += weight * term[sample]
        errors[index] = glucose_rmse(fold.true_mgdl, forecast_mgdl)
    return errors


def _breed(best_first: Bools, rng: np.random.Generator) -> Bools:
    """Binary tournaments, uniform crossover, and mutations that drop or add one term."""
    count, genes = best_first.shape
    mothers, fathers = best_first[rng.integers(count, size=(2, 2, count)).min(axis=0)]
    children = np.where(rng.random((count, genes)) < 0.5, mothers, fathers)
    each = np.arange(count)
    dropped = np.argmax(children * rng.random((count, genes)), axis=1)
    children[each, dropped] &= rng.random(count) < 0.5
    children[each, rng.integers(genes, size=count)] |= rng.random(count) < 0.5
    children[:_ELITE] = best_first[:_ELITE]
    return children
