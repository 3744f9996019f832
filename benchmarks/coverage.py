"""How often the intervals for time below 70 mg/dL cover the truth. See docs/evidence.

Usage: python -m benchmarks.coverage

The truth is the mean paired difference of 900 generated patients. Studies are drawn from them.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

import glycoloop
from scenarios.loader import load_scenario
from studies.outcomes.inference import Sample

SCENARIOS = ("three-day-diet", "unannounced", "everyday")
ARMS = ("basal-bolus", "plgs", "pid", "mpc")
INDEPENDENT = {11: 10, 33: 30}  # the average patients do not count
STUDIES = 4000


def coverage(differences: np.ndarray, patients: int, rng: np.random.Generator) -> dict[str, float]:
    drawn, truth = rng.choice(differences, (patients, STUDIES)), differences.mean()
    sample = Sample.of(drawn)
    low, high = sample.interval()
    margin = stats.t.ppf(0.975, patients - 1) * stats.sem(drawn)
    covered = (low <= truth) & (truth <= high)
    return {
        "student_pct": 100 * np.mean(np.abs(drawn.mean(axis=0) - truth) <= margin),
        "ours_pct": 100 * covered.mean(),
        "too_few_pct": 100 * sample.too_few.mean(),
        "covered_or_too_few_pct": 100 * (covered | sample.too_few).mean(),
    }


if __name__ == "__main__":
    rng, rows = np.random.default_rng(0), {}
    changes = {"cohort": {"generate": 900}, "seed": 4242, "replicates": 1, "traces": False}
    for name in SCENARIOS:
        scenario = load_scenario(name).resolved() | changes | {"arms": {arm: arm for arm in ARMS}}
        runs = glycoloop.run(scenario, workers=2).outcomes
        lows = runs.pivot_table("below_70_pct", "patient", "arm")
        for first, second in combinations(ARMS, 2):
            for size, independent in INDEPENDENT.items():
                differences = (lows[second] - lows[first]).to_numpy()
                rows[size, name, f"{second} - {first}"] = coverage(differences, independent, rng)
    table = pd.DataFrame.from_dict(rows, "index").sort_index()
    print(
        table.round(1).to_string(), table.groupby(level=0).agg(["mean", "min"]).round(1).T, sep="\n"
    )
