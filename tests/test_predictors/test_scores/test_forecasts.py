import numpy as np
import pytest

from predictors.scores.forecasts import score_forecasts
from predictors.scores.grids import ZONES, clarke_zones, parkes_zones


@pytest.mark.parametrize(
    ("point", "clarke", "parkes"),
    [
        ((100, 120), "a", "a"),
        ((100, 140), "b", "b"),
        ((100, 215), "c", "c"),
        ((50, 100), "d", "c"),
        ((30, 200), "e", "e"),
        ((300, 120), "d", "c"),
        ((300, 40), "e", "d"),
        ((170, 50), "c", "c"),
        ((600, 590), "a", "a"),
        ((400, 520), "c", "b"),
    ],
)
def test_error_grid_zones(point, clarke, parkes):
    pair = np.array(point, float)[:, None]
    assert (ZONES[clarke_zones(*pair)[0]], ZONES[parkes_zones(*pair)[0]]) == (clarke, parkes)


def test_scores_by_hand():
    found = score_forecasts(
        np.array([50.0, 100, 120, np.nan]), np.array([80.0, 100, 110, 90]), 30, 200
    )
    grmse = ((2.5 * 900 + 100) / 4.5) ** 0.5
    expected = {
        "samples": 3,
        "rmse_mgdl": (1000 / 3) ** 0.5,
        "mae_mgdl": 40 / 3,
        "grmse_mgdl": grmse,
        "gfit": 1 - grmse / 200,
        "gr2": 1 - 2350 / (2.5 * 1600 + 100 + 900),
        "gesod_n": 10**2 / 30**2,
        "low_bias_mgdl": 30,
        "clarke_d_pct": 100 / 3,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_a_delayed_copy_has_that_lag():
    true = 140 + 50 * np.sin(np.arange(300) / 20)
    assert score_forecasts(true[3:], true[:-3], 30, 100)["lag_min"] == 15


def test_errors_in_lows_are_those_where_the_truth_is_low():
    found = score_forecasts(np.array([60.0, 100, 120]), np.array([90.0, 50, 120]), 30, 200)
    assert (found["low_samples"], found["low_rmse_mgdl"], found["low_bias_mgdl"]) == (1, 30, 30)


def test_roughness_is_weighed_by_the_truths_penalty():
    """The bends are 0 and 40 against 20 and 20; the last forecast misses a low, and weighs 2.5."""
    found = score_forecasts(np.array([110.0, 70, 50, 50]), np.array([50.0, 50, 50, 90]), 30, 200)
    assert found["gesod_n"] == pytest.approx(2.5 * 1600 / (3.5 * 400))
