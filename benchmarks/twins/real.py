"""Twins of the people in two public data sets."""

from pathlib import Path

import glycoloop
from benchmarks.cells import RANGES, Rows, cells, number
from benchmarks.runs import Runs, against
from studies.results.comparison import Comparison

SETS = {"azt1d": "AZT1D", "t1d-uom": "T1D-UOM"}
_ERRORS = {
    "held_out_rmse_mgdl": "RMSE of the model alone, over whole days left out of its fit (mg/dL)",
    "own_mean_rmse_mgdl": "the same of each person's mean",
    "usual_day_rmse_mgdl": "the same of their usual day",
}


def twins_of(runs: Runs, *sets: str) -> Path:
    label = "-".join(["twins", *sets])
    runs.kept(label, glycoloop.twin, [file for name in sets for file in runs.files(f"{name}/*")])
    return runs.folder.absolute() / label


def _compared(runs: Runs, name: str) -> Comparison:
    return runs.compared(f"compare-{name}", twins_of(runs, name) / "compare.yaml", "recorded")


def _fit(runs: Runs, name: str) -> dict[str, float]:
    scores = glycoloop.load(folder := twins_of(runs, name)).scores.set_index("twin")
    whole = {"cohort": {"twins": str(folder)}, "duration": f"{scores['days'].max()} d"}
    whole |= {"ecg": "none", "arms": {"recorded": "recorded"}, "traces": False}
    replayed = runs.study(f"replay-{name}", whole).outcomes.set_index("patient")
    apart = {k: (replayed[k] - scores[f"record_{k}"]).abs() for k in ("tir_pct", "below_70_pct")}
    in_range = _compared(runs, name).runs.pivot_table("tir_pct", "patient", "arm")
    imitated = (in_range["control-iq-style"] - in_range["recorded"]).abs()
    return {
        "the largest gap of a replay from its record: in range (points)": apart["tir_pct"].max(),
        "the same, below 70 (points)": apart["below_70_pct"].max(),
        **{label: scores[key].mean() for key, label in _ERRORS.items()},
        "the median gap of `control-iq-style` from a replay (points)": imitated.median(),
        "the largest such gap (points)": imitated.max(),
    }


def fits(runs: Runs) -> Rows:
    found = {header: _fit(runs, name) for name, header in SETS.items()}
    for label in found["AZT1D"]:
        yield {"": label} | {header: number(own[label], 1) for header, own in found.items()}


def arms(runs: Runs) -> Rows:
    for name, people in SETS.items():
        view = _compared(runs, name)
        for arm, row in view.summary.iterrows():
            apart = against(view, str(arm))
            labels = {"people": people, "arm": f"`{arm}`", "in range, against `recorded`": apart}
            yield labels | cells(row, RANGES)
