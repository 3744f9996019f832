from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario

import glycoloop
from base.settings.plugins import plugin_named
from glycoloop import History
from scenarios.loader import load_scenario
from studies.evaluations.forecasting import Trial
from studies.evaluations.subjects import simulate_subjects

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
    history = simulate_subjects(load_scenario(SMALL))["adult#001"]
    score, _, _ = Trial("", history, 30, True).run("arx", plugin_named("predictor", "arx"))
    assert score["samples"] == 3 * 282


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
