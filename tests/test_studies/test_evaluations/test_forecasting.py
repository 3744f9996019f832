import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario
from test_controllers.test_mpc.test_predictors import Constant, OnSelf, Tree

import glycoloop
from glycoloop import History
from scenarios.loader import load_scenario
from studies.evaluations.subjects import simulate_subjects
from studies.evaluations.trials import Trial

SMALL = scenario(
    "basal-bolus", duration="3 d", cohort="adults", meals=THREE_MEALS, sensor="breton-2008"
)


def test_hold_last_scores_what_the_trace_says():
    found = glycoloop.forecast(SMALL, "hold-last,arx", horizons_min=[15, 30]).scores
    cgm = glycoloop.run(SMALL).trace("adult#003").cgm_mgdl.to_numpy()[576:]
    own = found.set_index(["subject", "predictor", "horizon_min"]).loc["adult#003", "hold-last", 30]
    assert own.rmse_mgdl == pytest.approx(np.sqrt(np.mean((cgm[6:] - cgm[:-6]) ** 2)))
    assert set(found.query("horizon_min == 30").samples) == {282}


@pytest.mark.parametrize("test_third", [0, 1, 2])
def test_no_test_reading_reaches_the_fit(test_third):
    history = simulate_subjects(load_scenario(SMALL))["adult#001"]
    other = replace(history, cgm_mgdl=history.cgm_mgdl + 50 * (np.arange(864) // 288 == test_third))
    first, second = (Trial("", each, 30, True).training(test_third) for each in (history, other))
    assert np.array_equal(first.history.cgm_mgdl, second.history.cgm_mgdl, equal_nan=True)
    assert np.array_equal(first.targets_mgdl, second.targets_mgdl, equal_nan=True)
    assert np.isfinite(first.history.cgm_mgdl[first.validation]).sum() == 288


def test_rotation_scores_every_third():
    assert set(glycoloop.forecast(SMALL, "arx", rotate=True).scores.samples) == {3 * 282}


def test_the_command_writes_scores_tests_and_models(command, tmp_path):
    status, output, _ = command(
        "forecast",
        "starter",
        "--predictors",
        "hold-last,{model: elm, hidden: 20}",
        "--out",
        tmp_path,
    )
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert (status, len(scores)) == (0, 22)
    assert "elm (hidden=20)" in output
    assert len(pd.read_csv(tmp_path / "tests.csv")) == 8
    assert glycoloop.Forecaster.load(tmp_path / scores.model_file[1]).describe()["parameters"] == 21
    assert glycoloop.load(tmp_path).scores.rmse_mgdl.tolist() == pytest.approx(
        scores.rmse_mgdl.tolist()
    )


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--predictors", "hdwn", "did you mean 'hdwnn'"),
        ("--predictors", "{model: elm, hiden: 3}", "did you mean 'hidden'"),
        ("--horizons", "7", "multiple of 5"),
        ("--horizons", "soon", "takes minutes"),
    ],
)
def test_wrong_options_are_named(command, tmp_path, option, value, message):
    status, _, errors = command("forecast", "starter", option, value, "--out", tmp_path / "out")
    assert (status, message in errors, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.slow
def test_the_benchmark_scores_lie_between_the_noise_floor_and_their_limits():
    scores = glycoloop.forecast("three-day-diet", "hdwnn,hdfwnn,blend").scores
    means = scores.groupby("predictor")[["rmse_mgdl", "coverage_pct"]].mean()
    assert means.rmse_mgdl.between(9.5, 13).all()
    assert means.rmse_mgdl["blend"] < 11.5
    assert means.coverage_pct["blend"] == pytest.approx(90, abs=3)


def test_a_long_gap_does_not_move_the_thirds():
    cgm = np.concatenate([np.full(200, 100.0), np.full(1000, np.nan), np.full(400, 100.0)])
    trial = Trial("", History(cgm, *np.zeros((4, len(cgm)))), 30, False)
    assert np.isfinite(trial.training(2).history.cgm_mgdl).sum() == 400


def test_any_object_is_scored_and_only_arrays_are_stored(tmp_path):
    predictors = {"tree": Tree, "on self": OnSelf, "arrays": Constant}
    result = glycoloop.forecast(SMALL, predictors, tmp_path)
    stored = result.scores.groupby("predictor").model_file.count()
    assert stored.to_dict() == {"tree": 0, "on self": 0, "arrays": 11}
    assert [note.partition(" is left out")[0] for note in result.manifest["notes"]] == [
        "tree",
        "on self",
    ]
    own = result.samples.query("predictor == 'on self'").groupby("subject").forecast_mgdl.first()
    assert own.nunique() == 11
    with pytest.raises(glycoloop.InputError, match="holds no pickle"):
        glycoloop.Forecaster.fit(Tree, glycoloop.run(SMALL).trace("adult#001")).save(
            tmp_path / "t.npz"
        )


class Memorises:
    """Forecasts 200 from a reading that it met in training, and otherwise 100."""

    history_min = 5

    def fit(self, training):
        return {"known_mgdl": training.history.cgm_mgdl}

    def predict(self, weights, recent):
        return 100.0 + 100 * np.isin(recent.cgm_mgdl, weights["known_mgdl"])


def test_a_population_never_holds_the_subject_that_it_is_scored_on(tmp_path):
    result = glycoloop.forecast(SMALL, [Memorises], tmp_path, trained_on="population")
    subjects = simulate_subjects(load_scenario(SMALL))
    for row in result.scores.itertuples():
        known_mgdl = np.load(tmp_path / row.model_file)["weights/known_mgdl"]
        met = [name for name, own in subjects.items() if np.isin(own.cgm_mgdl, known_mgdl).any()]
        assert (row.subject not in met, len(met) >= 8) == (True, True)
    assert set(result.samples.forecast_mgdl) == {100}


def test_adapting_a_population_model_to_the_person_helps():
    mixed = SMALL | {
        "cohort": ["adult#001", "adult#006", "adolescent#002", "child#001", "child#008"]
    }
    plain, adapted = (
        glycoloop.forecast(mixed, "arx", trained_on="population", adapt=on).scores.rmse_mgdl.mean()
        for on in (False, True)
    )
    assert adapted < 0.9 * plain


def test_a_saved_model_is_scored_as_it_is_and_an_adapted_one_is_saved(command, tmp_path):
    study = glycoloop.run(SMALL)
    model = glycoloop.Forecaster.fit(
        "elm", [study.trace(name) for name in study.patients[:3]], (15, 30)
    )
    model.save(tmp_path / "m.npz")
    record = study.trace("adult#009")
    scored = glycoloop.forecast(record, trained_on=tmp_path / "m.npz").samples
    expected = model.predict(record).query("horizon_min == 30").forecast_mgdl[576:-6]
    assert scored.forecast_mgdl.tolist() == expected.tolist()
    with pytest.raises(glycoloop.InputError, match=r"trained for \(15, 30\) min, and not for 60"):
        glycoloop.forecast(record, trained_on=tmp_path / "m.npz", horizons_min=60)
    (adapted := model.adapt(record)).save(tmp_path / "a.npz")
    assert (
        glycoloop.Forecaster.load(tmp_path / "a.npz")
        .predict(record)
        .equals(adapted.predict(record))
    )
    versions = [
        json.loads(np.load(tmp_path / f"{n}.npz")["header"].item())["format_version"] for n in "ma"
    ]
    assert versions == [1, 2]


def test_random_thirds_leak_and_say_so(command, tmp_path):
    line = "forecast", "starter", "--predictors", "arx", "--split", "random", "--out", tmp_path
    status, output, _ = command(*line)
    assert (status, "LEAKS" in output) == (0, True)
    assert set(pd.read_csv(tmp_path / "scores.csv").split) == {"random (leaks)"}
    trial = Trial("ann", History(np.arange(900.0) + 40, *np.zeros((4, 900))), 30, False, True)
    taught = np.isfinite(trial.training(2).targets_mgdl[0])
    assert not taught[trial.third == 2].any()
    assert taught[:-6].mean() == pytest.approx(2 / 3, abs=0.01)
    assert np.count_nonzero(np.diff(trial.third)) > 500
