"""The tables of docs/evidence on `real-life`, two trials, the Cambridge body and other drugs.

Usage: python -m benchmarks.bodies [real_life] [trials] [cambridge] [drugs]
"""

import sys
from typing import Any

import glycoloop
from scenarios.loader import load_scenario
from studies.results.comparison import Comparison

THERAPIES = ("basal-bolus", "plgs", "pid", "zone-mpc", "control-iq-style", "loop", "mpc")
DRUGS = {
    "mpc": "mpc",
    "fiasp": {"controller": "mpc", "insulin": "fiasp"},
    "lyumjev": {"controller": "mpc", "insulin": "lyumjev"},
    "glucagon": {"controller": "mpc", "glucagon": True},
}
SHOWN = ["tir_pct", "below_70_pct", "rescue_g_day", "glucagon_ug_day", "under_40_runs_pct"]


def report(name: str, model: str, arms: dict[str, Any]) -> None:
    changes = {"model": model, "arms": arms, "traces": False}
    study = glycoloop.run(load_scenario(name).resolved() | changes, workers=2)
    paired = study.comparison.set_index(["outcome", "arm"])[["estimate", "low", "high"]]
    tables = Comparison(study).summary[SHOWN], paired.loc[SHOWN[:2]]
    print(f"{name} on {model}", *(table.round(2).to_string() for table in tables), sep="\n")


def real_life() -> None:
    arms = {"mpc": "mpc"} | load_scenario("real-life").resolved()["arms"]
    for body in ("uva-padova-2013", "cambridge"):
        report("real-life", body, arms)


def trials() -> None:
    shown = ["tir_pct", "below_70_pct", "mean_mgdl", "above_180_pct"]
    for name in ("dclp3", "prolog"):
        study = glycoloop.run(load_scenario(name).resolved() | {"traces": False}, workers=2)
        arms = (
            Comparison(study).runs.groupby("arm", sort=False)[shown].agg(["mean", "std", "median"])
        )
        paired = study.comparison.set_index("outcome").loc[shown, ["estimate", "low", "high"]]
        print(name, arms.round(1).to_string(), paired.round(2).to_string(), sep="\n")


def cambridge() -> None:
    for scenario in ("three-day-diet", "unannounced", "everyday"):
        report(scenario, "cambridge", {name: name for name in THERAPIES})


def drugs() -> None:
    for body in ("uva-padova-2008", "cambridge"):
        report("unannounced", body, DRUGS)


if __name__ == "__main__":
    for part in (real_life, trials, cambridge, drugs):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
