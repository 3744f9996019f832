"""Each arm against the reference. The patient, not the replicate, is the unit."""

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from studies.outcomes.scoring import OUTCOMES

_COLUMNS = [
    "arm", "reference", "outcome", "patients", "arm_mean", "reference_mean", "difference",
    "ci_low", "ci_high", "p_value",
]  # fmt: skip


def patient_means(outcomes: pd.DataFrame) -> pd.DataFrame:
    """A row per arm and patient: the mean over replicates."""
    by_patient = outcomes.groupby(["arm", "patient", "group"], sort=False, observed=True)
    return by_patient[list(OUTCOMES)].mean().reset_index()


def arm_means(outcomes: pd.DataFrame) -> pd.DataFrame:
    """A row per arm: the mean over patients, and how many runs there were and were flagged."""
    means = patient_means(outcomes).groupby("arm", sort=False)[list(OUTCOMES)].mean()
    flags = outcomes.groupby("arm", sort=False)["flagged"]
    return means.assign(runs=flags.size(), flagged=flags.sum())


def compare(outcomes: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Mean paired differences (arm minus reference) with Student's 95% intervals.

    With one patient there is no interval. P values are not corrected for multiplicity.
    """
    means = patient_means(outcomes)
    arms = {str(arm): rows.set_index("patient") for arm, rows in means.groupby("arm", sort=False)}
    baseline = arms.pop(reference)
    rows = [
        (arm, reference, name, *_paired(own[name], baseline[name]))
        for arm, own in arms.items()
        for name in OUTCOMES
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _paired(own: pd.Series, baseline: pd.Series) -> tuple[float, ...]:
    differences = (own - baseline).dropna()
    count, mean = len(differences), differences.mean()
    error = differences.sem()
    margin = stdtrit(count - 1, 0.975) * error
    p_value = 2 * stdtr(count - 1, -abs(mean) / error) if error > 0 else np.nan
    levels = own[differences.index].mean(), baseline[differences.index].mean()
    return count, *levels, mean, mean - margin, mean + margin, p_value
