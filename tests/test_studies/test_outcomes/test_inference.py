import numpy as np
import pandas as pd
import pytest
from helpers import scenario
from scipy import optimize, stats
from statsmodels.stats.multitest import multipletests

import glycoloop
from scenarios.outcomes import OUTCOMES
from scenarios.scoring import Scoring
from scenarios.sweeps import Sweeps, with_sweeps_from_names
from studies.outcomes.comparison import compare
from studies.outcomes.inference import Sample, holm

SKEWED = np.array([0, 0, 0.1, 0.2, 0.4, 0.5, 0.9, 1.5, 3, 9])


def runs(**arms):
    return pd.DataFrame(
        {"arm": arm, "patient": f"adult#{'average' if value == 999 else place}", "group": "adult"}
        | dict.fromkeys(OUTCOMES, value)
        for arm, values in arms.items()
        for place, value in enumerate(values)
    )


def test_the_long_side_is_halls_bound():
    def statistic(mean):
        u, g = (SKEWED.mean() - mean) / SKEWED.std(ddof=1), stats.skew(SKEWED, bias=False)
        return 10**0.5 * (u + g * u**2 / 3 + g**2 * u**3 / 27 + g / 60) + stats.t.ppf(0.975, 9)

    assert Sample.of(SKEWED[:, None]).interval()[1] == pytest.approx(
        optimize.brentq(statistic, 0, 99)
    )


def test_it_covers_a_skewed_mean_where_students_does_not():
    rng = np.random.default_rng(0)
    for count, least in ((10, 0.91), (30, 0.93)):
        lows = rng.exponential(size=(count, 4000)) * (rng.random((count, 4000)) < 0.5)
        low, high = Sample.of(lows).interval()
        plain = stats.ttest_1samp(lows, 0.5).pvalue > 0.05
        assert np.mean((low <= 0.5) & (high >= 0.5)) > least > plain.mean()


def test_the_p_value_agrees_with_the_interval():
    sample = Sample.of(np.random.default_rng(1).exponential(size=(12, 2000)) - 0.5)
    low, high = sample.interval()
    assert ((sample.p_value() < 0.05) == (low * high > 0)).all()


def test_holm_agrees_with_statsmodels():
    p = np.array([0.04, np.nan, 0.01, 0.03, 0.6])
    assert holm(p)[[0, 2, 3, 4]] == pytest.approx(multipletests(p[[0, 2, 3, 4]], method="holm")[1])


def test_an_average_patient_is_left_out_of_inference_alone():
    table = runs(old=[0, 0, 0, 999], new=[1, 2, 6, 999])
    row = compare(table, "old").iloc[0]
    assert (row.patients, row.difference, row.independent, row.estimate) == (4, 9 / 4, 3, 3)
    assert (row.arm_median, row.arm_q1, row.arm_q3, row.too_few) == (2, 1.5, 4, True)


def test_non_inferiority_and_correction_follow_the_direction_and_the_arms():
    base, noise = np.full(20, 50.0), np.linspace(-1, 1, 20)
    scoring = Scoring.model_validate({"non_inferiority": {"tir": "2%", "below_70": "2%"}})
    found = compare(runs(a=base, b=base - 1 + noise, c=base + 3 + noise), "a", scoring).set_index(
        ["outcome", "arm"]
    )
    assert found.non_inferior.dropna().tolist() == [True, True, True, False]
    assert found.p_holm["tir_pct", "c"] == pytest.approx(2 * found.p["tir_pct", "c"], abs=0)
    assert found.p_holm.count() == 2


def test_swept_arms_are_compared_within_their_condition():
    sweep = {"initial_glucose": ["80 mg/dL", "180 mg/dL"]}
    study = glycoloop.run(
        scenario(arms={"bb": "basal-bolus", "pid": "pid"}, sweep=sweep, duration="2 h")
    )
    pairs = study.comparison.query("outcome == 'mean_mgdl'")
    assert pairs[["swept_from", "initial_glucose", "reference"]].to_numpy().tolist() == [
        ["pid", level, f"bb (initial_glucose={level})"] for level in sweep["initial_glucose"]
    ]
    assert pairs.difference.abs().max() < 20
    assert study.outcomes.initial_glucose.tolist() == sweep["initial_glucose"] * 2


@pytest.mark.parametrize(
    ("arms", "expected"),
    [
        ("a, b (target=1), b (target=2)", "a, a"),
        (
            "a (target=1), a (target=2), b (target=1), b (target=2)",
            "a (target=1), a (target=1), a (target=2)",
        ),
        ("a (insulin=x), a (insulin=y)", "a (insulin=x)"),
    ],
)
def test_each_arm_finds_its_reference(arms, expected):
    stored = with_sweeps_from_names({"arms": {arm: {} for arm in arms.split(", ")}})
    assert list(Sweeps.of(stored["arms"]).references().values()) == expected.split(", ")
