"""What heart rate alone tells of hypoglycaemia in real people: the D1NAMO data, which has no QT.

Usage: python -m benchmarks.heart_rate_only Dubosson_processed_with_covariates.csv

Each person is tested on a detector trained on the others.
"""

import sys

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from base.settings.plugins import plugin_named
from predictors.detectors.features import Signals, Watching
from predictors.detectors.protocol import Trained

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


def as_signals(rows: np.ndarray) -> Signals:
    """Each reading is a lane of its own, which suits detectors without a memory."""
    unknown = np.full((1, rows.sum()), np.nan)
    return Signals(5, np.zeros(1, dtype=int), unknown, unknown, unknown, features[:, None, rows])


glucose_mgdl, watching = table["gl"].to_numpy()[None], Watching(low="70 mg/dL")
for name in ("elm", "lmr"):
    margins, plugin = np.empty(len(low)), plugin_named("detector", name)
    for person in table["id"].unique():
        own = (table["id"] == person).to_numpy()
        detector = Trained.on(plugin, as_signals(~own), glucose_mgdl[:, ~own], watching)
        margins[own] = detector.score(as_signals(own))[0] - detector.threshold
    print(f"{name}: AUC {roc_auc_score(low, margins):.2f}")
