"""Give controllers the same search on the same generated people, or remove the MPC's constants.

Usage: python -m benchmarks.tuning FOLDER [CONTROLLER... | removal]

A search starts from today's defaults, is kept in FOLDER, and takes 5 to 20 minutes on two cores.
"""

import sys
from pathlib import Path

import glycoloop
from benchmarks.tuning.worlds import PATIENTS, merit, worlds
from controllers.mpc.constants import Constants
from scenarios.loader import load_scenario
from studies.running.workers import Pool
from studies.tuning.search import as_yaml
from studies.tuning.trials import World, run_trials

TRIALS = 160
WORKERS = 2
MPC_OPTIONS = [
    "target",
    "floor",
    *(f"constants.{f.alias}" for f in Constants.model_fields.values()),
]
CONTROLLERS = ("mpc", "loop", "pid", "control-iq-style", "zone-mpc", "plgs")
# The value at which a constant has no effect. The others have none: an MPC needs a target.
NEUTRAL: dict[str, object] = {"settling": "180 min"}
NEUTRAL |= dict.fromkeys(("rise_discount", "when_announcing", "when_due", "at_night"), 1.0)
NEUTRAL |= dict.fromkeys(("hidden_food", "floor_by_misfit", "exercise_floor"), "0 mg/dL")
NEUTRAL |= dict.fromkeys(
    (
        *("late_insulin_share", "glucose_dependent_share", "hidden_tail_share"),
        *("insulin_change_share", "meal_error_share", "exercise_gain_share", "floor_weight"),
        *("effort_weight", "later_effort_weight", "fasting_effort_weight", "meal_doubt_sd"),
        *("hidden_food_doubt_share", "insulin_doubt_sd", "raised_by_lows_per_h"),
        "lowered_by_highs_mgdl_h",
    ),
    1e-6,
)


def search(name: str, folder: Path) -> None:
    options = dict.fromkeys(MPC_OPTIONS) if name == "mpc" else None
    found = glycoloop.tune(
        worlds(name),
        folder / name,
        options=options,
        objective=merit,
        most_below_70="100%",  # the merit weighs lows itself
        trials=TRIALS,
        patients=PATIENTS,
        workers=WORKERS,
        resume=True,
    )
    shown = found.scores[["scenario", "arm", "tir_pct", "below_70_pct", "below_54_pct", "flagged"]]
    merits = found.samples["merit"]
    print(f"{name}: merit {merits[0]:.1f} to {merits.max():.1f}; on unseen people:")
    print(shown.round(2).to_string(index=False), as_yaml(found), sep="\n", flush=True)


def removal() -> None:
    places = [World.of(load_scenario(each), "arm", PATIENTS) for each in worlds("mpc")]
    trials = [{}, *({f"constants.{name}": value} for name, value in NEUTRAL.items())]
    whole, *others = run_trials(places, trials, Pool(WORKERS), unseen=True)
    print("without: change in merit, time in range, time below 70")
    for name, runs in zip(NEUTRAL, others, strict=True):
        tir, low = (runs[key].mean() - whole[key].mean() for key in ("tir_pct", "below_70_pct"))
        print(f"{name:26} {merit(runs) - merit(whole):+6.1f} {tir:+6.2f} {low:+6.2f}")


if __name__ == "__main__":
    for asked in sys.argv[2:] or CONTROLLERS:
        removal() if asked == "removal" else search(asked, Path(sys.argv[1]))
