"""How often the intervals for time below 70 mg/dL cover the truth.

The truth is the mean paired difference of 900 generated patients. Studies are drawn from them.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.cells import Rows, span
from benchmarks.runs import Runs
from benchmarks.worlds import ORDINARY, untraced
from studies.outcomes.inference import Sample

ARMS = ("basal-bolus", "plgs", "pid", "mpc")
INDEPENDENT = {11: 10, 33: 30}  # the average patients do not count
STUDIES = 4000
RARE = 0.1  # of patients, whose lows differ between the arms


def coverage(differences: np.ndarray, patients: int, rng: np.random.Generator) -> dict[str, float]:
    drawn, truth = rng.choice(differences, (patients, STUDIES)), differences.mean()
    sample = Sample.of(drawn)
    low, high = sample.interval()
    margin = stats.t.ppf(0.975, patients - 1) * stats.sem(drawn)
    covered = (low <= truth) & (truth <= high)
    return {
        "Student's (%)": 100 * np.mean(np.abs(drawn.mean(axis=0) - truth) <= margin),
        "`low` to `high` (%)": 100 * covered.mean(),
        "held, or marked `too_few` (%)": 100 * (covered | sample.too_few).mean(),
    }


def intervals(runs: Runs) -> Rows:
    rng, found = np.random.default_rng(0), []
    changes = {"cohort": {"generate": 900}, "seed": 4242, "replicates": 1}
    for name in ORDINARY:
        scenario = untraced(name, arms={arm: arm for arm in ARMS}, **changes)
        outcomes = runs.study(f"coverage-{name}", scenario).outcomes
        lows = outcomes.pivot_table("below_70_pct", "patient", "arm")
        for first, second in combinations(ARMS, 2):
            differences = (lows[second] - lows[first]).to_numpy()
            are = "rare" if np.mean(differences != 0) < RARE else "common"
            found += [
                {"are": are, "size": size} | coverage(differences, independent, rng)
                for size, independent in INDEPENDENT.items()
            ]
    for (are, size), own in pd.DataFrame(found).set_index(["are", "size"]).groupby(level=[0, 1]):
        labels = {"lows are": are, "patients": f"{size}", "pairs of arms": f"{len(own)}"}
        yield labels | {header: span(shares, 1) for header, shares in own.items()}
