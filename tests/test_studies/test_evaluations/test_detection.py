from collections import Counter

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, scenario

import glycoloop
from scenarios.loader import load_scenario

NIGHTS = load_scenario("nocturnal-hypo").resolved() | {"replicates": 2}


def test_detect_writes_scores_for_half_of_each_group(command, tmp_path):
    status, output, _ = command(
        "detect", "nocturnal-hypo", "--detectors", "elm,fr", "--out", tmp_path
    )
    assert (status, "the clock alone predicts" in output) == (0, True)
    assert "Better than both always-on and clock: none" in output
    assert "fr, on standardised inputs: (" in output
    result, scores = glycoloop.load(tmp_path), pd.read_csv(tmp_path / "scores.csv")
    training, test = set(result.manifest["training_patients"]), set(result.samples.patient)
    assert (len(training), len(test), training & test) == (17, 16, set())
    assert scores.detector.tolist() == ["elm", "fr", "always-on", "clock", "cgm"]
    assert 0.55 < scores.auc[0] < 0.8
    assert scores.false_alarms_per_night.idxmax() == 2


@pytest.mark.parametrize("seed", range(3))
def test_each_age_group_is_halved(seed):
    result = glycoloop.detect(NIGHTS | {"seed": seed, "cohort": {"generate": 24}}, "lmr")
    groups = [name.partition("#")[0] for name in result.manifest["training_patients"]]
    assert Counter(groups) == {"adolescent": 4, "adult": 4, "child": 4}


def test_a_detector_never_meets_its_test_patients_in_training():
    class Memorises:
        def fit(self, features, low):
            return {"known": features[0]}

        def score(self, weights, features):
            return np.isin(features[0], weights["known"]).astype(float)

    (scores,) = (
        glycoloop.detect(NIGHTS, {"mine": Memorises}).samples[["score mine"]].dropna().T.values
    )
    assert (len(scores) > 1000, scores.max()) == (True, 0)


def test_nights_without_lows_get_a_clear_message():
    with pytest.raises(glycoloop.InputError, match="0 readings in hypoglycaemia"):
        glycoloop.detect(scenario(cohort="adults"), "lmr")


def test_on_night_lows_the_clock_knows_nothing_and_a_memory_helps():
    detectors = ["evidence", "elm", f"{ROOT}/examples/slow_qt.py:SlowQt"]
    result = glycoloop.detect("night-lows", detectors)
    evidence, elm, example, _, clock, _ = result.scores.auc
    assert (clock < 0.58, result.manifest["notes"]) == (True, [])
    assert evidence > example > elm
    assert evidence > elm + 0.04
    nights = result.samples.groupby(["patient", "replicate", "night"]).low.any()
    assert 0.3 < nights.mean() < 0.7
