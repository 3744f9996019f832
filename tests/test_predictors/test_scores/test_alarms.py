import numpy as np
import pytest

from predictors.scores.alarms import choose_threshold, night_counts


def flags(text):
    return np.array(list(text)) == "x"


def test_a_night_by_hand():
    alarm = flags("x.x............x.................")
    low = flags(".............xxxx.......xxx...x.x")
    expected = {"episodes": 2, "caught": 1, "total_delay_min": 10, "false_alarms": 1}
    assert night_counts(alarm, low, 5) == expected


def test_an_alarm_that_stays_on_counts_again_every_half_hour():
    """Ten hours sound 20 times. A low from 5:05 to 5:25 excuses only the alarm at 5:00."""
    low = np.isin(np.arange(120), range(61, 66))
    assert night_counts(np.ones(120, dtype=bool), low, 5)["false_alarms"] == 19


@pytest.mark.parametrize(("least_specificity", "threshold"), [(0, 1), (0.5, 3), (0.9, 7)])
def test_a_threshold_has_the_best_gamma_with_enough_specificity(least_specificity, threshold):
    """From 1 up: sensitivity 1 and specificity 1/4. From 3: 3/4, 1/2. From 7: 1/4, 1."""
    low = np.array([0, 1, 0, 1, 1, 0, 0, 1]) > 0
    assert choose_threshold(np.arange(8.0), low, least_specificity) == threshold
