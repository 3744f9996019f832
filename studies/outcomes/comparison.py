"""Each arm against the reference. The patient, not the replicate, is the unit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from scenarios.outcomes import OUTCOMES
from scenarios.scoring import Scoring
from sim.bodies.tables import AVERAGE
from studies.outcomes.inference import Sample, holm
from studies.outcomes.power import NO_TRIAL_SIZE, needed_and_detectable

LEAST_ACTIVE_PCT = 70
_QUARTILES = ("median", "q1", "q3")
_COLUMNS = [
    "arm", "reference", "outcome", "patients", "arm_mean", "reference_mean", "difference",
    "ci_low", "ci_high", "p_value",
    "independent", "estimate", "low", "high", "p", "p_holm", "too_few",
    *(f"{side}_{name}" for side in ("arm", "reference", "difference") for name in _QUARTILES),
    "patients_needed", "detectable", "margin", "p_non_inferior", "non_inferior",
]  # fmt: skip


def _outcomes_in(table: pd.DataFrame) -> list[str]:
    """With any ranges of the user's own."""
    return [name for name in table if name in OUTCOMES or str(name).endswith("_pct")]


def few_readings(outcomes: pd.DataFrame) -> pd.Series:
    """By arm, how many patients had readings less of the time than the consensus asks for."""
    active_pct = outcomes.groupby(["arm", "patient"], sort=False)["sensor_active_pct"].mean()
    return (active_pct < LEAST_ACTIVE_PCT).groupby("arm", sort=False).sum()


def patient_means(outcomes: pd.DataFrame) -> pd.DataFrame:
    """A row per arm and patient: the mean over replicates."""
    by_patient = outcomes.groupby(["arm", "patient", "group"], sort=False, observed=True)
    return by_patient[_outcomes_in(outcomes)].mean().reset_index()


def arm_means(outcomes: pd.DataFrame) -> pd.DataFrame:
    """A row per arm: the mean over patients, and how many runs there were and were flagged."""
    means = patient_means(outcomes).groupby("arm", sort=False)[_outcomes_in(outcomes)].mean()
    flags = outcomes.groupby("arm", sort=False)["flagged"]
    return means.assign(runs=flags.size(), flagged=flags.sum())


def independent(table: pd.DataFrame) -> pd.DataFrame:
    """Without each average patient whose group is there too: it is made from those others."""
    average = table["patient"].str.endswith(AVERAGE)
    return table[~(average & table["group"].isin(table.loc[~average, "group"].unique()))]


def compare(
    outcomes: pd.DataFrame,
    reference: str | Mapping[str, str],
    scoring: Scoring | None = None,
    *,
    with_power: bool = True,
    oracles: Sequence[str] = (),
) -> pd.DataFrame:
    """Paired differences, arm minus reference. `reference` is one arm, or one for each arm.

    The columns up to `p_value` are Student's, on all patients and uncorrected. The others leave out
    the average patients, and allow for skewed differences. Power takes most of the time.
    Comparisons with `oracles` are corrected among themselves, and so cost real arms nothing.
    """
    means, scoring = patient_means(outcomes), scoring or Scoring()
    arms, names = list(means["arm"].unique()), _outcomes_in(outcomes)
    references = (
        {arm: reference for arm in arms if arm != reference}
        if isinstance(reference, str)
        else reference
    )
    everybody, others = (
        {arm: rows.set_index("patient")[names] for arm, rows in each.groupby("arm")}
        for each in (means, independent(means))
    )
    parts = [
        pd.DataFrame(
            {"arm": arm, "reference": other, "outcome": names}
            | _student(*_paired(everybody[arm], everybody[other]))
            | _robust(*_paired(others[arm], others[other]), scoring, with_power)
        )
        for arm, other in references.items()
    ]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    table = table.reindex(columns=_COLUMNS)
    apart = table["arm"].isin(oracles) | table["reference"].isin(oracles)
    for (name, _), rows in table.groupby([table["outcome"], apart]):
        if name == scoring.primary:
            table.loc[rows.index, "p_holm"] = holm(rows["p"].to_numpy())
        if name in scoring.non_inferiority:
            table.loc[rows.index, "p_non_inferior"] = holm(rows["p_non_inferior"].to_numpy())
    shown = (table["p_non_inferior"] < 0.025) & ~table["too_few"].astype(bool)
    non_inferior = shown.astype("boolean").where(table["margin"].notna())
    return table.assign(non_inferior=non_inferior, patients_needed_is=NO_TRIAL_SIZE)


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


def _robust(
    own: pd.DataFrame, other: pd.DataFrame, scoring: Scoring, with_power: bool
) -> dict[str, Any]:
    differences, known = (own - other).to_numpy(dtype=float), scoring.outcomes
    sample = Sample.of(differences)
    power = (
        [needed_and_detectable(each) for each in differences.T]
        if with_power
        else [(np.nan,) * 2] * len(own.columns)
    )
    needed, detectable = np.transpose(power)
    low, high = sample.interval()
    better = np.array([known[name].better if name in known else 0 for name in own], dtype=float)
    margin = np.array([scoring.non_inferiority.get(name, np.nan) for name in own])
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
        "patients_needed": needed,
        "detectable": detectable,
    }
