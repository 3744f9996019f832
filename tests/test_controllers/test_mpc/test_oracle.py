"""The oracle: that it is the truth, and that nobody can take it for a device."""

import pandas as pd
import pytest
from helpers import scenario
from test_controllers.test_mpc.test_controller import DAY

import glycoloop
from glycoloop import InputError

MARK = "(sees the future)"


def oracle(horizon="260 min", **options):
    return {"controller": "mpc", "predictor": {"model": "oracle", **options}, "horizon": horizon}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    arms = {"none": "mpc", "pump": "basal-bolus", "best": oracle()}
    arms |= {"told": oracle(knows_meals=True), "noisy": oracle(noise="60 mg/dL")}
    given = scenario(arms=arms, cohort="adolescents", lapses={"missed": "50%"}, **DAY)
    glycoloop.run(given, out := tmp_path_factory.mktemp("oracle") / "study", workers=1)
    return out


def test_more_truth_gives_more_time_in_range(folder):
    tir = glycoloop.load(folder).summary().tir_pct
    assert tir["told"] > tir["best"] + 1 > tir["none"] + 2
    assert tir["noisy"] < tir["best"] - 3


def test_its_forecast_is_what_comes_of_basal():
    """Without readings the MPC gives no more than basal, and in a high it has no cause for less."""
    blind = [{"kind": "cgm-gap", "at": "00:00", "duration": "8 h"}]
    meals = [{"at": "00:30", "carbs": "70 g", "announced": False}]
    world = DAY | {"meals": meals, "faults": blind, "pump": {"increment": "0.001 U"}}
    study = glycoloop.run(scenario(oracle("130 min"), duration="6 h", **world))
    foreseen = study.explain("adult#001", 60).forecast.set_index("minute").on_basal_mgdl.loc[:190]
    came = study.traces.set_index("minute").plasma_mgdl
    assert foreseen.tolist() == pytest.approx(came[foreseen.index].tolist(), abs=1)
    assert came[190] > came[60] + 30


def test_it_is_marked_everywhere_and_never_crowned(folder, tmp_path, command):
    study = glycoloop.load(folder)
    assert study.oracles == ["best", "told", "noisy"]
    for name in ("outcomes.csv", "comparison.csv"):
        table = pd.read_csv(folder / name)
        assert set(table.arm[table.oracle]) == set(study.oracles), name
    for kind in ("ranges", "differences", "hypo-hyper", "profiles", "forecasts", "adolescent#001"):
        assert f"best {MARK}" in glycoloop.figure(study, kind).to_json(), kind
    for name in ("paper.md", "paper.tex"):
        glycoloop.table(study, tmp_path / name, methods=True)
        text = (tmp_path / name).read_text()
        assert (f"best {MARK}" in text, text.count("an upper bound that no device")) == (True, 3)
    command("report", folder, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    headline = page.partition('id="verdict"')[2].partition("<h2")[2].partition("</h2>")[0]
    assert (f"best {MARK}" in page, "none" in headline, "told" in headline) == (True, True, False)


@pytest.mark.parametrize(
    ("arm", "cause"),
    [
        (oracle() | {"trained_on": "population"}, "not trained"),
        (oracle() | {"refit": "1 d"}, "remove `refit`"),
        ({"controller": "mpc", "predictor": "elm", "horizon": "300 min"}, "only the oracle"),
    ],
)
def test_what_it_cannot_do_is_refused(arm, cause):
    with pytest.raises(InputError, match=cause):
        glycoloop.run(scenario(arm))


def test_it_costs_real_arms_no_significance(folder):
    (row,) = (
        glycoloop.load(folder)
        .comparison.query("arm == 'pump' and outcome == 'tir_pct'")
        .itertuples()
    )
    assert row.p_holm == row.p


@pytest.mark.slow
def test_its_arm_can_be_tuned_and_is_marked_there_too():
    given = scenario(oracle(noise="10 mg/dL"), **DAY | {"duration": "10 h"})
    with pytest.warns(UserWarning, match="no device can have"):
        glycoloop.tune(given, trials=8, patients=6, workers=1)


def test_the_battery_marks_it(tmp_path):
    arms = "arms: {told: {controller: mpc, predictor: oracle}}"
    (path := tmp_path / "a.yaml").write_text(f"duration: 1 d\ncohort: [adult#001]\n{arms}")
    assert set(glycoloop.check_controller(path).arm) == {f"told {MARK}"}


def test_what_it_knows_of_meals_does_not_depend_on_when_others_eat():
    meals = [{"at": at, "carbs": "60 g", "at_sd": "40 min"} for at in ("02:00", "05:00")]
    world = DAY | {"meals": meals, "variability": {"within_day": "40%"}, "duration": "8 h"}
    alone, together = (
        glycoloop.run(scenario(oracle(knows_meals=True), cohort=cohort, **world)).traces
        for cohort in (["adult#001"], "adults")
    )
    assert alone.equals(together[together.patient == "adult#001"])
