import numpy as np
import pytest

from predictors.scores.penalty import glucose_rmse, penalised_least_squares, penalty
from predictors.search.ga_ols import pilot_weights


def test_the_glucose_penalty_has_the_published_values():
    true = np.array([50.0, 50, 70, 70, 120, 205, 300])
    forecast = np.array([80.0, 40, 75, 90, 90, 195, 250])
    assert penalty(true, forecast) == pytest.approx([2.5, 1, 1.375, 1.75, 1, 1.25, 2])


def test_a_missed_low_weighs_more_than_a_false_one():
    """Errors of 30 and 0 mg/dL. Forecasting 80 for 50 weighs 2.5, and 50 for 80 weighs 1."""
    low, high = np.array([50.0, 120]), np.array([80.0, 120])
    assert glucose_rmse(low, high) == pytest.approx((2.5 * 900 / 3.5) ** 0.5)
    assert glucose_rmse(high, low) == pytest.approx((900 / 2) ** 0.5)


def test_a_penalised_fit_leans_towards_the_low():
    """A constant between 40 and 160 overestimates the low, which so weighs 2.5."""
    true = np.array([40.0, 150])
    (level,) = penalised_least_squares(np.ones((1, 2)), true, np.zeros(2), np.zeros(1))
    assert level == pytest.approx((2.5 * 40 + 150) / 3.5)
    assert pilot_weights(np.zeros((1, 2)), true, np.zeros(2)) == pytest.approx([2.5 / 3.5, 1 / 3.5])
