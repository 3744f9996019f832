import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from studies.outcomes.detectors import score_detectors
from studies.results.detectors import detector_verdict


def scored(patients, low, **scores):
    scores = {"always-on": 1.0, "clock": 0.0} | scores
    keys = {"patient": patients, "replicate": 0, "night": 1, "low": low}
    samples = pd.DataFrame(keys | {f"score {name}": each for name, each in scores.items()})
    table, tests = score_detectors(samples, dict.fromkeys(scores, 0.5), 5)
    return table.set_index("detector"), tests


def test_scores_by_hand():
    found, _ = scored("ann", np.arange(6) < 2, mine=[0.9, 0.2, 0.5, 0.1, 0.1, np.nan])
    expected = {
        "sensitivity": 1 / 2,
        "specificity": 2 / 3,
        "gamma": 0.3 + 0.8 / 3,
        "auc": 5 / 6,
        "alarm_share": 2 / 5,
    }
    assert found.loc["mine", list(expected)].to_dict() == pytest.approx(expected)
    assert found.loc["always-on", ["gamma", "auc", "alarm_share"]].tolist() == [0.6, 0.5, 1]


def people(rng, strength, count=16):
    """Their responses differ, so readings of one person are not independent."""
    patients, low = np.repeat(np.arange(count), 100), np.tile(np.arange(100) < 20, count)
    return (
        patients,
        low,
        rng.normal(size=len(low)) + low * rng.normal(strength, 0.7, count)[patients],
    )


def test_the_auc_is_that_of_the_pooled_readings():
    patients, low, scores = people(np.random.default_rng(0), 1)
    found, _ = scored(patients, low, mine=scores.round())
    assert found.auc["mine"] == pytest.approx(roc_auc_score(low, scores.round()))


def test_the_interval_covers_the_true_auc_about_as_often_as_it_claims():
    """The true AUC is Phi(1 / sqrt(2 + 0.49)) = 0.737."""
    rng, covered = np.random.default_rng(1), 0
    for _ in range(60):
        patients, low, scores = people(rng, 1)
        own = scored(patients, low, mine=scores)[0].loc["mine"]
        covered += own.auc_low < 0.737 < own.auc_high
    assert covered >= 53


def test_the_verdict_names_only_those_ahead_beyond_chance():
    rng = np.random.default_rng(2)
    (patients, low, good), (*_, idle) = people(rng, 3), people(rng, 0)
    found, _ = scored(patients, low, good=good, idle=idle + 2)
    verdict = detector_verdict(
        found.assign(yardstick=found.index.isin(["always-on", "clock"])).reset_index()
    )
    assert verdict == "Better than both always-on and clock: good. Not shown to beat either: idle."
