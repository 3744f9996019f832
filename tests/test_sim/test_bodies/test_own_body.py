import numpy as np
import pytest
from helpers import KANDERIAN, THREE_MEALS, body_of, scenario, trace

import glycoloop
from scenarios.loader import load_scenario

OWN = {"model": KANDERIAN, "cohort": "all"}


def test_kanderians_basal_rates_are_those_of_his_equation():
    body, p = body_of(KANDERIAN)
    by_hand = [1.32, 0.49, 0.64, 2.35, 0.30, 0.34, 0.92, 0.95, 0.86, 0.53]
    assert body.basal_u_h(p) == pytest.approx(by_hand, abs=0.006)


@pytest.mark.slow
def test_it_runs_with_the_mpc_on_workers_and_is_stored_with_its_study(tmp_path):
    arms = {"usual": "basal-bolus", "mpc": "mpc"}
    world = scenario(**OWN, meals=THREE_MEALS, arms=arms, run_in={"duration": "2 d"})
    study = glycoloop.run(world, tmp_path / "out", workers=2)
    assert study.summary().tir_pct["mpc"] > 60
    assert glycoloop.run(tmp_path / "out").traces.equals(study.traces)
    assert glycoloop.figure(glycoloop.load(tmp_path / "out"), "subject#3").data


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"exercise": [{"at": "10:00", "duration": "1 h", "intensity": "50%"}]}, "`exercise`"),
        ({"variability": {"dawn": "20 mg/dL"}}, "`variability`"),
        ({"illness": [{"day": 1, "at": "10:00", "duration": "5 h"}]}, "`illness`"),
        ({"insulin": "fiasp"}, "`insulin`"),
        ({"arms": {"a": {"controller": "pid", "insulin": "fiasp"}}}, "`insulin`"),
        ({"arms": {"a": {"controller": "mpc", "glucagon": True}}}, "glucagon"),
        ({"rescue": {"glucagon": "1 mg"}}, "`rescue`"),
        ({"cohort": {"generate": 3}}, "`generate`"),
        ({"meals": [{"at": "12:00", "carbs": "50 g", "kind": "fatty"}]}, "fatty"),
    ],
)
def test_what_a_body_lacks_is_named_with_the_body(changes, named):
    with pytest.raises(glycoloop.InputError, match=f"Kanderian' has no .*{named}"):
        load_scenario(scenario(**OWN) | changes)


def test_an_ability_needs_its_method():
    boastful = type("Boastful", (type(body_of(KANDERIAN)[0]),), {"abilities": {"needs"}})
    with pytest.raises(glycoloop.InputError, match=r"claims the ability 'needs'.*`feel`"):
        load_scenario(scenario(model=boastful, cohort="all"))


def test_a_bodys_options_can_be_swept():
    swept = load_scenario(scenario(model="cambridge", sweep={"model.uptake": [2004, 2010]}))
    assert [arm.conditions(swept).body.uptake for arm in swept.arms.values()] == [2004, 2010]


def test_arms_of_different_people_are_not_paired():
    with pytest.raises(glycoloop.InputError, match="'cambridge' has other patients"):
        load_scenario(scenario(sweep={"model": ["uva-padova-2008", "cambridge"]}))
    assert (
        len(load_scenario(scenario(sweep={"model": ["uva-padova-2008", "uva-padova-2013"]})).arms)
        == 2
    )


@pytest.mark.parametrize(
    ("method", "result", "message"),
    [
        ("patients", {"name": ["a"], "age": 30}, "column 'BW'"),
        (
            "patients",
            {"name": ["a", "b"], "age": 30, "BW": [1, 2, 3]},
            "'BW' needs a number for each",
        ),
        ("steady_state", {"G": 0}, "`steady_state` must return two things"),
        ("glucose_mgdl", np.zeros(10), "`glucose_mgdl` must return two things"),
        ("derivatives", {"G": 0}, "but derivatives of"),
        (
            "derivatives",
            dict.fromkeys(["Is", "Ip", "E", "D1", "D2", "G", "Gs"], np.nan),
            "'Is' is no number",
        ),
    ],
)
def test_a_faulty_body_is_blamed(method, result, message):
    faulty = type("Faulty", (type(body_of(KANDERIAN)[0]),), {method: lambda *_: result})
    with pytest.raises(glycoloop.GlycoloopError, match=f"Faulty.*{message}"):
        trace(model=faulty, cohort="all")


@pytest.mark.parametrize(
    "people",
    [
        OWN,
        {"model": "cambridge", "cohort": {"generate": 4}},
        {"cohort": {"generate": 4}},
        {"model": "uva-padova-2013", "cohort": "children", "overrides": {"all": {"Vmx": "90%"}}},
    ],
)
def test_a_cohort_written_to_a_file_gives_the_same_results(people, tmp_path):
    world = scenario("basal-bolus", meals=THREE_MEALS, sensor="dexcom-g6") | people
    glycoloop.cohort(world).to_csv(tmp_path / "people.csv", index=False)
    again = world | {"cohort": {"file": str(tmp_path / "people.csv")}, "overrides": {}}
    assert glycoloop.run(again).traces.equals(glycoloop.run(world).traces)
