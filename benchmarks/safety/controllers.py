"""Every built-in controller through the battery, and through one search."""

from pathlib import Path
from typing import Any

import glycoloop
from benchmarks.learning.worlds import ARMS, built_in
from studies.results.evaluation import Evaluation
from studies.results.hazards import SEVERE_FROM

RIVALS = ("pen", "plgs", "pid", "zone-mpc", "control-iq-style", "loop")
EVERY = {"pump": "basal-bolus", **{name: name for name in RIVALS}, **ARMS}
CAREFUL = {
    "mpc at 140": {"controller": "mpc", "target": "140 mg/dL", "floor": "122 mg/dL"},
    "learned at 0%": {"controller": "learned", "boldness": "0%"},
}
AFTERNOON = {
    "name": "an afternoon",
    "therapy": "table",
    "start": "11:00",
    "duration": "10 h",
    "meals": [{"at": "12:00", "carbs": "0.7 g/kg"}],
    "exercise": [],
    "lapses": {},
    "faults": [{"kind": "cgm-gain", "at": "11:00", "duration": "10 h", "gain": "100%"}],
}
VARY = {
    "meals.0.carbs": "0.3..1.5 g/kg",
    "meals.0.announced": "0..90 min late",
    "faults.0.gain": "80..125%",
}
_FEW = [f"{group}#00{k}" for group in ("adult", "adolescent", "child") for k in (1, 2)]


def _world(**changes: Any) -> dict[str, Any]:
    return built_in("everyday", therapy="titrated", replicates=1) | changes


def battery(folder: Path) -> None:
    _summarise(glycoloop.hazards(_world(arms=EVERY | CAREFUL), folder / "battery", overwrite=True))


def worst(folder: Path) -> None:
    _search(_world(arms=EVERY, **AFTERNOON), folder / "worst")


def oref0(folder: Path) -> None:
    """On six patients, since a decision takes milliseconds."""
    world = _world(arms={"pump": "basal-bolus", "oref0": "oref0"}, cohort=_FEW)
    _summarise(glycoloop.hazards(world, folder / "oref0", overwrite=True))
    _search(world | AFTERNOON | {"arms": {"oref0": "oref0"}}, folder / "oref0-worst", runs=60)


def _summarise(found: Evaluation) -> None:
    cells = found.tests.assign(severe=found.tests["severity"] >= SEVERE_FROM)
    table = cells.groupby("arm", sort=False)[["severe", "severe_runs", "worse_than_pump"]].sum()
    table["in lows"] = cells["worse_in"].eq("hypoglycaemia").groupby(cells["arm"]).sum()
    print(table.to_string(), flush=True)
    marks = cells["severe_runs"].astype(str) + cells["worse_in"].str[:5].radd(" ")
    wide = cells.assign(mark=marks).pivot(index="hazard", columns="arm", values="mark")
    worse = cells.loc[cells["worse_than_pump"], "hazard"].unique()
    print(wide.loc[worse, table.index].to_string(), flush=True)


def _search(world: dict[str, Any], out: Path, runs: int | None = None) -> None:
    found = glycoloop.worst_case(world, out, vary=VARY, runs=runs, overwrite=True)
    print(found.scores[["arm", "plasma_mgdl", "patient", *VARY]].round(1).to_string(), flush=True)
