"""Features that are each right alone, where they meet."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, THREE_MEALS, scenario, trace
from scipy import stats

import glycoloop
from glycoloop import StudyWarning
from scenarios.loader import builtin_scenarios, load_scenario
from scenarios.writing import stated
from studies.paper.methods import methods
from studies.results.comparison import Comparison

CASES = DATA / "studies"


def case(name, **changes):
    return stated(load_scenario(CASES / f"{name}.yaml")) | changes


def said(given):
    return " ".join(load_scenario(given).warnings)


def test_percentages_apply_on_top_of_one_titration():
    traces = glycoloop.run(case("titrated-profile", cohort=["adult#001"])).traces
    basal_u = traces.groupby("arm", sort=False).basal_u.sum()
    assert (basal_u / basal_u["usual"]).tolist() == pytest.approx([1, 0.7, 1.3, 1.3], abs=0.01)


def test_overrides_hold_after_titration():
    own = glycoloop.Session(case("titrated-overrides", cohort=["adult#001"])).setup.profile
    assert (own.carb_ratio_g_u[0], own.correction_mgdl_u[0]) == (30, 100)


def test_an_arm_without_readings_is_marked_everywhere(command, tmp_path):
    study = glycoloop.run(case("sensor-lost", cohort=["adult#001", "adult#002"]), tmp_path / "s")
    assert study.summary().sensor_active_pct.tolist() == pytest.approx([100, 100 * 7 / 336])
    assert study.comparison.few_readings.all()
    assert not study.compare(signal="plasma").few_readings.any()
    for name, file in (("table", "t.md"), ("table", "t.tex"), ("report", "r.html")):
        command(name, tmp_path / "s", "--out", tmp_path / file)
        assert "active under 70" in (tmp_path / file).read_text(encoding="utf-8")
    shown = command("show", tmp_path / "s")[1]
    assert "dropout \N{DOUBLE DAGGER}" in shown
    assert "No verdict: too few readings in dropout" in shown


def test_a_name_is_no_sweep(tmp_path):
    study = glycoloop.run(case("names-like-sweeps", duration="2 h", meals=[]), tmp_path)
    pairs = glycoloop.load(tmp_path).comparison[["arm", "reference"]].drop_duplicates()
    assert pairs.to_numpy().tolist() == [[arm, "usual care"] for arm in study.arms[1:]]


@pytest.mark.parametrize(
    ("given", "named"),
    [
        (CASES / "sweep-overrides-arm.yaml", ["`sweep.sensor`", "finger-sticks.with.sensor`"]),
        (CASES / "target-sweep.yaml", ["`profile.target`", "`sweep.target`"]),
        (
            scenario("pid", overrides={"all": {"CR": "9 g/U"}}, profile={"carb_ratio": "8 g/U"}),
            ["`profile.carb_ratio`", "`overrides.all.CR`"],
        ),
        (
            scenario("pid", overrides={"adults": {"CR": "9 g/U"}, "all": {"CR": "8 g/U"}}),
            ["`overrides.all.CR` replaces `overrides.adults.CR`"],
        ),
        (scenario(sensor="finger-stick", corrections=True), ["corrections", "without `times`"]),
        (scenario({"controller": "pid", "detector": "cgm"}), ["detector", "`alarm.wake`"]),
        (scenario({"controller": "pid", "exercise_rise": "9 mg/dL"}), ["no `exercise`"]),
        (scenario({"controller": "loop", "max_basal": "200%"}), ["max_basal", "no effect"]),
    ],
)
def test_what_has_no_effect_is_said(given, named):
    assert all(each in said(given) for each in named)


def test_the_built_in_scenarios_give_no_warning():
    assert [each for name in builtin_scenarios() for each in load_scenario(name).warnings] == []


def test_recorded_insulin_says_that_it_takes_no_settings():
    twins = {"twins": str(DATA / "released" / "3e7b73f" / "twin")}
    changes = {"profile": {"basal": "120%"}, "therapy_error": {"basal": "9%"}}
    warned = said(scenario("recorded", cohort=twins, **changes))
    assert ("profile.basal" in warned, "therapy_error.basal" in warned) == (True, True)


def test_windows_come_from_the_meals():
    study = glycoloop.run(CASES / "after-meals.yaml")
    plasma_mgdl = study.traces.query("720 <= minute < 900").plasma_mgdl
    found = study.summary(window="pp").iloc[0]
    assert (found.tir_pct, found.mean_mgdl) == pytest.approx((44.4, 176.3), abs=0.05)
    assert found.mean_mgdl == pytest.approx(plasma_mgdl.mean())


def test_a_margin_is_in_the_tables_units(tmp_path):
    study = glycoloop.run(case("margin-mmol", cohort=["adult#001", "adult#002"]))
    glycoloop.table(study, tmp_path / "t.md", units="mmol/L", methods=True)
    text = (tmp_path / "t.md").read_text(encoding="utf-8")
    assert ("non-inferior by 0.5 mmol/L" in text, "margin of 0.5 mmol/L" in text) == (True, True)


def test_a_stated_correction_factor_takes_effect():
    bolus_u = glycoloop.run(CASES / "corrections-cf.yaml").traces.bolus_u
    assert bolus_u[bolus_u > 0].iloc[0] == pytest.approx((300 - 140) / 20)


@pytest.mark.parametrize("arm", ["loop", "control-iq-style", "pid"])
def test_an_error_in_the_correction_factor_takes_effect(arm):
    right, halved = (
        trace(arm, duration="1 h", initial_glucose="220 mg/dL", therapy_error=error)
        for error in ({}, {"correction_factor": "-50%"})
    )
    assert (halved.basal_u + halved.bolus_u).sum() > 1.1 * (right.basal_u + right.bolus_u).sum()


def test_a_twins_group_follows_the_age_given():
    twins = {"twins": str(DATA / "released" / "3e7b73f" / "twin")}
    usual = load_scenario(scenario(cohort=twins)).patients
    overrides = {usual.names[0]: {"age": "9 years"}, "children": {"CR": "200%"}}
    child = load_scenario(scenario(cohort=twins, overrides=overrides)).patients
    assert (child.groups, child.values["CR"]) == (("child",), 2 * usual.values["CR"])


def test_a_generated_childs_age_suits_their_weight():
    children = glycoloop.cohort(scenario(cohort={"generate": 300, "group": "children"}))
    assert stats.spearmanr(children.age, children.BW).statistic > 0.85
    assert children.BW[children.age < 8].max() < 35  # about the CDC's 95th centile at 8


def test_too_many_rows_are_thinned_from_everybody(monkeypatch):
    time, seen = pd.date_range("2030-01-01", periods=4 * 288, freq="5min"), set()
    records = [pd.DataFrame({"time": time, "cgm_mgdl": level}) for level in range(100, 160, 10)]
    monkeypatch.setattr("predictors.fitted.MOST_POPULATION_ROWS", 3 * len(time))

    class Listening:
        history_min = 30

        def fit(self, training):
            seen.update(training.history.cgm_mgdl[np.isfinite(training.history.cgm_mgdl)])
            return {}

        def predict(self, weights, recent):
            return recent.cgm_mgdl[-1:]

    with pytest.warns(StudyWarning, match="each gives one stretch, 50%"):
        glycoloop.Forecaster.fit(Listening, records)
    assert seen == set(range(100, 160, 10))


def test_an_empty_mapping_goes_back_to_the_defaults():
    traces = glycoloop.run(CASES / "with-empty.yaml").traces
    basal_u = traces.groupby("arm").basal_u.sum()
    assert basal_u["wrong"] / basal_u["right"] == pytest.approx(1.4, abs=0.01)


def test_a_sweep_of_lists_has_short_names_and_repeats_on_workers(tmp_path):
    study = glycoloop.run(CASES / "sweep-meals.yaml", tmp_path / "a", workers=2)
    assert study.arms == ["usual (meals=30 g 50 g 60 g)", "usual (meals=60 g 90 g 100 g)"]
    for source in (tmp_path / "a", tmp_path / "a" / "scenario.yaml"):
        assert glycoloop.run(source).views.equals(study.views)


@pytest.mark.parametrize(
    ("path", "value", "by_hand"),
    [
        ("meals.0.carbs", "20 g", {"meals": [{"at": "01:00", "carbs": "20 g"}]}),
        ("overrides.all.Vmx", "50%", {"overrides": {"all": {"Vmx": "50%"}}}),
        ("overrides.adult#001.CR", "50%", {"overrides": {"all": {"CR": "50%"}}}),
        (
            "faults.0.offset",
            "-30 mg/dL",
            {
                "faults": [
                    {"kind": "cgm-bias", "at": "01:00", "duration": "2 h", "offset": "-30 mg/dL"}
                ]
            },
        ),
    ],
)
def test_a_sweep_reaches_into_lists_and_overrides(path, value, by_hand):
    bias = {"kind": "cgm-bias", "at": "01:00", "duration": "2 h", "offset": "30 mg/dL"}
    world = {"duration": "4 h", "meals": [{"at": "01:00", "carbs": "60 g"}], "faults": [bias]}
    swept = trace("pid", **world, sweep={path: [value]})
    assert swept.plasma_mgdl.equals(trace("pid", **world | by_hand).plasma_mgdl)
    assert not swept.plasma_mgdl.equals(trace("pid", **world).plasma_mgdl)


def test_swept_profiles_may_differ_in_their_times_alone():
    days = [{"00:00": "100%", at: "130%"} for at in ("03:00", "05:00")]
    assert len(load_scenario(scenario("pid", sweep={"profile.basal": days})).arms) == 2


def test_csv_suits_spreadsheets_and_r(tmp_path):
    glycoloop.run(case("window-name", arms={"a": "basal-bolus", "b": "pid"}), tmp_path)
    header = (tmp_path / "outcomes.csv").read_text().splitlines()[0].split(",")
    assert ("'+2h_tir_pct" in header, len(set(header))) == (True, len(header))
    assert ",TRUE," in (tmp_path / "comparison.csv").read_text()
    assert pd.read_csv(tmp_path / "comparison.csv").too_few.dtype == bool


def test_fatty_meals_take_little_more_memory_than_usual_ones():
    def peak(kind):
        given = case("fatty-memory", replicates=40)
        given["meals"] = [meal | {"kind": kind} for meal in given["meals"]]
        tracemalloc.start()
        glycoloop.run(given)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak("usual") * 2 > peak("fatty")


def test_own_ranges_reach_tables_statistics_and_figures(tmp_path):
    ranges = {"pregnancy": {"from": "63 mg/dL", "to": "140 mg/dL"}}
    given = scenario(arms={"a": "basal-bolus", "b": "pid"}, meals=THREE_MEALS)
    study = glycoloop.run(
        given | {"outcomes": {"ranges": ranges, "primary": "pregnancy"}}, tmp_path
    )
    by_hand = 100 * study.traces.plasma_mgdl.between(63, 140).groupby(study.traces.arm).mean()
    assert study.summary().pregnancy_pct.tolist() == pytest.approx(by_hand.tolist())
    row = glycoloop.table(study, units="mmol/L").query("outcome == 'pregnancy_pct'").iloc[1]
    assert (row.label, row.estimate) == ("pregnancy, 3.5 to 7.8", pytest.approx(by_hand.diff().b))
    assert glycoloop.figure(study, "own-ranges").data
    assert "63 mg/dL to 140 mg/dL" in methods(Comparison(study))[0]


def test_no_events_give_an_upper_bound_and_low_runs_are_apart_from_high_ones():
    overdose = {"controller": "scripted", "boluses": [{"at": "01:00", "dose": "30 U"}]}
    arms = {"usual": "scripted", "overdose": overdose}
    study = glycoloop.run(scenario(arms=arms, cohort=["child#001", "child#002"], replicates=5))
    rates = study.rates().set_index(["arm", "outcome"])
    none, years = rates.loc["usual", "hypo_54_events"], 10 / 365.25
    assert (none.rate, none.low, none.high) == (0, 0, pytest.approx(-np.log(0.025) / years))
    low, high = (rates.loc["overdose", f"{each}_runs_pct"] for each in ("under_40", "over_600"))
    assert (low.rate, low.low) == (100, pytest.approx(100 * 0.025 ** (1 / 10)))
    assert (high.rate, high.high) == (0, pytest.approx(100 - 100 * 0.025 ** (1 / 10)))
    assert study.comparison.set_index("outcome").estimate["under_40_runs_pct"] == 100


def test_too_few_readings_show_no_non_inferiority():
    arms = {"a": "pid", "b": {"controller": "basal-bolus", "sensor": "finger-stick"}}
    outcomes = {"signal": "cgm", "non_inferiority": {"mean": "90 mg/dL"}}
    study = glycoloop.run(
        scenario(arms=arms, cohort="adults", meals=THREE_MEALS, outcomes=outcomes)
    )
    shown = [study.compare(signal=each).non_inferior.any() for each in ("plasma", "cgm")]
    assert (shown, Comparison(study).is_non_inferior("b", "mean_mgdl")) == ([True, False], False)


def test_a_windows_rate_is_per_year_of_such_days():
    meals = [{"at": "01:00", "carbs": "100 g", "announced": False}]
    windows = {"last": {"days": [4]}, "fed": {"after_meals": "4 h"}}
    study = glycoloop.run(
        scenario("pid", duration="4 d", meals=meals, outcomes={"windows": windows})
    )
    for window in ("all", "night", "last", "fed"):
        assert study.rates(window=window).set_index("outcome").rate.hyper_events == 365.25


@pytest.mark.parametrize(
    ("own", "path", "value"),
    [
        ({"sensor": "finger-stick"}, "sensor.period", "10 min"),
        ({"pump": "pens"}, "pump.increment", "1 U"),
    ],
)
def test_a_swept_option_keeps_the_arms_device(own, path, value):
    given = load_scenario(scenario({"controller": "basal-bolus"} | own, sweep={path: [value]}))
    ((key, name),), (arm,) = own.items(), given.arms.values()
    assert getattr(given.lived(arm), key).model == name


def test_an_arm_without_the_swept_entry_stands_beside_each_value():
    arms = {"a": "basal-bolus", "b": "pid", "c": {"controller": "pid", "meals": THREE_MEALS[:1]}}
    sweep = {"meals.1.carbs": ["5 g", "150 g"]}
    study = glycoloop.run(scenario(arms=arms, meals=THREE_MEALS, sweep=sweep))
    assert list(study.sweeps.by_condition().values()) == [
        [f"a (meals.1.carbs={each})", f"b (meals.1.carbs={each})", "c"] for each in ("5 g", "150 g")
    ]
    assert "speed_sd" not in methods(Comparison(study))[0]


def test_a_sweep_that_levels_the_arms_says_so():
    arms = {"a": "pid", "b": {"controller": "pid", "meals": [{"at": "07:00", "carbs": "9 g"}]}}
    given = scenario(arms=arms, meals=THREE_MEALS[:1], sweep={"meals.0.carbs": ["5 g", "50 g"]})
    assert "replaces `arms.b.with.meals.0.carbs`" in said(given)


def test_an_arm_whose_keys_move_nothing_says_so():
    arms = {
        "a": "basal-bolus",
        "b": {"controller": "basal-bolus", "overrides": {"all": {"TDI": "50%"}}},
    }
    with pytest.warns(StudyWarning, match="between the arms 'a' and 'b' had no effect"):
        glycoloop.run(scenario(arms=arms))


def test_the_methods_leave_out_what_was_replaced():
    changes = {"overrides": {"all": {"CR": "7 g/U"}}, "profile": {"carb_ratio": "8 g/U"}}
    with pytest.warns(StudyWarning):
        text = methods(Comparison(glycoloop.run(scenario("pid", duration="1 h", **changes))))[0]
    assert ("7 g/U" in text, "8 g/U" in text) == (False, True)
