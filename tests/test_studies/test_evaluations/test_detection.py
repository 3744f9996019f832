import pandas as pd
import pytest
from helpers import scenario

import glycoloop


def test_detect_keeps_training_and_test_patients_apart(command, tmp_path):
    assert command("detect", "nocturnal-hypo", "--detectors", "elm,lmr", "--out", tmp_path)[0] == 0
    result, scores = glycoloop.load(tmp_path), pd.read_csv(tmp_path / "scores.csv")
    training, test = set(result.manifest["training_patients"]), set(result.samples.patient)
    assert (len(training), len(test), training & test) == (17, 16, set())
    assert scores.auc.between(0.55, 0.8).all()


def test_nights_without_lows_get_a_clear_message():
    with pytest.raises(glycoloop.InputError, match="0 readings in hypoglycaemia"):
        glycoloop.detect(scenario(cohort="adults"), "lmr")
