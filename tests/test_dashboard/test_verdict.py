"""What the top of the Compare page says, against cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario
from scipy import stats

import glycoloop
from dashboard.pages import compare
from dashboard.view import View
from studies.results import verdict

NOISE = np.array([-3, -2, -1, -1, 0, 0, 1, 1, 2, 3.0])  # symmetric, with light tails
PEOPLE = "patient != 'adult#average'"


def means(**arms):
    return pd.concat(
        pd.DataFrame({"arm": arm, "patient": range(len(tir)), "tir_pct": tir, "gri": tir})
        for arm, tir in arms.items()
    )


def words(node):
    if isinstance(node, list | tuple):
        return "".join(map(words, node))
    return node if isinstance(node, str) else words(getattr(node, "children", None) or "")


def top(study, **query):
    view = View("compare", query)
    return [words(card) for card in compare.cards(compare.comparison(study, view), view)]


def test_arms_that_cannot_be_told_from_the_best_share_the_lead():
    table = means(poor=60 + 0 * NOISE, good=80 + 0 * NOISE, best=80.5 + NOISE)
    assert verdict.judge(table, "tir_pct").leaders == ["best", "good"]
    assert verdict.judge(table, "gri").leaders == ["poor"]


def test_a_lead_must_allow_for_the_best_having_been_picked():
    two = {"next": 80 + 0 * NOISE, "best": 81.5 + NOISE}
    assert 0.05 / 3 < stats.ttest_rel(*two.values()).pvalue < 0.05
    assert verdict.judge(means(**two), "tir_pct").leaders == ["best"]
    assert verdict.judge(means(**two, far=NOISE), "tir_pct").leaders == ["best", "next"]


def test_three_patients_crown_nobody():
    found = verdict.judge(means(a=[50, 50, 50], b=[80, 80.1, 80.2]), "tir_pct")
    assert (found.leaders, found.too_few) == (["b", "a"], ["a"])


def test_too_few_is_said_of_the_pair_that_it_holds_for():
    table = means(a=80.5 + NOISE, b=80 + 0 * NOISE, c=80.5 + NOISE - (np.arange(10) == 0))
    found = verdict.judge(table, "tir_pct")
    assert (found.leaders, found.too_few) == (["a", "c", "b"], ["c"])


def test_who_did_worse_in_each_arm():
    rows = [
        *[("old", patient, 70, 1) for patient in "abc"],
        *[("new", "a", 90, 2), ("new", "b", 64, 1), ("new", "c", 80, 4)],
        *[("other", "a", 60, 0), ("other", "b", 65, 1), ("other", "c", 70, 1)],
    ]
    table = pd.DataFrame(rows, columns=["arm", "patient", "tir_pct", "below_70_pct"])
    found = verdict.did_worse(table, {"new": "old", "other": "old"})
    assert found == {"new": ["c", "b"], "other": ["a"]}


@pytest.fixture(scope="module")
def study():
    overdose = {"controller": "basal-bolus", "profile": {"basal": "300%"}}
    arms = {"usual": "basal-bolus", "same": "basal-bolus", "overdose": overdose}
    return glycoloop.run(scenario(cohort="adults", meals=THREE_MEALS, arms=arms))


def test_identical_arms_name_no_winner_and_a_dangerous_one_comes_first(study):
    danger, judged, *_ = top(study)
    below_54_pct = (
        study.traces.query(f"arm == 'overdose' and {PEOPLE}").plasma_mgdl < 54
    ).mean() * 100
    assert danger.startswith("overdose is unsafe")
    assert f"{below_54_pct:.2f}% of the time below 54 mg/dL" in danger
    assert judged.startswith("No clear difference between usual and same")


def test_no_filter_hides_a_danger_and_an_unsafe_arm_is_not_called_best(study):
    assert top(study, window="night", signal="cgm")[0] == top(study)[0]
    assert top(study, primary="hbgi")[1].startswith("overdose is ahead, but is unsafe")


def test_the_reader_chooses_the_reference(study):
    tir = study.outcomes.query(PEOPLE).groupby("arm").tir_pct.mean()
    judged = top(study, reference="overdose")[1]
    assert "minus overdose" in judged
    assert f"{tir['usual'] - tir['overdose']:+.1f} [" in judged


def test_an_outcome_that_no_arm_has_gives_no_verdict():
    given = {"arms": {"a": "pid", "b": "pid"}, "outcomes": {"primary": "forecast_rmse_30_mgdl"}}
    judged = top(glycoloop.run(scenario(cohort="adults", duration="1 h", **given)))[0]
    assert "Fewer than two arms have a value" in judged


def test_the_nights_insulin_is_per_night(study):
    shown = "".join(top(study, window="night"))
    assert "Insulin (U/night)" in shown
    assert "U/day" not in shown


def test_a_sweep_is_judged_within_each_condition_and_drawn_over_its_values():
    arms = {"none": "scripted", "usual": "basal-bolus"}
    sweep = {"counting_error.bias": ["0%", "-50%"]}
    study = glycoloop.run(scenario(cohort="adults", meals=THREE_MEALS, arms=arms, sweep=sweep))
    headlines = [card.partition("CSV")[0] for card in top(study) if "Judged on" in card]
    assert headlines == [f"usual did best with counting_error.bias={b}" for b in ("0%", "-50%")]
    drawn = glycoloop.figure(study, "sweep", averages=False)
    curve = next(each for each in drawn.data if each.name == "usual")
    runs = study.outcomes.query(f"swept_from == 'usual' and {PEOPLE}")
    usual = runs.groupby("counting_error.bias").tir_pct
    assert curve.x == (-50, 0)
    assert curve.y == pytest.approx(usual.mean()[["-50%", "0%"]].tolist())
