import shutil

import numpy as np
import pytest
from helpers import DATA, ROOT, scenario

import glycoloop
from glycoloop import InputError, StudyWarning
from scenarios.loader import load_scenario
from scenarios.writing import as_yaml
from studies.safety.ranges import Range
from studies.safety.searching import Plan, Search
from studies.safety.varying import ranges_by_arm

SLIP = {"kind": "unlogged-insulin", "day": 1, "at": "02:00", "dose": "4%"}
WORLD = {"duration": "8 h", "sensor": "dexcom-g6", "ecg": "none", "mistakes": [SLIP]}
WORLD |= {"meals": [{"at": "01:00", "carbs": "40 g"}], "cohort": ["adult#001", "child#002"]}
WORLD |= {"arms": {"a": "pid"}}


@pytest.mark.parametrize(
    ("given", "present", "values"),
    [
        ("20g..120g", None, ["20 g", "70 g", "120 g"]),
        ("0.2..1 g/kg", "40 g", ["0.2 g/kg", "0.6 g/kg", "1 g/kg"]),
        ("-20..60", "5 mg/dL", ["-20 mg/dL", "20 mg/dL", "60 mg/dL"]),
        ("30 min..2.5 h", None, ["30 min", "90 min", "150 min"]),
        ("0..1 h late", True, ["0 min late", "30 min late", "60 min late"]),
        ("22:00..02:00", None, ["22:00", "00:00", "02:00"]),
        (("70%", "130 %"), None, ["70%", "100%", "130%"]),
        ("90 mg/dL..10 mmol/L", None, ["90 mg/dL", "135.1 mg/dL", "180.16 mg/dL"]),
        ((0.5, 1), 1.17, [0.5, 0.75, 1]),
    ],
)
def test_a_range_is_written_as_its_key_is(given, present, values):
    assert [Range.read("k", given, present).at(share) for share in (0, 0.5, 1)] == values


@pytest.mark.parametrize("where", [(0.3, 0.62), (1, 0.45), (0, 1)], ids=str)
def test_the_search_finds_the_deeper_of_two_pits_in_one_patient_of_many(where):
    depths, counted = np.linspace(20, 30, 33), []

    def measure(points, rows):
        counted.append(len(points) * len(rows))
        near, decoy = (((points - each) ** 2).sum(axis=1)[:, None] for each in (where, (0.7, 0.1)))
        return 100 - depths[rows] * np.maximum(np.exp(-near / 0.1), 0.6 * np.exp(-decoy / 0.1))

    lowest = []
    search = Search(lambda *at: lowest.append(own := measure(*at)) or own, 2, 33, seed=0)
    search.run(Plan.within(2, 33, 1, None))
    assert min(each.min() for each in lowest) < 70.5
    assert sum(counted) < 21 * 21 * 33 / 10


@pytest.mark.parametrize("runs", [66, 100, 400, 5000])
def test_a_plan_keeps_within_the_runs_that_it_is_given(runs):
    assert 0.5 * runs < Plan.within(3, 33, 2, runs).runs(33, 2) <= runs


def test_the_worst_of_a_sweep_is_found_and_its_scenario_shows_it_again(tmp_path, command):
    world = WORLD | {"duration": "14 h", "replicates": 2}
    late = [{"kind": "occlusion", "day": 1, "at": "13:45", "duration": "10 min"}]
    (file := tmp_path / "s.yaml").write_text(as_yaml(world | {"faults": late}))
    vary = ["--vary", "mistakes.0.at=00:00..04:00", "--runs", "80"]
    status, said, _ = command("worst-case", file, *vary, "--out", tmp_path / "w")
    times = [f"0{k // 60}:{k % 60:02}" for k in range(0, 241, 15)]
    swept = glycoloop.run(world | {"sweep": {"mistakes.0.at": times}}).select()
    case = glycoloop.load(tmp_path / "w").scores.iloc[0]
    assert (status, case.patient) == (0, swept.patient[swept.min_mgdl.idxmin()])
    assert case.plasma_mgdl == pytest.approx(swept.min_mgdl.min(), abs=2)
    assert case.runs <= 80
    again = glycoloop.run(tmp_path / "w" / "worst.yaml")
    assert again.select().min_mgdl.min() == case.plasma_mgdl
    assert again.patients == [case.patient]
    assert (again.scenario["faults"], len(again.scenario["mistakes"])) == ([], 1)
    assert again.duration_min <= case.minute + 120 < 14 * 60
    assert "Not needed for it: " in said


def test_a_safeguard_stays_although_the_run_would_go_lower_without_it():
    found = glycoloop.worst_case(WORLD | {"rescue": {"below": "90 mg/dL"}}, runs=2)
    assert "rescue" in found.manifest["cases"]["a"]["scenario"]
    assert found.scores.plasma_mgdl[0] == pytest.approx(found.tests.plasma_mgdl.min(), abs=0.5)


def test_the_highest_of_each_arm_with_generated_people_and_a_file_of_ones_own(tmp_path):
    shutil.copy(ROOT / "examples" / "proportional.py", tmp_path / "mine.py")
    arms = {"mine": "mine.py:Proportional", "pid": "pid"}
    given = WORLD | {"cohort": {"generate": 3}, "arms": arms, "mistakes": []}
    (tmp_path / "s.yaml").write_text(as_yaml(given | {"overrides": {"children": {"Vmx": "90%"}}}))
    vary = {"meals.0.carbs": "10..90", "meal_bolus": "50..100%"}
    glycoloop.worst_case(tmp_path / "s.yaml", tmp_path / "w", vary=vary, highest=True, runs=30)
    (tmp_path / "mine.py").unlink()
    found = glycoloop.load(tmp_path / "w")
    cases = found.scores.set_index("arm")
    assert found.scores.plasma_mgdl.is_monotonic_decreasing
    assert cases["meals.0.carbs"].tolist() == ["90 g"] * 2
    assert (cases.meal_bolus["pid"], cases.meal_bolus.isna()["mine"]) == ("50%", True)
    for _, case in cases.iterrows():
        assert glycoloop.run(tmp_path / "w" / case.file).select().max_mgdl[0] == case.plasma_mgdl
        assert case.plasma_mgdl == pytest.approx(case.searched_mgdl, abs=0.5)


def test_twins_can_be_searched(tmp_path):
    given = scenario("pid", cohort={"twins": str(DATA / "released/3e7b73f/twin")}, mistakes=[SLIP])
    found = glycoloop.worst_case(given, tmp_path, vary={"mistakes.0.dose": "1..8%"}, runs=8)
    assert found.scores["mistakes.0.dose"][0] == "8%"
    assert glycoloop.run(tmp_path / "worst.yaml").select().min_mgdl.min() == pytest.approx(
        found.scores.plasma_mgdl[0]
    )


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"meals.3.carbs": "1..2"}, "meals.3.carbs: no arm has this entry"),
        ({"targt": "90..120"}, "did you mean 'target'"),
        ({"meals.0.carbs": "20 g"}, "expected LOW..HIGH"),
        ({"meals.0.carbs": "90..20"}, "must lie below the second"),
        ({"meals.0.carbs": "20 g..1 g/kg"}, "both ends need the same unit"),
        ({"meals.0.carbs": "20..2000"}, "meals.0.carbs: expected carbohydrate from 0 g to 1000 g"),
        ({"mistakes.0.at": "02:00..09:00"}, "would fall after the run ends"),
        ({"duration": "1..2 h"}, "the same hours"),
    ],
)
def test_a_wrong_range_is_refused_before_any_run(vary, said):
    with pytest.raises(InputError, match=said):
        glycoloop.worst_case(WORLD, vary=vary)


def test_a_key_that_changes_nothing_gets_a_warning():
    with pytest.warns(StudyWarning) as said:
        glycoloop.worst_case(WORLD, vary={"lapses.late_by": "10..60 min"}, runs=12)
    before, after = (str(each.message) for each in said)
    assert before.startswith("with lapses.late_by = 10 min: lapses.late_by: this has no effect")
    assert "no varied key changed" in after


def test_only_a_key_that_takes_whole_numbers_is_held_to_them():
    program = {"controller": "program", "command": ["true"], "options": {"gain": 1}}
    given = load_scenario(WORLD | {"duration": "9 d", "arms": {"a": program}})
    vary = {"options.gain": "1..2", "mistakes.0.day": "1..8", "meals.0.duration": "5..30 min"}
    values = [each.at(0.5) for each in ranges_by_arm(given, vary)[0]["a"]]
    assert values == [1.5, 4, "18 min"]
