"""Scores of detectors, with intervals from resampling the patients."""

import numpy as np
import pandas as pd

from base.kernels.arrays import Floats
from predictors.scores.alarms import gamma, night_counts

RESAMPLES = 2000
_COMPARED = ("auc", "gamma")
_TRIVIAL = ("always-on", "clock")
_TEST_COLUMNS = ["score", "first", "second", "difference", "ci_low", "ci_high"]


def score_detectors(
    samples: pd.DataFrame, thresholds: dict[str, float], period_min: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row of scores per detector; and each one's lead over each other one.

    `samples` has a row per reading: `patient`, `replicate`, `night`, `low` and each `score LABEL`.
    """
    patients = samples["patient"].nunique()
    drawn = np.random.default_rng(0).multinomial(patients, [1 / patients] * patients, RESAMPLES)
    copies = np.vstack([np.ones(patients), drawn])
    found = {
        label: _scores(samples, samples[f"score {label}"].to_numpy(), threshold, period_min, copies)
        for label, threshold in thresholds.items()
    }
    tests = pd.DataFrame(
        [
            (name, label, other, *_estimate(own[name] - found[other][name], patients))
            for label, own in found.items()
            for other in dict.fromkeys([*_TRIVIAL, *found])
            for name in _COMPARED
            if label != other
        ],
        columns=_TEST_COLUMNS,
    )
    ahead = (tests["ci_low"] > 0).groupby([tests["first"], tests["second"]]).all()
    rows = []
    for label, own in found.items():
        row: dict[str, object] = {"detector": label, "episodes": int(own.pop("episodes")[0])}
        for name, values in own.items():
            row |= zip(
                (name, f"{name}_low", f"{name}_high"), _estimate(values, patients), strict=True
            )
        rows.append(
            row | {f"beats_{o.replace('-', '_')}": ahead.get((label, o), False) for o in _TRIVIAL}
        )
    return pd.DataFrame(rows), tests


def _scores(
    samples: pd.DataFrame, scores: Floats, threshold: float, period_min: int, copies: Floats
) -> dict[str, Floats]:
    """Each score in each row of `copies`, which says how often each patient counts."""
    low, alarm, known = samples["low"].to_numpy(), scores >= threshold, np.isfinite(scores)
    nights = samples.groupby(["patient", "replicate", "night"]).indices
    counts = (
        pd.DataFrame(
            night_counts(alarm[rows], low[rows], period_min)
            | {
                "patient": patient,
                "nights": 1,
                "lows": np.sum(known[rows] & low[rows]),
                "others": np.sum(known[rows] & ~low[rows]),
                "hits": np.sum(alarm[rows] & low[rows]),
                "alarms": np.sum(alarm[rows]),
            }
            for (patient, *_), rows in nights.items()
        )
        .groupby("patient")
        .sum()
    )
    n = {name: copies @ column.to_numpy() for name, column in counts.items()}
    own_rows = samples.groupby("patient").indices
    wins = _wins(
        scores, low, [own_rows[patient][known[own_rows[patient]]] for patient in counts.index]
    )
    with np.errstate(invalid="ignore"):
        sensitivity, specificity = (
            n["hits"] / n["lows"],
            1 - (n["alarms"] - n["hits"]) / n["others"],
        )
        return {
            "episodes": n["episodes"],
            "sensitivity": sensitivity,
            "specificity": specificity,
            "gamma": np.asarray(gamma(sensitivity, specificity)),
            "auc": ((copies @ wins) * copies).sum(axis=1) / (n["lows"] * n["others"]),
            "episodes_caught": n["caught"] / n["episodes"],
            "delay_min": n["total_delay_min"] / n["caught"],
            "false_alarms_per_night": n["false_alarms"] / n["nights"],
            "alarm_share": n["alarms"] / (n["lows"] + n["others"]),
        }


def _wins(scores: Floats, low: np.ndarray, patients: list[np.ndarray]) -> Floats:
    """How often a low reading of one patient outscores a reading of another that is not low."""
    lows = [scores[rows[low[rows]]] for rows in patients]
    whose, low_scores = (
        np.repeat(np.arange(len(lows)), [len(each) for each in lows]),
        np.hstack(lows),
    )
    wins = np.empty((len(patients), len(patients)))
    for column, rows in enumerate(patients):
        others = np.sort(scores[rows[~low[rows]]])
        beaten = (
            others.searchsorted(low_scores, "left") + others.searchsorted(low_scores, "right")
        ) / 2
        wins[:, column] = np.bincount(whose, beaten, len(patients))
    return wins


def _estimate(values: Floats, patients: int) -> tuple[float, float, float]:
    """The first value, and a 95% interval from the rest. Plain percentiles are too narrow for few
    patients, so these are moved outwards as Student's interval is from the normal one."""
    from scipy.special import ndtr, stdtrit

    resampled = values[1:][np.isfinite(values[1:])]
    if patients < 3 or not len(resampled):
        return values[0], np.nan, np.nan
    tail = ndtr(np.sqrt(patients / (patients - 1)) * stdtrit(patients - 1, 0.025))
    low, high = np.quantile(resampled, [tail, 1 - tail])
    return values[0], low, high
