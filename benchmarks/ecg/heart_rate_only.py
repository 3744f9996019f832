"""What heart rate alone tells of hypoglycaemia in real people: the D1NAMO data, which has no QT."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from base.settings.plugins import plugin_named
from benchmarks.cells import Rows, number
from benchmarks.runs import Runs
from predictors.detectors.features import Signals, Watching
from predictors.detectors.protocol import Trained

STEP = pd.Timedelta(minutes=5)


def _readings(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, parse_dates=["time"]).drop_duplicates(["id", "time"])
    rates = table.loc[table["HR"] > 0, ["id", "time", "HR"]]
    # A row's heart rate is the mean of the five minutes after it, so it is known one row later.
    for name, steps in (("now", 1), ("before", 2)):
        later = rates.assign(time=rates["time"] + steps * STEP).rename(columns={"HR": name})
        table = table.merge(later, on=["id", "time"])
    return table.assign(baseline=table.groupby("id")["now"].transform("first"))


def _signals(rows: pd.DataFrame) -> Signals:
    """Each reading is a lane of its own, which suits detectors without a memory."""
    level, change = (
        rows["now"] / rows["baseline"],
        (rows["now"] - rows["before"]) / rows["baseline"],
    )
    features = np.array([level, np.ones(len(rows)), change, np.zeros(len(rows))])
    unknown = np.full((1, len(rows)), np.nan)
    return Signals(5, np.zeros(1, dtype=int), unknown, unknown, unknown, features[:, None])


def d1namo(runs: Runs) -> Rows:
    """Each person is tested on a detector trained on the others."""
    table, watching = _readings(runs.files("d1namo/*.csv")[0]), Watching(low="70 mg/dL")
    for name in ("elm", "lmr"):
        margins, plugin = np.empty(len(table)), plugin_named("detector", name)
        for _, own in table.groupby("id"):
            others = table.drop(own.index)
            detector = Trained.on(plugin, _signals(others), others["gl"].to_numpy()[None], watching)
            margins[own.index] = detector.score(_signals(own))[0] - detector.threshold
        yield {
            "detector": f"`{name}`",
            "people": f"{table['id'].nunique()}",
            "readings": number(len(table), 0),
            "AUC for glucose below 70 mg/dL": number(roc_auc_score(table["gl"] < 70, margins), 2),
        }
