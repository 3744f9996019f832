"""What pages say, without a browser."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario
from plotly.io.json import to_json_plotly

import glycoloop
from dashboard import routes, style
from dashboard.library import Library
from dashboard.notes import Request
from dashboard.pages import patient, predictors
from dashboard.view import View
from dashboard.work import preparing
from dashboard.work.kinds import in_words
from studies.outcomes.units import Units
from studies.results import detectors, tuning
from studies.results.evaluation import Evaluation
from studies.results.record import Record, load_record, store_record

PAGES = preparing.Pages(None, None)


def text(parts):
    return to_json_plotly(parts).replace("\\u002f", "/")


def test_deleting_takes_what_was_written_and_leaves_the_rest(tmp_path):
    for name in ("plain", "shared"):
        glycoloop.run(scenario(duration="1 h"), tmp_path / name)
    (tmp_path / "shared" / "notes.txt").write_text("mine")
    manifest = json.loads((tmp_path / "plain" / "manifest.json").read_text())
    manifest["files"].append("../shared/notes.txt")
    (tmp_path / "plain" / "manifest.json").write_text(json.dumps(manifest))
    for name in ("plain", "shared"):
        Library(tmp_path).delete(tmp_path / name)
    assert [each.name for each in tmp_path.rglob("*")] == ["shared", "notes.txt"]


@pytest.mark.parametrize("kind", ["forecast--predictors", "detect--detectors"])
def test_an_option_can_name_no_code(tmp_path, kind):
    (tmp_path / "code.py").write_text("raise SystemExit")
    options = {kind: f"{tmp_path / 'code.py'}:X"}
    request = Request(work=kind.partition("--")[0], text=json.dumps(scenario()), options=options)
    with pytest.raises(glycoloop.InputError, match="not allowed here"):
        preparing.prepared(request, Library(tmp_path), PAGES)


def test_a_stopped_run_from_the_command_line_resumes_unless_it_needs_code(tmp_path):
    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    (tmp_path / "mine.py").write_text(
        "import glycoloop\nclass Mine:\n    def start(self, setup): pass\n"
        "    def decide(self, seen, state): return glycoloop.Dose(1.0)\n"
    )
    for name, arm in (("ours", "pid"), ("theirs", f"{tmp_path / 'mine.py'}:Mine")):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr("studies.results.writing.StudyWriter.finish", lambda _: stop(1, 1))
            glycoloop.run(scenario(arm, duration="1 h"), tmp_path / name)
    library = Library(tmp_path)
    assert [each.state for each in library.entries()] == ["interrupted"] * 2
    preparing.resumed(tmp_path / "ours", library, PAGES).do(out=tmp_path / "ours", resume=True)
    assert library.named("ours").state == "done"
    with pytest.raises(glycoloop.InputError, match=r"plug-in files.*--resume"):
        preparing.resumed(tmp_path / "theirs", library, PAGES)


def test_a_message_asks_for_a_control_in_place_of_a_flag():
    said = "name them with --columns time=NAME,cgm=NAME; give --timezone"
    assert in_words(said) == "name them with the fields under 'Columns'; give 'Timezone'"


def test_levels_in_a_sentence_follow_the_units():
    said = (
        "a mean of 180 mg/dL, within 54 to 72.1 mg/dL; read as mg/dL; below 40 mg/dL (2.2 mmol/L)"
    )
    assert Units("mmol/L").translated(said) == (
        "a mean of 10.0 mmol/L, within 3.0 to 4.0 mmol/L; read as mg/dL; below 2.2 mmol/L"
    )


def test_small_values_get_the_digits_that_tell_them_apart():
    close = [0.101, 0.102, 0.104, 0.098]
    assert Units().telling_apart("below_54_pct", close).written("below_54_pct", 0.101) == "0.101"
    assert Units().telling_apart("below_54_pct", [0.1, 0.2]).written("below_54_pct", 0.1) == "0.10"


def test_no_two_arms_share_a_colour():
    assert len({style.colour(index) for index in range(100)}) == 100


def test_a_forecast_is_drawn_on_the_clock_of_its_scenario():
    dinner = [{"at": "19:00", "carbs": "90 g", "announced": False}]
    given = scenario("basal-bolus", duration="6 d", start="18:00", meals=dinner, sensor="ideal")
    card = predictors.page(glycoloop.forecast(given, "hold-last"), View())[-1]
    figure = card.children[2].children.figure
    readings, times = figure["data"][-2], figure["layout"]["xaxis"]
    noon_min = times["tickvals"][times["ticktext"].index("12:00")]
    steepest_min = readings["x"][np.nanargmax(np.diff(readings["y"]))]
    assert 19 <= (12 + (steepest_min - noon_min) / 60) % 24 < 20


def test_the_reasons_give_what_the_pump_gave():
    blocked = [{"kind": "occlusion", "at": "06:00", "duration": "3 h"}]
    given = scenario("mpc", meals=THREE_MEALS, faults=blocked, run_in={"duration": "1 d"})
    study = glycoloop.run(given)
    asked_u = study.explain("adult#001", 420).bolus_u
    said = text(patient.moment(study, View("patient", {"minute": "420"})))
    assert asked_u > 1
    assert "gave 0.00 U as a bolus" in said
    assert f"asked for a bolus of {asked_u:.2f} U" in said


def test_a_tuning_shows_its_objective_and_why_a_better_trial_lost(tmp_path, command):
    line = "tune", "starter", "--objective", "cv", "--trials", 3, "--patients", 3
    printed = command(*line, "--out", tmp_path)[1]
    tuned = glycoloop.load(tmp_path)
    change = "from {:.1f} to {:.1f}".format(*tuned.scores.cv_pct)
    assert change in printed
    assert change in text(routes.render(Library(tmp_path), View("tuning")))
    tried = pd.DataFrame({"below_70_pct": [1.8, 1, 1], "over_limit_pct": [0.6, 0, 0]})
    made_up = Evaluation(tuned.manifest, tuned.scores, tried.assign(chosen=[False, True, False]))
    over, won, behind = tuning.why_each_lost(made_up, Units())
    assert "1.80% below 70 mg/dL comes to 2.60%" in over
    assert (won, "no better" in behind) == ("It won.", True)


@pytest.mark.parametrize(
    ("ci_low", "words"), [(0.01, "ahead of every other"), (-0.01, "not shown to be ahead of a")]
)
def test_the_best_detector_comes_first_and_is_tested_against_the_others(ci_low, words):
    scores = pd.DataFrame({"detector": ["a", "b", "cgm"], "auc": [0.7, 0.8, 0.99]})
    scores = scores.assign(yardstick=[False, False, True], beats_clock=True, beats_always_on=True)
    tests = pd.DataFrame([{"score": "auc", "first": "b", "second": "a", "ci_low": ci_low}])
    assert detectors.best_first(scores).detector.tolist() == ["b", "a", "cgm"]
    assert words in detectors.answer(Evaluation({}, scores, pd.DataFrame(), tests))


def test_files_of_two_periods_are_counted_once_and_named_after_their_person(tmp_path):
    # The 5-minute readings cover the night on which Europe's clocks go back.
    spans = {"libre 花子": ("2024-09-01", 4800, "15min"), "花子_g6": ("2024-10-26", 600, "5min")}
    for name, (start, count, period) in spans.items():
        times = pd.date_range(start, periods=count, freq=period)
        table = pd.DataFrame({"time": times, "cgm_mgdl": 100 + np.arange(count) % 50})
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    record = Record.read(sorted(tmp_path.glob("*.csv")))
    store_record(record, folder := Library(tmp_path).new_folder(record.name))
    assert (folder.name, load_record(folder).table.cgm_mgdl.count()) == ("花子-1", 5400)
    assert glycoloop.read_record(next(folder.glob("*.csv"))).cgm_mgdl.count() == 5400
    said = text(routes.render(Library(tmp_path), View("record", {"units": "mmol/L"})))
    assert "5,400 readings on 53 day(s), within 58" in said
    assert "mean 6.9 mmol/L" in said
