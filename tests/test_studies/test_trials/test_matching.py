"""Cohorts that match a table: what they reach, what is kept, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from glycoloop import InputError
from scenarios.baseline import Baseline
from scenarios.loader import load_scenario
from studies.paper.methods import methods
from studies.results.comparison import Comparison
from studies.running.matching import search
from studies.running.matching.choosing import tilted

pytestmark = pytest.mark.xdist_group("matching")
TABLE = {"tir": {"mean": "59%", "sd": "14%"}, "below_70": "2.3%", "weight": "85 kg"}
WORLD = {"meals": THREE_MEALS, "rescue": True, "ecg": "none", "lapses": {"missed": "20%"}}


def matching(table, people=20, group="adults", **changes):
    cohort = {"generate": people, "group": group, "match": table}
    return scenario("basal-bolus", **WORLD | {"cohort": cohort} | changes)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    arms = {"pump": "basal-bolus", "pid": "pid"}
    return glycoloop.run(matching(TABLE, arms=arms), tmp_path_factory.mktemp("m") / "s", workers=1)


def test_the_first_arm_has_the_table_and_unmatched_people_do_not(study):
    runs = study.select().query("arm == 'pump'")
    found = runs.tir_pct.mean(), runs.tir_pct.std(), runs.below_70_pct.mean()
    assert found == pytest.approx((59, 14, 2.3), abs=0.35)
    assert study.scenario["cohort"]["matched"]["reached"][:3] == pytest.approx(found, abs=1e-4)
    assert glycoloop.cohort(study.folder).BW.mean() == pytest.approx(85, abs=0.5)
    assert "matched a table: In range, mean" in methods(Comparison(study))[0]
    assert glycoloop.run(matching(None)).summary().tir_pct.iloc[0] > 70


def test_a_stored_study_and_its_cohort_file_keep_the_people(study, tmp_path, monkeypatch, command):
    monkeypatch.setattr(search, "_search", None)
    assert glycoloop.run(study.folder).views.equals(study.views)
    status, said, _ = command("cohort", study.folder, "--out", tmp_path / "people.csv")
    assert (status, "Below 70, mean" in said) == (0, True)
    from_file = matching(None, cohort={"file": str(tmp_path / "people.csv")})
    ours, theirs = (k.select().tir_pct[:20].tolist() for k in (glycoloop.run(from_file), study))
    assert ours == theirs


def test_a_frontier_has_the_people_of_the_stated_first_arm(study):
    curves = glycoloop.frontier(matching(TABLE, arms={"pump": "basal-bolus"}), workers=1).scores
    assert curves.query("dial == 0").tir_pct.item() == pytest.approx(
        study.summary().tir_pct["pump"]
    )


def test_a_trial_of_other_arms_keeps_the_people_and_claims_no_match(study, tmp_path):
    found = glycoloop.trial(study.folder, tmp_path, reference="pid", people=8, design="crossover")
    assert found.manifest["warnings"] == []
    assert "matched a table" not in methods(Comparison(glycoloop.load(tmp_path / "study")))[0]
    again = glycoloop.cohort(tmp_path / "study" / "scenario.yaml")
    pd.testing.assert_frame_equal(again, glycoloop.cohort(study.folder))


def test_a_habit_that_nothing_lets_act_gets_a_warning(tmp_path):
    (file := tmp_path / "c.csv").write_text("name,like,rescue_shift\nx,adult#001,10\n")
    idle, used = (scenario("pid", cohort={"file": str(file)}, rescue=k) for k in (False, True))
    assert "`rescue_shift` has no effect without `rescue`" in load_scenario(idle).warnings[0]
    assert load_scenario(used).warnings == []


@pytest.mark.slow
def test_the_clinic_overrides_and_workers_do_not_come_between_a_match_and_its_run():
    own = {"therapy": "titrated", "overrides": {"all": {"CR": "120%", "Vmx": "90%"}}}
    given = matching({"hba1c": "7.5%", "daily_insulin": "0.5 U/kg"}, **own)
    one, two = (glycoloop.run(given, workers=count) for count in (1, 2))
    assert one.views.equals(two.views)
    reached_pct = one.scenario["cohort"]["matched"]["reached"][0]
    assert one.summary().mean_mgdl.item() == pytest.approx(28.7 * reached_pct - 46.7, abs=0.01)
    assert reached_pct == pytest.approx(7.5, abs=0.05)


def test_ages_decide_the_groups_and_a_child_weighs_as_one():
    table = {"age": {"mean": "11 years", "sd": "4 years"}}
    people = glycoloop.cohort(matching(table, 40, "all", duration="1 h", meals=[]))
    assert (people.age.mean(), people.age.std()) == pytest.approx((11, 4), abs=0.3)
    assert ((people.age < 13) == (people.group == "child")).all()
    assert people.BW[people.age < 8].mean() < 30 < 40 < people.BW[people.age > 13].mean()


def test_what_nobody_plausible_reaches_is_refused_with_what_was_reached():
    with pytest.raises(InputError, match=r"cohort.match: .*`age.mean` came to 20 years.* 9 years"):
        glycoloop.run(matching({"age": "9 years"}, duration="1 h", meals=[]))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({}, "at least one figure"),
        ({"tir": 59}, r"tir.mean: .*no unit"),
        ({"tir": {"average": "59%"}}, "unknown key 'average'"),
        ({"tir": "70%", "above_180": "40%"}, "more than 100%"),
        ({"below_70": "1%", "below_54": "3%"}, "cannot be more"),
        ({"mean": "160 mg/dL", "hba1c": "7%"}, "only one"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused_at_once(table, said):
    with pytest.raises(InputError, match=said):
        load_scenario(matching(table))


def test_tilting_a_normal_sample_shifts_it_as_theory_says():
    values = np.random.default_rng(0).normal(50, 10, 20_000)
    weights = tilted(values[:, None], Baseline.model_validate({"tir": "55%"}).targets)
    assert np.polyfit(values, np.log(weights), 1)[0] == pytest.approx(5 / 10**2, rel=0.05)


def test_a_cohort_files_habits_act_on_top_of_the_clinics_settings(tmp_path):
    def run(**habits):
        row = {"name": "a", "like": "adult#001"} | habits
        pd.DataFrame([row]).to_csv(path := tmp_path / "p.csv", index=False)
        given = matching(None, cohort={"file": str(path)}, therapy="titrated", pump="ideal")
        return glycoloop.run(given | {"lapses": {}}).traces

    usual, own = run(), run(basal_factor=0.5, appetite_factor=1.2, bolus_factor=0.8)
    assert own.basal_u.sum() == pytest.approx(0.5 * usual.basal_u.sum())
    assert own.carbs_g.sum() == pytest.approx(1.2 * 165)
    with pytest.raises(InputError, match=r"p.csv:2: basal_factor: expected a number from 0.1 to 4"):
        run(basal_factor=80)
