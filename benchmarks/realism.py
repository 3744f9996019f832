"""How like real sensor traces those of a scenario are, for docs/models.md.

Usage: python -m benchmarks.realism [SEED...]
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import glycoloop
from scenarios.loader import load_scenario


def of_a_run(cgm_mgdl: pd.Series) -> pd.Series:
    """Readings are five minutes apart, and no gap is filled."""
    return pd.Series(
        {
            "in range": 100 * cgm_mgdl.dropna().between(70, 180).mean(),
            "below 70": 100 * (cgm_mgdl.dropna() < 70).mean(),
            "mean": cgm_mgdl.mean(),
            "CV": 100 * cgm_mgdl.std() / cgm_mgdl.mean(),
            "SD of rate": (cgm_mgdl.diff(3) / 15).std(),
            "at 2 h": cgm_mgdl.autocorr(24),
            "at 24 h": cgm_mgdl.autocorr(288),
            "hold-last": np.sqrt((cgm_mgdl.diff(6) ** 2).mean()),
        }
    )


def statistics(**changes: Any) -> dict[str, float]:
    """The mean over the adults of `real-life`, on the imitation of Control-IQ."""
    chosen = {"cohort": "adults", "arms": {"arm": "control-iq-style"}, "ecg": "none"}
    traces = glycoloop.run(load_scenario("real-life").resolved() | chosen | changes).traces
    runs = traces.groupby(["patient", "replicate"])["cgm_mgdl"].apply(of_a_run).unstack()
    people = runs.groupby("patient").mean()
    return {**people.mean(), "SD of in range": people["in range"].std()}


if __name__ == "__main__":
    found = {seed: statistics(seed=int(seed)) for seed in sys.argv[1:] or "123"}
    print(pd.DataFrame(found).T.round(2).to_string())
