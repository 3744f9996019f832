import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from scenarios.loader import load_scenario
from sim.bodies.uva_padova.body import UvaPadova2008
from sim.patients.meal_test import meal_response_mgdl


def cohort(choice, **more):
    return load_scenario(scenario(cohort=choice, **more)).patients


@pytest.fixture(scope="module")
def thousand():
    return cohort({"generate": 1000})


def test_generated_patients_resemble_the_public_ones(thousand):
    def figures(patients):
        response = meal_response_mgdl(UvaPadova2008(), patients.values, np.zeros(len(patients)))
        return np.log(
            [
                patients.values["BW"],
                patients.profile(UvaPadova2008()).basal_u_h,
                response.max(axis=0) - response[0],
            ]
        )

    new, public = figures(thousand), figures(cohort("all").take(range(30)))
    assert np.median(new, axis=1) == pytest.approx(np.median(public, axis=1), abs=0.1)
    assert new.std(axis=1) == pytest.approx(public.std(axis=1), rel=0.2)
    assert np.abs(new[:, :, None] - public[:, None]).max(axis=0).min() > 1e-3


def test_a_titrated_bolus_is_safe_and_no_larger_one_is_needed(thousand):
    values = thousand.values
    response, stronger = (
        meal_response_mgdl(UvaPadova2008(), values, k * 50 / values["CR"]) for k in (1, 1.02)
    )
    assert response.min() >= 89
    assert ((stronger[18] < values["Gb"]) | (stronger.min(axis=0) < 90)).all()
    assert values["CR"].max() <= 40


def test_a_generated_patient_depends_on_name_and_seed_alone(thousand):
    alone = cohort({"generate": 2, "group": "children"})
    row = thousand.names.index("child#g0002")
    assert all(alone.values[name][1] == column[row] for name, column in thousand.values.items())
    assert (
        cohort({"generate": 2, "group": "children"}, seed=9).values["BW"][1]
        != alone.values["BW"][1]
    )


@pytest.mark.parametrize(
    "text",
    [
        "name,like,BW,CR\nRené,adult#001,80.5,\n",
        "My patients\n\n BW ; Name ;LIKE;cr\r\n80,5;René;Adult#001;\r\n;;;\r\n",
        "name\tlike\tBW\nRené\tadult#001\t80.5 kg\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_cohort_file_in_any_dialect(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    found = cohort({"file": str(tmp_path / "p.csv")})
    assert (found.names, found.groups) == (("René",), ("adult",))
    assert (found.values["BW"][0], found.values["CR"][0]) == (80.5, 10)


def test_a_file_without_therapy_is_titrated_and_travels_with_its_study(tmp_path, thousand):
    table = pd.DataFrame({"name": thousand.names, **thousand.values})[:3]
    table.drop(columns=["CR", "CF", "TDI"]).to_csv(tmp_path / "p.csv", index=False)
    choice = {"file": str(tmp_path / "p.csv")}
    assert cohort(choice).values["CR"].tolist() == table.CR.tolist()
    first = glycoloop.run(
        scenario("basal-bolus", cohort=choice, meals=THREE_MEALS), tmp_path / "out"
    )
    (tmp_path / "p.csv").unlink()
    assert glycoloop.run(tmp_path / "out").traces.equals(first.traces)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,like,weight\na,adult#001,70", "p.csv:1: unknown column 'weight'"),
        ("name,like,BW\na,adult#001,heavy", "p.csv:2: BW: expected a number in kg"),
        ("name,like,BW\na,adult#001,70000", "needs BW from 5 to 300 kg"),
        ("name,group,BW\na,adult,70", "p.csv:2: Gb is missing"),
        ("name,like\na,adult#001\na,adult#002", "p.csv:3: each patient needs a name of their own"),
        ("name,like,BW\na,adult#001,70,5", "more cells than the header"),
    ],
)
def test_a_wrong_cohort_file_is_refused(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(glycoloop.InputError, match=message):
        cohort({"file": str(tmp_path / "p.csv")})


def test_a_sweep_expands_the_arms_that_have_the_setting():
    sweep = {"insulin_feedback": [0, 1], "sensor.period": ["5 min", "15 min"]}
    study = glycoloop.run(
        scenario(arms={"a": "basal-bolus", "b": "pid"}, sweep=sweep, sensor="breton-2008")
    )
    assert study.traces.groupby("arm", sort=False).size().to_dict() == {
        "a (sensor.period=5 min)": 288,
        "a (sensor.period=15 min)": 96,
        "b (insulin_feedback=0, sensor.period=5 min)": 288,
        "b (insulin_feedback=0, sensor.period=15 min)": 96,
        "b (insulin_feedback=1, sensor.period=5 min)": 288,
        "b (insulin_feedback=1, sensor.period=15 min)": 96,
    }
    assert study.outcomes.insulin_u_day[2] != study.outcomes.insulin_u_day[4]


def test_an_arms_own_conditions_equal_the_same_in_a_scenario():
    changes = {"sensor": "dexcom-g6", "therapy_error": {"basal": "20%"}}
    shared = {"meals": THREE_MEALS, "run_in": {"duration": "2 d"}}
    arms = {"first": "mpc", "arm": {"controller": "mpc", "with": changes}}
    within = glycoloop.run(scenario(arms=arms, **shared)).traces.query("arm == 'arm'")
    assert within.reset_index(drop=True).equals(
        glycoloop.run(scenario("mpc", **shared, **changes)).traces
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweep": {"taget": ["100 mg/dL"]}}, "sweep.taget: .*did you mean 'target'"),
        ({"sweep": {"target": ["100 mg/dL", 6]}}, r"sweep.target\[1\]: 6 has no unit"),
        ({"sweep": {"sensor.period": ["1 h"]}}, r"sweep.sensor.period\[0\]: .* to 15 min"),
        (
            {"arms": {"a": {"controller": "pid", "with": {"duration": "2 d"}}}},
            "arms.a.with.duration",
        ),
        ({"arms": {"a": {"controller": "pid", "detecter": "elm"}}}, "did you mean 'detector'"),
        ({"arms": {"a": {"controller": "mpc", "detector": "elm"}}, "ecg": "none"}, "needs an ECG"),
        (
            {"faults": [{"kind": "cgm-bias", "at": "01:00", "duration": "1 h"}]},
            "offset: this key is required",
        ),
        ({"cohort": {"generate": 10**6}, "replicates": 100}, "the limit is 10,000,000"),
    ],
)
def test_wrong_arms_are_refused(changes, message):
    with pytest.raises(glycoloop.InputError, match=message):
        load_scenario(scenario("pid") | changes)


def test_a_swept_pen_stays_a_pen():
    arms = load_scenario(scenario("pen", sweep={"pump.increment": ["2 U"]}))
    (arm,) = arms.arms.values()
    assert arm.conditions(arms).pump.model_dump() == {"model": "pens", "increment": "2 U"}
