"""The patients needed, against statsmodels and against trying the reported test."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestPower

from studies.outcomes.inference import Sample
from studies.outcomes.power import needed_and_detectable

NORMAL = stats.norm.ppf((np.arange(200) + 0.5) / 200)
SKEWED = stats.expon.ppf((np.arange(30) + 0.5) / 30) ** 1.5


def power(values, count):
    drawn = np.random.default_rng(5).choice(values, (int(count), 4000))
    return np.mean(Sample.of(drawn).p_value() < 0.05)


def with_effect(values, size):
    return values - values.mean() + size * values.std(ddof=1)


@pytest.mark.parametrize("size", [0.1, 0.3, 1, 2])
def test_no_fewer_than_students_exact_answer_and_enough_for_the_reported_test(size):
    differences = with_effect(NORMAL, size)
    needed, _ = needed_and_detectable(differences)
    exact = np.ceil(TTestPower().solve_power(size, None, 0.05, 0.8))
    assert exact <= needed <= 1.1 * exact + 2
    assert power(differences, needed) > 0.77


def test_an_effect_of_two_sd_needs_one_more_than_students_five():
    differences = with_effect(NORMAL, 2)
    assert power(differences, 5) < 0.75 < 0.8 < power(differences, 6)
    assert needed_and_detectable(differences)[0] == 6


@pytest.mark.parametrize("size", [-0.6, 0.6])
def test_skewed_differences_get_their_power_too(size):
    differences = with_effect(SKEWED, size)
    needed, detectable = needed_and_detectable(differences)
    assert 0.77 < power(differences, needed) < 0.9
    found = differences - differences.mean() + np.sign(size) * detectable
    assert 0.77 < power(found, len(found)) < 0.9
