"""What a released main stored opens, whole, in every later release."""

import pandas as pd
import pytest
from helpers import DATA
from plotly.io.json import to_json_plotly

import glycoloop
from dashboard import routes
from dashboard.library import Library
from dashboard.report import render_report
from dashboard.view import View
from glycoloop import InputError

RELEASES = sorted((DATA / "released").iterdir())
MODELS = [model for release in RELEASES for model in sorted(release.glob("models/*.npz"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def assert_holds(found, stored):
    """Later releases may add columns."""
    pd.testing.assert_frame_equal(found[stored.columns], stored, check_dtype=False)


@each_release
def test_a_study_opens_whole(release):
    folder = release / "run"
    study = glycoloop.load(folder)
    assert_holds(study.views, pd.read_parquet(folder / "outcomes.parquet"))
    assert_holds(study.outcomes, pd.read_csv(folder / "outcomes.csv"))
    compared = pd.read_csv(folder / "comparison.csv", dtype={"non_inferior": "boolean"})
    compared = compared.drop(
        columns=["patients_needed", "detectable"], errors="ignore"
    )  # corrected
    assert_holds(compared[["arm", "outcome"]].merge(study.comparison), compared)
    stored = pd.read_parquet(folder / "traces")
    assert_holds(study.traces, stored.sort_values("patient", kind="stable", ignore_index=True))
    assert len(study.ecg("child#001").beats()) > 20
    assert "Time in ranges" in render_report(study)


def test_a_released_sweep_is_compared_as_it_was(tmp_path):
    folder = DATA / "released" / "3e7b73f" / "run-with-sweep"
    compared = pd.read_csv(folder / "comparison.csv", dtype={"non_inferior": "boolean"})
    compared = compared.drop(columns=["patients_needed", "detectable"])
    for study in (glycoloop.load(folder), glycoloop.run(folder, tmp_path)):
        assert_holds(study.outcomes, pd.read_csv(folder / "outcomes.csv"))
        assert_holds(compared[["arm", "outcome"]].merge(study.comparison), compared)


@each_release
def test_a_stored_scenario_still_runs_in_the_same_world(release):
    """A better controller may dose differently, so only usual care is compared."""
    stored, again = (
        study.traces.query("arm == 'usual'")
        for study in (glycoloop.load(release / "run"), glycoloop.run(release / "run"))
    )
    assert_holds(again, stored)


@each_release
@pytest.mark.parametrize("kind", ["forecast", "detect", "diary"])
def test_an_evaluation_opens_whole(release, kind):
    result = glycoloop.load(release / kind)
    assert_holds(result.scores, pd.read_csv(release / kind / "scores.csv"))
    for name in ("samples", "tests"):
        assert_holds(getattr(result, name), pd.read_parquet(release / kind / f"{name}.parquet"))
    for name in result.scores.get("model_file", []):
        assert "parameters" in glycoloop.Forecaster.load(release / kind / name).describe()


@each_release
@pytest.mark.parametrize(
    ("kind", "page", "title"),
    [
        ("run", "compare", "Time in ranges"),
        ("run", "patient", "Every arm on the same days"),
        ("run", "scenario", "study=detect"),
        ("forecast", "predictors", "Clarke error grid"),
        ("diary", "predictors", "Morning"),
        ("detect", "detectors", "Alarms through a night"),
    ],
)
def test_its_pages_are_drawn(release, kind, page, title):
    shown = to_json_plotly(routes.render(Library(release), View(page, {"study": kind})))
    assert title in shown
    assert "cannot be shown" not in shown


@pytest.mark.parametrize("file", MODELS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_model_forecasts_as_it_did(file):
    model = glycoloop.Forecaster.load(file)
    stored = pd.read_csv(file.with_name("forecasts.csv")).query("predictor == @file.stem")
    found = model.predict(pd.read_csv(file.with_name("record.csv"))).query("minute % 15 == 0")
    columns = ["forecast_mgdl", "low_mgdl", "high_mgdl"]
    assert found[columns].to_numpy() == pytest.approx(
        stored[columns].to_numpy(), abs=1e-4, nan_ok=True
    )
    assert model.describe()["parameters"] == stored.parameters.iloc[0]


@pytest.mark.parametrize("folder", sorted(DATA.glob("released/*/t*")), ids=lambda path: path.name)
def test_twins_and_tunings_open_whole(folder):
    result = glycoloop.load(folder)
    for name in ("scores", "samples", "tests"):
        assert_holds(getattr(result, name), pd.read_parquet(folder / f"{name}.parquet"))
    shown = to_json_plotly(routes.render(Library(folder), View("", {"study": "."})))
    assert "cannot be shown" not in shown
    assert result.manifest["name"] in shown


@pytest.mark.parametrize(
    "folder", sorted(DATA.glob("released/*/run-on-twins")), ids=lambda p: p.parent.name
)
def test_stored_twins_relive_their_days_as_they_did(folder):
    stored = glycoloop.load(folder)
    assert_holds(stored.traces, pd.read_parquet(folder / "traces"))
    assert_holds(stored.views, pd.read_parquet(folder / "outcomes.parquet"))
    beside = stored.scenario | {"cohort": {"twins": str(folder.with_name("twin"))}}
    for source in (folder, beside):
        assert_holds(glycoloop.run(source).traces, stored.traces)


def test_a_study_of_format_1_opens_whole():
    study = glycoloop.load(DATA / "study-format-1")
    assert (study.arms, study.patients) == (["script", "usual"], ["adult#001", "child#001"])
    assert study.trace("adult#001").query("arm == 'script'")[
        ["carbs_g", "bolus_u"]
    ].sum().tolist() == [45, 3.5]
    stored = pd.read_csv(DATA / "study-format-1" / "outcomes.csv")
    assert study.outcomes.mean_mgdl.tolist() == pytest.approx(stored.mean_mgdl.tolist())
    # Running it again need only agree to the integrator's stated accuracy.
    assert glycoloop.run(DATA / "study-format-1").traces.plasma_mgdl.tolist() == pytest.approx(
        study.traces.plasma_mgdl.tolist(), abs=0.15
    )


def test_a_model_of_format_1_opens_and_forecasts_as_it_did():
    record = pd.read_csv(DATA / "model-format-1.csv")
    found = glycoloop.Forecaster.load(DATA / "model-format-1.npz").predict(record)
    assert found.forecast_mgdl.tolist() == pytest.approx(record.forecast_mgdl.tolist(), abs=1e-3)


def test_a_newer_format_gets_a_clear_message(tmp_path, monkeypatch):
    (tmp_path / "manifest.json").write_text('{"format_version": 4}')
    with pytest.raises(InputError, match=r"format version 4.*upgrade glycoloop"):
        glycoloop.load(tmp_path)
    monkeypatch.setattr("predictors.model_file.FORMAT_VERSION", 0)
    with pytest.raises(InputError, match=r"format version 1.*upgrade glycoloop"):
        glycoloop.Forecaster.load(DATA / "model-format-1.npz")


def test_a_twin_of_format_1_opens_and_runs():
    """It stays at 150 mg/dL on 1 U/h, and its equations settle at 150 x 0.85 / 0.65 on 0.8."""
    cohort = {"twins": str(DATA / "twin-format-1")}
    arms = {"less": {"controller": "recorded", "basal": "80%"}}
    traces = glycoloop.run({"cohort": cohort, "duration": "2 d", "arms": arms}).traces
    assert traces["plasma_mgdl"].iloc[[0, -1]].tolist() == pytest.approx([150, 196.15], abs=0.05)
