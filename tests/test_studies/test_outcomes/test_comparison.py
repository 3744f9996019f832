import pandas as pd
import pytest

from scenarios.outcomes import OUTCOMES
from studies.outcomes.comparison import compare


def test_the_patient_is_the_unit_of_a_comparison():
    gains = {"a": [1, 3], "b": [4, 4], "c": [5, 7]}  # patient means 2, 4, 6: SD 2
    rows = [
        {"arm": arm, "patient": patient, "group": "adult"}
        | dict.fromkeys(OUTCOMES, 50 + gain * (arm == "new"))
        for arm in ("old", "new")
        for patient, replicates in gains.items()
        for gain in replicates
    ]
    found = compare(pd.DataFrame(rows), "old").iloc[0]
    margin = 4.302653 * 2 / 3**0.5
    assert (found.patients, found.difference) == (3, 4)
    assert (found.ci_low, found.ci_high) == pytest.approx((4 - margin, 4 + margin))
    assert found.p_value == pytest.approx(0.07418, abs=1e-5)


def test_patients_are_paired_by_name_and_their_replicates_averaged():
    runs = [("old", "a", 10), ("old", "b", 50), ("new", "b", 52), ("new", "a", 10)]
    runs += [("new", "a", 10), ("new", "a", 22)]  # a gains 4 on average, and b gains 2
    rows = [
        {"arm": arm, "patient": patient, "group": "adult"} | dict.fromkeys(OUTCOMES, value)
        for arm, patient, value in runs
    ]
    found = compare(pd.DataFrame(rows), "old").iloc[0]
    assert (found.arm_mean, found.reference_mean, found.difference) == (33, 30, 3)
    assert found.ci_high == pytest.approx(3 + 12.7062 * 1, abs=1e-3)
