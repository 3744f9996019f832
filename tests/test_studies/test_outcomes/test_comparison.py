import pandas as pd
import pytest

from scenarios.outcomes import OUTCOMES
from scenarios.scoring import Scoring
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


@pytest.mark.parametrize(("margin", "is_shown"), [("0.62%", False), ("0.7%", True)])
def test_non_inferiority_needs_the_whole_95_percent_interval_within_the_margin(margin, is_shown):
    """Differences of 1 and -1: the interval ends at 2.201 x 0.3015, and a 90% one at 0.54."""
    rows = [
        {"arm": arm, "patient": str(patient), "group": "adult"}
        | dict.fromkeys(OUTCOMES, 5 + (-1) ** patient * (arm == "new"))
        for arm in ("old", "new")
        for patient in range(12)
    ]
    scoring = Scoring.model_validate({"non_inferiority": {"below_70": margin}})
    found = compare(pd.DataFrame(rows), "old", scoring).set_index("outcome").loc["below_70_pct"]
    assert (found.high, found.non_inferior) == (pytest.approx(0.6636, abs=1e-4), is_shown)
