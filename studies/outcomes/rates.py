"""Counts of events and of runs, with exact intervals: none at all still gives an upper bound."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from scenarios.outcomes import OF_WHOLE_RUNS, OUTCOMES
from studies.outcomes.inference import ALPHA

EVENTS = [name for name in OUTCOMES if name.endswith("_events")]
PER_YEAR, OF_RUNS = "per patient-year", "% of runs"
_DAYS_A_YEAR = 365.25


def rates(runs: pd.DataFrame) -> pd.DataFrame:
    """By arm and outcome: the `count`, what it is `out_of`, and the `rate` from `low` to `high`.

    Events have Garwood's interval, and runs that of Clopper and Pearson.
    """
    rows = []
    for arm, own in runs.groupby("arm", sort=False):
        for name in EVENTS:
            known = own[own[name].notna()]
            count, years = known[name].sum(), known["scored_days"].sum(skipna=False) / _DAYS_A_YEAR
            ends = (
                gammaincinv(count, ALPHA / 2) if count else 0,
                gammaincinv(count + 1, 1 - ALPHA / 2),
            )
            per_year = np.array([count, *ends]) / (years or np.nan)
            rows.append((arm, name, PER_YEAR, count, years, *per_year))
        for name in OF_WHOLE_RUNS:
            count, total = int((own[name] > 0).sum()), len(own)
            low = betaincinv(count, total - count + 1, ALPHA / 2) if count else 0
            high = betaincinv(count + 1, total - count, 1 - ALPHA / 2) if count < total else 1
            rows.append(
                (arm, name, OF_RUNS, count, total, 100 * count / total, 100 * low, 100 * high)
            )
    columns = ["arm", "outcome", "unit", "count", "out_of", "rate", "low", "high"]
    return pd.DataFrame(rows, columns=columns).astype({"count": int})
