from collections import Counter

import numpy as np
import pandas as pd
import pytest
from helpers import scenario

import glycoloop
from scenarios.loader import load_scenario

NIGHTS = load_scenario("nocturnal-hypo").resolved() | {"replicates": 2}


def test_detect_writes_scores_for_half_of_each_group(command, tmp_path):
    assert command("detect", "nocturnal-hypo", "--detectors", "elm,lmr", "--out", tmp_path)[0] == 0
    result, scores = glycoloop.load(tmp_path), pd.read_csv(tmp_path / "scores.csv")
    training, test = set(result.manifest["training_patients"]), set(result.samples.patient)
    assert (len(training), len(test), training & test) == (17, 16, set())
    assert scores.auc.between(0.55, 0.8).all()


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
