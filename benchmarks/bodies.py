"""The tables of docs/controllers.md on the Cambridge body, on faster insulins and on glucagon.

Usage: python -m benchmarks.bodies
"""

from typing import Any

import glycoloop
from scenarios.loader import load_scenario

THERAPIES = ("basal-bolus", "plgs", "pid", "zone-mpc", "mpc")
DRUGS = {
    "mpc": "mpc",
    "fiasp": {"controller": "mpc", "insulin": "fiasp"},
    "lyumjev": {"controller": "mpc", "insulin": "lyumjev"},
    "glucagon": {"controller": "mpc", "glucagon": True},
}
SHOWN = ["tir_pct", "below_70_pct", "glucagon_ug_day"]


def report(name: str, model: str, arms: dict[str, Any]) -> None:
    changes = {"model": model, "arms": arms, "traces": False}
    study = glycoloop.run(load_scenario(name).resolved() | changes, workers=2)
    paired = study.comparison.set_index(["outcome", "arm"])[["difference", "ci_low", "ci_high"]]
    tables = study.summary()[SHOWN], paired.loc[SHOWN[:2]]
    print(f"{name} on {model}", *(table.round(1).to_string() for table in tables), sep="\n")


if __name__ == "__main__":
    for scenario in ("three-day-diet", "unannounced", "everyday"):
        report(scenario, "cambridge", {name: name for name in THERAPIES})
    for body in ("uva-padova-2008", "cambridge"):
        report("unannounced", body, DRUGS)
