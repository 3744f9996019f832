import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario, script

import glycoloop
from studies.outcomes.comparison import compare
from studies.outcomes.metrics import glucose_metrics
from studies.outcomes.scoring import OUTCOMES


def metrics(values, period_min=5):
    windows = {"all": np.ones(len(values), bool)}
    found = glucose_metrics(np.array(values, float)[:, None], period_min, windows)["all"]
    return {name: value[0] for name, value in found.items()}


def test_risk_is_averaged_over_all_samples():
    found = metrics([122, 155, 144, 120, 200, 350, 456, 131, 70, 555])
    assert (found["lbgi"], found["hbgi"]) == pytest.approx((0.7755, 22.44), rel=2e-4)


def test_extreme_glucose_gives_no_nan():
    assert np.isfinite(list(metrics([0, 900, 100]).values())).all()


def test_ranges_include_their_borders():
    found = metrics([53, 54, 69, 70, 140, 141, 180, 181, 250, 251, np.nan])
    expected = {
        "below_54_pct": 10,
        "below_70_pct": 30,
        "titr_pct": 20,
        "tir_pct": 40,
        "above_180_pct": 30,
        "above_250_pct": 10,
        "mean_mgdl": 138.9,
        "gmi_pct": 3.31 + 0.02392 * 138.9,
        "gri": 100,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_gri_and_cv_by_hand():
    found = metrics([50] + [60] * 2 + [100] * 90 + [200] * 4 + [300] * 3)
    assert found["gri"] == pytest.approx(3.0 * 1 + 2.4 * 2 + 0.8 * 4 + 1.6 * 3)
    assert metrics([90, 100, 110])["cv_pct"] == pytest.approx(10)


@pytest.mark.parametrize("period_min", [1, 5])
@pytest.mark.parametrize(
    ("spans_min", "events"),
    [([10], 0), ([15], 1), ([15, 10, 15], 1), ([15, 15, 15], 2), ([10, 5, 10], 0)],
)
def test_events_start_and_end_after_fifteen_minutes(spans_min, events, period_min):
    for beyond, name in ((60, "hypo_events"), (50, "hypo_54_events"), (200, "hyper_events")):
        levels = np.repeat(
            [beyond, 100, beyond][: len(spans_min)], np.array(spans_min) // period_min
        )
        assert metrics([100] * 5 + [*levels, 100], period_min)[name] == events


def test_an_extended_hypo_lasts_over_two_hours():
    assert [metrics([60] * rows)["extended_hypo_events"] for rows in (24, 25)] == [0, 1]


def test_outcomes_agree_with_the_traces_in_every_view():
    study = glycoloop.run(
        scenario(
            "basal-bolus",
            cohort="children",
            meals=THREE_MEALS,
            sensor="breton-2008",
            duration="2 d",
        )
    )
    traces = study.traces
    night = traces.minute % 1440 < 360
    for signal in ("plasma", "cgm"):
        for window, rows in {"all": traces, "night": traces[night], "day": traces[~night]}.items():
            in_range = rows[f"{signal}_mgdl"].between(70, 180).groupby(rows.patient).mean()
            found = study.select(signal=signal, window=window).set_index("patient").tir_pct
            assert found.to_dict() == pytest.approx((100 * in_range).to_dict())
    insulin_u = (traces.basal_u + traces.bolus_u).groupby(traces.patient).sum()
    outcomes = study.outcomes.set_index("patient")
    assert outcomes.insulin_u_day.to_dict() == pytest.approx((insulin_u / 2).to_dict())
    assert outcomes.night_tir_pct.tolist() == study.select(window="night").tir_pct.tolist()


def test_a_failed_run_is_flagged_and_stays_whole():
    arms = {"fine": "scripted", "overdose": script(boluses={"01:00": 30})}
    study = glycoloop.run(scenario(arms=arms, cohort=["child#001"]))
    assert study.outcomes.flagged.tolist() == [False, True]
    assert study.traces.groupby("arm").size().tolist() == [288, 288]
    assert study.summary().below_54_pct["overdose"] > 30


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


def test_events_are_unknown_where_readings_never_follow_each_other():
    found = metrics([45, np.nan, np.nan] * 8)
    assert (found["below_54_pct"], np.isnan(found["hypo_events"])) == (100, True)
