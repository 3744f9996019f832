"""The controller tables of docs/evidence/controllers.md.

Usage: python -m benchmarks.therapies FOLDER [PART...]

The parts are rivals, trade_off, robustness, strangers, alarms (for detectors.md) and oref0.

Studies are kept in FOLDER and reused. `oref0` is not among the defaults: it takes about 45 minutes.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

import glycoloop
from scenarios.loader import load_scenario
from studies.outcomes.comparison import independent
from studies.results.comparison import Comparison

HEADLINE = ("three-day-diet", "unannounced", "everyday")
RIVALS = ("basal-bolus", "pen", "plgs", "pid", "zone-mpc", "control-iq-style", "loop", "mpc")
SETTINGS = ("basal", "carb_ratio", "correction_factor")
folder = Path(sys.argv[1])


def study(name: str, label: str, **changes: Any) -> glycoloop.Study:
    scenario = load_scenario(name).resolved() | {"traces": False} | changes
    return glycoloop.run(scenario, folder / f"{name}-{label}", resume=True)


def show(title: str, runs: pd.DataFrame) -> None:
    columns = ["tir_pct", "below_70_pct", "below_54_pct", "rescue_g_day", "under_40_runs_pct"]
    runs = independent(runs)
    table = runs.groupby("arm", sort=False)[columns].mean()
    children = (
        runs[runs["group"] == "child"].groupby("arm")[columns[:2]].mean().add_prefix("child_")
    )
    print(f"\n{title}\n{table.join(children).round(2).to_string()}", flush=True)


def rivals() -> None:
    for name in HEADLINE:
        show(name, study(name, "rivals", arms={arm: arm for arm in RIVALS}).outcomes)


def oref0() -> None:
    for name in HEADLINE:
        theirs = study(name, "oref0", arms={"oref0": "oref0"}, replicates=1).outcomes
        ours = study(name, "rivals", arms={arm: arm for arm in RIVALS}).outcomes
        show(
            f"{name}, first replicate",
            pd.concat([theirs, ours.query("replicate == 0 and arm == 'mpc'")]),
        )


def trade_off() -> None:
    """What bolder settings would buy on `everyday`. The defaults are not chosen from this."""
    arms = {"bolder": {"controller": "mpc", "target": "100 mg/dL", "floor": "70 mg/dL"}}
    show("everyday", study("everyday", "bolder", arms=arms).outcomes)
    neutral = {"neutral": {"controller": "mpc", "gut_prior": "neutral"}}
    for name in HEADLINE:
        show(name, study(name, "neutral", arms=neutral).outcomes)


def alarms() -> None:
    arms = load_scenario("blind-night").resolved()["arms"]
    arms |= {
        name: arms["mpc-evidence-wake"] | {"detector": name} for name in ("clock", "always-on")
    }
    shown = ["tir_pct", "below_70_pct", "below_54_pct", "above_180_pct", "rescue_g_day", "wakings"]
    print(Comparison(study("blind-night", "alarms", arms=arms)).summary[shown].round(1).to_string())
    sound = study("blind-night", "sound", arms=arms, faults=[]).comparison
    print(sound.query("outcome == 'tir_pct'")[["arm", "estimate", "low", "high"]].round(1))


def robustness() -> None:
    pair = {"basal-bolus": "basal-bolus", "mpc": "mpc"}
    for name in ("sensor-faults", "occlusion", "missed-bolus", "exercise"):
        show(name, study(name, "pair", arms=pair).outcomes)
    show("wrong-settings", study("wrong-settings", "own").outcomes)
    errors = [{setting: f"{sign}30%"} for setting in SETTINGS for sign in "+-"]
    errors += [
        dict(zip(SETTINGS, signs, strict=True))
        for signs in (("30%", "-30%", "-30%"), ("-30%", "30%", "30%"))
    ]
    arms = {
        f"{arm} {error}": {"controller": arm, "with": {"therapy_error": error}}
        for error in errors
        for arm in pair
    }
    show("three-day-diet with wrong settings", study("three-day-diet", "wrong", arms=arms).outcomes)


def strangers() -> None:
    """Patients and a seed that neither the tuning nor the other tables have met."""
    changes = {"cohort": {"generate": 150}, "seed": 31337, "replicates": 1}
    for name in HEADLINE:
        arms = {arm: arm for arm in ("basal-bolus", "pid", "zone-mpc", "mpc")}
        show(f"{name}, generated patients", study(name, "strangers", arms=arms, **changes).outcomes)


if __name__ == "__main__":
    every = rivals, trade_off, robustness, strangers, alarms, oref0
    parts = {part.__name__: part for part in every}
    for asked in sys.argv[2:] or list(parts)[:-1]:
        parts[asked]()
