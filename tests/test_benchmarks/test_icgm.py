import numpy as np
import pytest

from benchmarks.safety.icgm import criteria


def test_the_criteria_go_by_the_sensors_value_and_trend():
    read_mgdl = np.repeat([60.0, 100, 200, 400], 100)[:, None]
    blood_mgdl = read_mgdl.copy()
    blood_mgdl[:10], blood_mgdl[100:120], blood_mgdl[200], blood_mgdl[300:] = 76, 120, 60, 500
    found = criteria(read_mgdl, blood_mgdl)
    # 90 - 1.645 x 3, and 80 - 1.645 x 4. One of the three rises meets a fall of 40 in 15 minutes.
    expected = {"A": 85.065, "B": 73.42, "D": 100, "H": 0, "I": 1, "J": 100 / 3}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
