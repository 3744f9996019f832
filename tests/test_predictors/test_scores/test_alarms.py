import numpy as np
import pytest

from predictors.scores.alarms import choose_threshold, sample_scores, wearer_scores


def test_scores_by_hand():
    found = sample_scores(
        np.array([0.9, 0.2, 0.5, 0.1, 0.1]), np.array([1, 0, 1, 0, 0]) > 0, np.arange(5) < 2
    )
    assert found == pytest.approx(
        {"sensitivity": 1 / 2, "specificity": 2 / 3, "gamma": 0.3 + 0.8 / 3, "auc": 5 / 6}
    )
    alarm = np.array(list("x.x............x.................")) == "x"
    low = np.array(list(".............xxxx.......xxx...x.x")) == "x"
    expected = {"episodes": 2, "episodes_caught": 0.5, "delay_min": 10, "false_alarms_per_night": 1}
    assert wearer_scores([(alarm, low)], 5) == expected


@pytest.mark.parametrize(("least_specificity", "threshold"), [(0, 1), (0.5, 3), (0.9, 7)])
def test_a_threshold_has_the_best_gamma_with_enough_specificity(least_specificity, threshold):
    """From 1 up: sensitivity 1 and specificity 1/4. From 3: 3/4, 1/2. From 7: 1/4, 1."""
    low = np.array([0, 1, 0, 1, 1, 0, 0, 1]) > 0
    assert choose_threshold(np.arange(8.0), low, least_specificity) == threshold
