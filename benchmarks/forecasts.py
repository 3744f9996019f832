"""The predictors' errors, out of the loop."""

from typing import Any

import pandas as pd

import glycoloop
from benchmarks.cells import Rows, cells, number
from benchmarks.runs import Runs
from benchmarks.twins.real import SETS

_SCORES = {
    "rmse_mgdl": ("RMSE (mg/dL)", 2),
    "gfit": ("gFIT", 3),
    "gr2": ("gR2", 3),
    "gesod_n": ("gESODn", 2),
    "parameters": ("parameters", 0),
    "coverage_pct": ("readings within its 90% interval (%)", 1),
}
_BEYOND_THE_PAPER = {
    "fast_meals": (False, "offers meal curves faster than Lehmann and Deutsch's 22 g/h"),
    "anchored": (False, "forecasts the change, not the level"),
    "committee": (1, "averages four networks"),
    "ridge": (1e-8, "penalises the output weights"),
    "both_ways": (False, "swaps training and validation data in the searches"),
    "look_ahead": (False, "offers the sub-models' next 30 minutes"),
}
_ALL_OFF = {option: off for option, (off, _) in _BEYOND_THE_PAPER.items()}
_PAPERS_PCA = {"variance": "90%", "family": "gaussian", "regularised": False, "anchored": False}
_FOR_A_POPULATION = "elm,pca-wnn,arx,hdfwnn,hdwnn"


def _means(runs: Runs, label: str, source: Any, *predictors: Any, **options: Any) -> pd.DataFrame:
    found = runs.kept(f"forecast-{label}", glycoloop.forecast, source, *predictors, **options)
    return found.scores.groupby("predictor").mean(numeric_only=True).sort_values("rmse_mgdl")


def diet(runs: Runs) -> Rows:
    for name, row in _means(runs, "diet", "three-day-diet").iterrows():
        yield {"predictor": f"`{name}`"} | cells(row, _SCORES)


def options(runs: Runs) -> Rows:
    varied = {
        option: ("hdwnn", {option: off}, f"When on, the option {does}.")
        for option, (off, does) in _BEYOND_THE_PAPER.items()
    } | {
        "hdwnn": ("hdwnn", _ALL_OFF, "It is as in its paper."),
        "hdfwnn": ("hdfwnn", _ALL_OFF, "It is as in its paper."),
        "pca-wnn": ("pca-wnn", _PAPERS_PCA, "It is as in its paper."),
        "jump-nn": ("jump-nn", {"shared_inputs": False}, "It has its paper's inputs."),
        "blend": ("blend", {"gut_prior": "neutral"}, "Its prior does not mirror these patients."),
    }
    asked = {label: {"model": model} | own for label, (model, own, _) in varied.items()}
    errors = _means(runs, "options", "three-day-diet", asked)["rmse_mgdl"]
    for label, (model, own, meaning) in varied.items():
        given = ", ".join(f"`{option}: {str(value).lower()}`" for option, value in own.items())
        yield {
            "predictor": f"`{model}`",
            "with": "all six off" if own is _ALL_OFF else given,
            "RMSE (mg/dL)": number(errors[label], 2),
            "meaning": meaning,
        }


def real_people(runs: Runs) -> Rows:
    people = runs.files("azt1d/*")
    found = {
        f"{header}: the person": _means(runs, name, runs.files(f"{name}/*"))
        for name, header in SETS.items()
    }
    for label, adapt in (("other people", False), ("others, then the person", True)):
        asked = {"trained_on": "population", "adapt": adapt}
        found[f"AZT1D: {label}"] = _means(runs, f"all-{adapt}", people, _FOR_A_POPULATION, **asked)
    for label, means in found.items():
        errors = {f"`{name}`": number(error, 1) for name, error in means["rmse_mgdl"].items()}
        yield {"trained on": label} | errors


def diaries(runs: Runs) -> Rows:
    files = [runs.files(f"uci_diabetes/data-{person}")[0] for person in (28, 29, 30)]
    sources = {"uci": files, "simulated": "diary"}
    scores = pd.concat(
        runs.kept(f"diary-{k}", glycoloop.diary, v).scores for k, v in sources.items()
    )
    for name, row in scores.pivot_table("rmse_mgdl", "predictor", "subject", sort=False).iterrows():
        yield {"predictor": str(name)} | {str(who): number(error, 1) for who, error in row.items()}
