"""The tables and the figures on trained models in docs/evidence.

Usage: python -m benchmarks.learning FOLDER [PART...] [TWINS.yaml]

The parts are frontiers, faults, rivals, bound, curves, free_living, deep_lows, insulins and cost.
Results are kept in FOLDER and reused.
"""

import sys
from pathlib import Path
from typing import Any

import yaml

import glycoloop
from benchmarks.learning.bound import bound
from benchmarks.learning.curves import curves, free_living
from benchmarks.learning.learned import cost, deep_lows, insulins
from benchmarks.learning.worlds import ARMS, FAULTY, ROOT, scored
from scenarios.loader import load_scenario
from studies.results import frontier
from studies.results.comparison import Comparison

ON_TWINS = {"loop": "loop", "recorded": "recorded"}


def compare(name: str, scenario: dict[str, Any], folder: Path) -> None:
    found = glycoloop.frontier(scenario, folder / name, workers=2, resume=True)
    print(f"\n{name}", *(" | ".join(row) for row in frontier.rows(found)), sep="\n")
    stated = found.scores.query("dial == 0").set_index("arm").filter(regex="tir|below")
    print(stated.round(2).T.to_string(), flush=True)


def frontiers(folder: Path) -> None:
    for name, world in scored().items():
        compare(name, world | {"arms": ARMS}, folder)


def faults(folder: Path) -> None:
    for name in FAULTY:
        world = yaml.safe_load((ROOT / "scenarios" / "builtin" / f"{name}.yaml").read_text())
        world |= {"arms": ARMS, "traces": False, "ecg": "none"}
        study = glycoloop.run(world, folder / name, workers=2, resume=True)
        print(f"\n{name}", Comparison(study).summary.filter(regex="^tir|^below").round(2), sep="\n")


def rivals(folder: Path) -> None:
    for name in ("real-life", "cambridge"):
        world = scored()[name]
        arms = {k: ARMS[k] for k in ("mpc", "foresight")}
        arms |= {k: world["arms"][k] for k in ("loop", "loop-tuned")}
        compare(f"rivals-{name}", world | {"arms": arms}, folder)


if __name__ == "__main__":
    out, *asked = sys.argv[1:]
    for part in (frontiers, faults, rivals, bound, curves, free_living, deep_lows, insulins, cost):
        if part.__name__ in (asked or [part.__name__]):
            part(Path(out))
    for each in (Path(k).absolute() for k in asked if k.endswith(".yaml")):
        twins = load_scenario(each).resolved() | {"arms": ARMS | ON_TWINS, "replicates": 2}
        twins["cohort"]["twins"] = str(each.parent)
        compare("twins", twins, Path(out))
