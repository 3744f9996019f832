"""What heart rate alone tells of hypoglycaemia in real people: the D1NAMO data, which has no QT.

Usage: python -m benchmarks.heart_rate_only Dubosson_processed_with_covariates.csv

Each person is tested on a detector trained on the others.
"""

import sys

import numpy as np
import pandas as pd

from base.settings.plugins import plugin_named
from predictors.detectors.protocol import Trained
from predictors.scores.alarms import sample_scores

STEP = pd.Timedelta(minutes=5)

table = pd.read_csv(sys.argv[1], parse_dates=["time"]).drop_duplicates(["id", "time"])
rates = table.loc[table["HR"] > 0, ["id", "time", "HR"]]
# A row's heart rate is the mean of the five minutes after it, so it is known one row later.
for name, steps in (("now", 1), ("before", 2)):
    later = rates.assign(time=rates["time"] + steps * STEP).rename(columns={"HR": name})
    table = table.merge(later, on=["id", "time"])
baseline = table.groupby("id")["now"].transform("first")
constant = np.ones(len(table))
features = np.array(
    [table["now"] / baseline, constant, (table["now"] - table["before"]) / baseline, 0 * constant]
)
low = (table["gl"] < 70).to_numpy()
print(f"{len(low)} readings of {table['id'].nunique()} people, {low.sum()} below 70 mg/dL")
for name in ("elm", "lmr"):
    margins = np.empty(len(low))
    for person in table["id"].unique():
        own = (table["id"] == person).to_numpy()
        detector = Trained.on(plugin_named("detector", name), features[:, ~own], low[~own], None)
        margins[own] = detector.score(features[:, own]) - detector.threshold
    print(
        name,
        {
            key: round(float(value), 2)
            for key, value in sample_scores(margins, margins >= 0, low).items()
        },
    )
