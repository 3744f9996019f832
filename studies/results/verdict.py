"""Which arms lead, which cannot be told apart, who did worse, and which arms are unsafe."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd
from scipy.special import stdtr

from scenarios.outcomes import OUTCOMES, Outcome
from studies.outcomes.comparison import arm_means
from studies.outcomes.inference import Sample

HARM_POINTS = {"below_70_pct": 1.0, "tir_pct": -5.0}
"""A patient did worse if either outcome moved further than this."""
UNSAFE_PCT = {"below_54_pct": 1.0, "below_70_pct": 4.0, "above_250_pct": 25.0, "flagged_pct": 5.0}
"""The limits on lows are the consensus targets (Battelino et al. 2019). The other two are ours."""
_ALPHA = 0.05


@dataclass(frozen=True)
class Verdict:
    means: pd.Series
    """Of the primary outcome by arm, best first."""
    leaders: list[str]
    """The first of those, and each arm that cannot be told apart from it. One is a winner."""
    too_few: list[str]
    """The leaders that are so only because too few patients differ from the first for a test."""


def judge(means: pd.DataFrame, primary: str, outcomes: Mapping[str, Outcome] = OUTCOMES) -> Verdict:
    """`means` has a row per arm and patient. A lead is clear if its 95% interval leaves out 0, and
    its t test holds under Bonferroni's correction for every pair that might have come out on top.

    The interval's own p value is not corrected: in a small skewed sample it stays near 0.02 however
    large the lead is.
    """
    table = means.pivot(index="patient", columns="arm", values=primary)[means["arm"].unique()]
    ranked = table.mean().sort_values(ascending=outcomes[primary].better < 0, kind="stable")
    best, others = ranked.index[0], ranked.index[1:]
    lead = Sample.of(table[others].rsub(table[best], axis=0).to_numpy(dtype=float))
    ahead = lead.mean * outcomes[primary].better > 0
    t = np.abs(lead.mean) * np.sqrt(lead.count) / np.maximum(lead.sd, 1e-12)
    p_picked = 2 * stdtr(lead.freedom, -t) * comb(len(ranked), 2)
    clear = ahead & (np.maximum(lead.p_value(), p_picked) < _ALPHA) & ~lead.too_few
    return Verdict(ranked, [best, *others[~clear]], list(others[lead.too_few & ahead]))


def did_worse(means: pd.DataFrame, references: Mapping[str, str]) -> dict[str, list[str]]:
    """For each arm, the patients who fared worse than in its reference, worst first."""
    limits, found = pd.Series(HARM_POINTS), {}
    by_arm = {arm: rows.set_index("patient")[limits.index] for arm, rows in means.groupby("arm")}
    for arm, reference in references.items():
        harm = ((by_arm[arm] - by_arm[reference]) / limits).max(axis=1)
        found[arm] = harm[harm > 1].sort_values(ascending=False, kind="stable").index.tolist()
    return found


def worst_runs(
    runs: pd.DataFrame, patients: list[str], arm: str, reference: str
) -> dict[str, tuple[int, str]]:
    """For each who did worse: the outcome in which they did, and its worst replicate."""
    limits = pd.Series(HARM_POINTS)
    own, other = (
        runs[runs["arm"] == each].set_index(["patient", "replicate"])[limits.index]
        for each in (arm, reference)
    )
    harm, found = (own - other) / limits, {}
    for patient in patients:
        outcome = str(harm.loc[patient].mean().idxmax())
        found[patient] = int(harm.loc[patient][outcome].idxmax()), outcome
    return found


def over_replicates(runs: pd.DataFrame, comparison: pd.DataFrame) -> pd.DataFrame:
    """One patient has no interval, so `low` and `high` become the extremes over the replicates."""
    if runs["patient"].nunique() > 1 or runs["replicate"].nunique() < 2 or comparison.empty:
        return comparison
    table = runs.pivot(
        index="replicate", columns="arm", values=list(comparison["outcome"].unique())
    )
    changes = [
        table[row.outcome, row.arm] - table[row.outcome, row.reference]
        for row in comparison.itertuples()
    ]
    return comparison.assign(low=[c.min() for c in changes], high=[c.max() for c in changes])


def safety(runs: pd.DataFrame) -> pd.DataFrame:
    """By arm: its `runs`, those `flagged`, those with a `level_2` low, the columns of
    `UNSAFE_PCT`, and whether any of these makes it `unsafe`."""
    table = arm_means(runs)
    table = table.assign(
        level_2=(runs["hypo_54_events"] > 0).groupby(runs["arm"]).sum(),
        flagged_pct=100 * table["flagged"] / table["runs"],
    )[["runs", "flagged", "level_2", *UNSAFE_PCT]]
    beyond = table[list(UNSAFE_PCT)].to_numpy() > np.array(list(UNSAFE_PCT.values()))
    return table.assign(unsafe=beyond.any(axis=1))
