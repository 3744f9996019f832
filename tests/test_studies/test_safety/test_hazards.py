import hashlib
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, KANDERIAN, ROOT, dask_cluster, scenario

import glycoloop
from glycoloop import Dose, InputError, StudyWarning, Traits
from scenarios.hazards import HazardList
from scenarios.writing import as_yaml

FEW = ["adult#001", "adolescent#002", "child#003"]
WORLD = {"duration": "1 d", "cohort": FEW, "sensor": "dexcom-g6", "ecg": "none"}
SOME = ["bolus-doubled", "sensor-70-high", "no-insulin-for-a-day", "restart-in-a-high"]
SHOWN_BY = {
    "no cap": "sensor-spike-after-a-meal",
    "stale": "readings-stop-in-a-high",
    "twice": "bolus-doubled",
}


class Careful:
    """It corrects by the reading, within a cap on insulin on board. It can be given a flaw."""

    traits = Traits(closes_the_loop=True, period_min=5)

    def __init__(self, flaw: str = ""):
        self.flaw = flaw

    def start(self, setup):
        return {"own": setup.profile, "on_board_u": np.zeros(setup.lanes)}

    def decide(self, seen, state):
        own = state["own"]
        extra_u = seen.bolus_u + seen.basal_u - own.basal_u_h / 12 * (seen.minute > 0)
        state["on_board_u"] = np.maximum(0.98 * state["on_board_u"] + extra_u, 0)
        level_mgdl = seen.cgm_mgdl if self.flaw == "stale" else seen.recent_cgm_mgdl(15)
        excess_mgdl = np.nan_to_num(level_mgdl - 160).clip(0)
        more_u = excess_mgdl * own.daily_insulin_u / 1800 / 18
        if self.flaw != "no cap":
            more_u *= state["on_board_u"] < 0.07 * own.daily_insulin_u
        meal_u = seen.announced_g / own.carb_ratio_g_u * (2 if self.flaw == "twice" else 1)
        return Dose(own.basal_u_h * ~(level_mgdl < 90) + 12 * more_u, meal_u)


@pytest.fixture(scope="module")
def flawed():
    flaws = ("", "no cap", "stale", "twice")
    arms = {flaw or "sound": {"controller": Careful, "flaw": flaw} for flaw in flaws}
    return glycoloop.hazards(WORLD | {"cohort": "all", "arms": arms}, only=[*SHOWN_BY.values()])


@pytest.mark.parametrize(("arm", "hazard"), SHOWN_BY.items())
def test_a_planted_flaw_stands_out(flawed, arm, hazard):
    cells = flawed.tests.set_index(["hazard", "arm"]).loc[hazard]
    assert (cells.worse_than_pump[arm], cells.worse_in[arm]) == (True, "hypoglycaemia")
    assert cells.mean_severity[arm] >= cells.mean_severity["sound"] + 1
    worse = flawed.tests.groupby("arm").severe_runs.sum()
    assert worse[arm] > worse["sound"]


def test_the_built_in_list_has_every_kind_and_each_hazard_does_something():
    listed = HazardList.read().hazards
    assert len(listed) >= 40
    assert len({each.kind for each in listed.values()}) == 9
    with pytest.warns(StudyWarning, match="changed no run in any arm: clock-wrong$"):
        found = glycoloop.hazards(WORLD | {"arms": {"a": "pid"}}, workers=1)  # it has no clock
    assert len(found.manifest["warnings"]) == 1


def test_the_worst_hazards_come_first_and_each_cell_has_its_worst_run(flawed):
    worst = flawed.tests.groupby("hazard", sort=False).severity.max()
    assert worst.is_monotonic_decreasing
    shown = flawed.samples.query("run == 'with the hazard' and hazard == 'bolus-doubled'")
    runs = flawed.scores.query("hazard == 'bolus-doubled' and severity >= 2")
    for arm, own in runs.groupby("arm"):
        deepest = own.sort_values(["severity", "lbgi"]).iloc[-1]
        trace = shown[(shown.arm == arm) & (shown.minute >= 60)]
        assert set(trace.patient) == {deepest.patient}
        assert trace.plasma_mgdl.min() == deepest.min_mgdl


def test_a_pair_is_two_plain_runs_on_the_scenarios_devices_and_without_its_life():
    life = {"rescue": True, "meals": [{"at": "13:00", "carbs": "99 g"}], "insulin": "fiasp"}
    found = glycoloop.hazards(WORLD | life | {"arms": {"a": "pid"}}, only="bolus-tripled")
    day = {"start": "11:00", "duration": "9 h", "initial_glucose": "110 mg/dL", "insulin": "fiasp"}
    day |= {"meals": [{"at": "12:00", "carbs": "0.7 g/kg"}], "outcomes": {"from": "1 h"}}
    slip = [{"kind": "wrong-bolus", "at": "12:00", "duration": "5 min", "gain": "300%"}]
    for column, mistakes in (("min_mgdl", slip), ("without_min_mgdl", [])):
        arms = {"pump alone": "basal-bolus", "a": "pid"}
        plain = glycoloop.run(WORLD | day | {"arms": arms, "mistakes": mistakes}).select()
        assert found.scores[["arm", "patient"]].equals(plain[["arm", "patient"]])
        assert found.scores[column].tolist() == plain.min_mgdl.tolist()


def test_insulin_lack_is_judged_by_what_arrives_and_by_the_right_basal():
    given = WORLD | {"arms": {"pump": "basal-bolus"}, "pump": "ideal"}
    found = glycoloop.hazards(given, only=["no-insulin-for-a-day", "needs-lowered"])
    stopped_h, lowered_h = found.scores.dka_index_h.to_numpy().reshape(2, 3)
    assert (stopped_h == 23 - 1.25).all()  # half is left after 75 min: see the test of the curve
    assert (lowered_h > 2).all()  # a quarter of the right basal, though all that the pump has set
    assert found.manifest["arms"] == ["pump"]


def test_the_pump_alone_has_a_pump_and_boluses_whatever_the_scenario_says():
    plain = glycoloop.hazards(scenario("pid"), only="meal-overstated").scores
    given = scenario("pen", pump="pens", announced=False, meals=[{"at": "08:00", "carbs": "9 g"}])
    found = glycoloop.hazards(given, only="meal-overstated").scores
    assert found.iloc[0].equals(plain.iloc[0])
    assert found.had_effect.tolist() == [True, False]  # that arm is told of no meal


def test_each_body_of_a_sweep_has_its_own_pump():
    arms, sweep = {"pump": "basal-bolus", "pid": "pid"}, {"overrides.all.Vmx": ["100%", "250%"]}
    found = glycoloop.hazards(scenario(arms=arms, sweep=sweep), only="bolus-doubled")
    names = found.manifest["arms"]
    assert [found.manifest["pump_alone"][each] for each in names] == names[:2] * 2
    assert not found.tests.worse_than_pump[:2].any()


def test_a_wrong_setting_comes_on_top_of_the_scenarios_own():
    def lowest_mgdl(basal, column):
        given = scenario("basal-bolus", therapy_error={"basal": basal})
        return glycoloop.hazards(given, only="basal-doubled").scores[column][0]

    assert lowest_mgdl("30%", "min_mgdl") == lowest_mgdl("160%", "without_min_mgdl")


def test_a_stopped_battery_resumes_to_the_same_result_on_workers(tmp_path):
    given, counts = WORLD | {"arms": {"a": "pid"}}, []

    def stop(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        glycoloop.hazards(given, tmp_path, only=SOME, progress=stop)
    with pytest.raises(InputError, match="cannot resume"):
        glycoloop.hazards(given | {"seed": 1}, tmp_path, only=SOME, resume=True)
    count = {"progress": lambda done, _: counts.append(done)}
    glycoloop.hazards(given, tmp_path, only=SOME, resume=True, workers=2, **count)
    assert counts == [2, 3, 4]
    stored, whole = glycoloop.load(tmp_path), glycoloop.hazards(given, only=SOME)
    for name in ("scores", "tests", "samples"):
        pd.testing.assert_frame_equal(getattr(stored, name), getattr(whole, name), check_exact=True)


@pytest.mark.slow
def test_dask_gives_the_same(tmp_path):
    given = WORLD | {"arms": {"a": f"{ROOT / 'examples' / 'proportional.py'}:Proportional"}}
    with dask_cluster(tmp_path) as (address, _):
        found = glycoloop.hazards(given, only=SOME, scheduler=address)
    assert found.scores.equals(glycoloop.hazards(given, only=SOME).scores)


def test_firmware_gives_what_its_law_in_python_does_and_is_named_by_its_digest(tmp_path, command):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    folder = shutil.copytree(ROOT / "examples" / "programs", tmp_path / "programs")
    build = (folder / "programs.yaml").read_text().splitlines()[0].partition("First: ")[2]
    subprocess.run(build.split(), cwd=folder, check=True)
    arms = {"python": "law.py:Law", "c": {"controller": "program", "command": ["./firmware"]}}
    (folder / "s.yaml").write_text(as_yaml(WORLD | {"arms": arms}))
    only = [word for name in SOME for word in ("--only", name)]
    status, said, _ = command("hazards", folder / "s.yaml", *only, "--out", tmp_path / "out")
    assert (status, "conformity with no regulation" in said) == (0, True)
    runs = pd.read_csv(tmp_path / "out" / "hazards.csv")
    assert ",".join(list(runs)[:7]) == "hazard,arm,patient,min_mgdl,lbgi,dka_index_h,severity"
    in_python, in_c = (runs.lbgi[runs.arm == arm].tolist() for arm in arms)
    assert in_c == pytest.approx(in_python)
    report = (tmp_path / "out" / "report.html").read_text()
    for file in ("firmware", "law.py"):
        assert hashlib.sha256((folder / file).read_bytes()).hexdigest() in report


def own_list(tmp_path, text):
    (file := tmp_path / "mine.yaml").write_text(text)
    return glycoloop.hazards(scenario("pid"), hazard_list=file)


def test_a_list_can_be_copied_and_extended(tmp_path, command):
    _, copy, _ = command("hazards", "--print-list")
    text = copy + "  mine: {day: night, with: {therapy_error: {basal: 200%}}}\n"
    (file := tmp_path / "mine.yaml").write_text(text)
    only = ["mine", "basal-doubled"]
    found = glycoloop.hazards(scenario("basal-bolus"), hazard_list=file, only=only)
    assert found.scores.lbgi[1] > found.scores.lbgi[0] > 0
    assert found.manifest["list_digest"] == hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "mine.yaml:1: the file is empty; expected `hazards`"),
        ("hazards: {a: {day: lunsh, with: {rescue: true}}}", "did you mean 'lunch'"),
        ("hazards:\n  a:\n    day: lunch", ":2: hazards.a.with: this key is required"),
        (
            "hazards:\n a:\n  day: lunch\n  with: {faults: [{kind: x}]}",
            r":4: hazards.a.with.faults",
        ),
        ("hazards: {a: {day: lunch, with: {therapy: titrated}}}", "are the scenario's"),
        ("hazards: {a: {day: lunch, with: {duration: 2 h}}}", "add a day of your own"),
        (
            "days: {d: {duration: 1 h, warm_up: 1 h}}\nhazards: {a: {day: d, with: {rescue: yes}}}",
            "days.d.warm_up: this leaves nothing to score",
        ),
    ],
)
def test_a_wrong_list_is_refused_at_its_line(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        own_list(tmp_path, text)


def test_what_cannot_take_effect_gets_a_warning(tmp_path):
    never = {"faults": [{"kind": "occlusion", "at": "03:00", "duration": "1 h"}]}
    with pytest.warns(StudyWarning, match=r"hazards.a.with.faults\[0\]: this never happens"):
        own_list(tmp_path, json.dumps({"hazards": {"a": {"day": "lunch", "with": never}}}))
    with pytest.warns(StudyWarning, match="faults: no hazard's day has this"):
        glycoloop.hazards(scenario("pid", **never), only="priming")
    with pytest.warns(StudyWarning, match="'arm' lives the hazards' days without its own `rescue`"):
        glycoloop.hazards(scenario({"controller": "pid", "rescue": True}), only="priming")
    given = scenario("pid", model=KANDERIAN, cohort=["subject#1"])
    with pytest.warns(StudyWarning, match="'exercise-not-announced' is left out.*has no exercise"):
        found = glycoloop.hazards(given, only=["exercise-not-announced", "priming"])
    assert set(found.scores.hazard) == {"priming"}


def test_twins_and_unknown_names_are_refused():
    with pytest.raises(InputError, match="twins live their recorded days"):
        glycoloop.hazards(scenario("pid", cohort={"twins": str(DATA / "released/3e7b73f/twin")}))
    with pytest.raises(InputError, match="did you mean 'priming'"):
        glycoloop.hazards(scenario("pid"), only="primin")
