"""Each arm against the reference. The patient, not the replicate, is the unit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from scenarios.outcomes import OUTCOMES
from scenarios.scoring import Scoring
from sim.bodies.tables import AVERAGE
from studies.outcomes.inference import Sample, holm

_QUARTILES = ("median", "q1", "q3")
_COLUMNS = [
    "arm", "reference", "outcome", "patients", "arm_mean", "reference_mean", "difference",
    "ci_low", "ci_high", "p_value",
    "independent", "estimate", "low", "high", "p", "p_holm", "too_few",
    *(f"{side}_{name}" for side in ("arm", "reference", "difference") for name in _QUARTILES),
    "patients_needed", "detectable", "margin", "p_non_inferior", "non_inferior",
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


def independent(table: pd.DataFrame) -> pd.DataFrame:
    """Without each average patient whose group is there too: it is made from those others."""
    average = table["patient"].str.endswith(AVERAGE)
    return table[~(average & table["group"].isin(table.loc[~average, "group"]))]


def compare(
    outcomes: pd.DataFrame, reference: str | Mapping[str, str], scoring: Scoring | None = None
) -> pd.DataFrame:
    """Paired differences, arm minus reference. `reference` is one arm, or one for each arm.

    The columns up to `p_value` are Student's, on all patients and uncorrected. The others leave out
    the average patients, and allow for skewed differences.
    """
    means, scoring = patient_means(outcomes), scoring or Scoring()
    arms = list(means["arm"].unique())
    references = (
        {arm: reference for arm in arms if arm != reference}
        if isinstance(reference, str)
        else reference
    )
    everybody, others = (
        {arm: rows.set_index("patient")[list(OUTCOMES)] for arm, rows in each.groupby("arm")}
        for each in (means, independent(means))
    )
    parts = [
        pd.DataFrame(
            {"arm": arm, "reference": other, "outcome": list(OUTCOMES)}
            | _student(*_paired(everybody[arm], everybody[other]))
            | _robust(*_paired(others[arm], others[other]), scoring)
        )
        for arm, other in references.items()
    ]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    table = table.reindex(columns=_COLUMNS)
    for name, rows in table.groupby("outcome"):
        if name == scoring.primary:
            table.loc[rows.index, "p_holm"] = holm(rows["p"].to_numpy())
        if name in scoring.non_inferiority:
            table.loc[rows.index, "p_non_inferior"] = holm(rows["p_non_inferior"].to_numpy())
    shown = (table["p_non_inferior"] < 0.025) & ~table["too_few"].astype(bool)
    return table.assign(non_inferior=shown.astype("boolean").where(table["margin"].notna()))


def _paired(own: pd.DataFrame, other: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each value only where the same patient has one in the other arm."""
    own, other = own.align(other, "inner")
    return own.where(other.notna()), other.where(own.notna())


def _student(own: pd.DataFrame, other: pd.DataFrame) -> dict[str, Any]:
    differences = own - other
    count, mean, error = (
        each.to_numpy() for each in (differences.count(), differences.mean(), differences.sem())
    )
    margin = stdtrit(count - 1, 0.975) * error
    return {
        "patients": count,
        "arm_mean": own.mean().to_numpy(),
        "reference_mean": other.mean().to_numpy(),
        "difference": mean,
        "ci_low": mean - margin,
        "ci_high": mean + margin,
        "p_value": 2 * stdtr(count - 1, -abs(mean) / np.where(error > 0, error, np.nan)),
    }


def _robust(own: pd.DataFrame, other: pd.DataFrame, scoring: Scoring) -> dict[str, Any]:
    sample = Sample.of((own - other).to_numpy(dtype=float))
    low, high = sample.interval()
    better = np.array([outcome.better for outcome in OUTCOMES.values()], dtype=float)
    margin = np.array([scoring.non_inferiority.get(name, np.nan) for name in OUTCOMES])
    quartiles = {
        f"{side}_{name}": values
        for side, table in (("arm", own), ("reference", other), ("difference", own - other))
        for name, values in zip(
            _QUARTILES, table.quantile([0.5, 0.25, 0.75]).to_numpy(), strict=True
        )
    }
    return quartiles | {
        "independent": sample.count.astype(int),
        "estimate": sample.mean,
        "low": low,
        "high": high,
        "p": sample.p_value(),
        "too_few": sample.too_few,
        "margin": margin,
        "p_non_inferior": sample.p_above(-better * margin, better),
        "patients_needed": sample.patients_needed(),
        "detectable": sample.detectable(),
    }
