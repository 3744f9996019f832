from itertools import islice

import numpy as np
import pytest

from predictors.search.ga_ols import Samples, Search, orthogonal_least_squares, select_terms
from predictors.search.ica import compete


def samples(true_mgdl):
    return Samples(true_mgdl, np.zeros(len(true_mgdl)), np.arange(len(true_mgdl)) % 2 == 0)


@pytest.mark.parametrize("both_ways", [False, True])
def test_ga_ols_recovers_planted_regressors(both_ways):
    rng = np.random.default_rng(1)
    candidates = rng.normal(size=(40, 4000))
    target = 120 + [8, -5, 3] @ candidates[[4, 17, 31]] + rng.normal(size=4000)
    found = select_terms(candidates, samples(target), Search(8, 20, 1e-8, both_ways), rng)
    assert found.tolist() == [4, 17, 31]


def test_the_genetic_search_undoes_a_greedy_mistake():
    rng = np.random.default_rng(2)
    candidates = rng.normal(size=(10, 600))
    candidates[0] = candidates[3] + candidates[7] + 0.5 * rng.normal(size=600)  # a decoy
    change = 10 * (candidates[3] + candidates[7])
    assert orthogonal_least_squares(candidates @ candidates.T, candidates @ change, 2)[0] == 0
    found = select_terms(candidates, samples(120 + change), Search(2, 30, 1e-8, False), rng)
    assert found.tolist() == [3, 7]


def test_ica_finds_the_minimum_of_a_shifted_rastrigin_function():
    def cost(point):
        x = point - [1.5, -2.5]
        return np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x))

    rng = np.random.default_rng(3)
    *_, best = islice(compete(cost, rng.uniform(-5, 5, (60, 2)), np.ones(2), rng), 150)
    assert best == pytest.approx([1.5, -2.5], abs=1e-3)
