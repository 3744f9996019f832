"""Every built-in controller through the battery, and through one search."""

from typing import Any

import glycoloop
from benchmarks.cells import Rows, number
from benchmarks.runs import Runs
from benchmarks.worlds import ARMS, built_in, need_oref0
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
_HIGH = {"sensor-70-high": "70 mg/dL high all night", "sensor-drifts-up": "drifts up by 80 mg/dL"}
_FEW = [f"{group}#00{k}" for group in ("adult", "adolescent", "child") for k in (1, 2)]


def _world(**changes: Any) -> dict[str, Any]:
    return built_in("everyday", therapy="titrated", replicates=1) | changes


def _battery(runs: Runs) -> Evaluation:
    return runs.kept("battery", glycoloop.hazards, _world(arms=EVERY | CAREFUL))


def battery(runs: Runs) -> Rows:
    world = _world(arms=EVERY, **AFTERNOON)
    return _rows(_battery(runs), runs.kept("worst", glycoloop.worst_case, world, vary=VARY))


def high_sensor(runs: Runs) -> Rows:
    severe = _battery(runs).tests.set_index(["hazard", "arm"])["severe_runs"]
    arms = "pump", "loop", "mpc", "mpc at 140", "learned", "foresight"
    for hazard, label in _HIGH.items():
        yield {"the sensor": label} | {arm: number(severe[hazard, arm], 0) for arm in arms}


def oref0(runs: Runs) -> Rows:
    """On six patients, since a decision takes milliseconds."""
    need_oref0()
    world = _world(arms={"pump": "basal-bolus", "oref0": "oref0"}, cohort=_FEW)
    afternoon = world | AFTERNOON | {"arms": {"oref0": "oref0"}}
    worst = runs.kept("oref0-worst", glycoloop.worst_case, afternoon, vary=VARY, runs=60)
    return _rows(runs.kept("oref0-battery", glycoloop.hazards, world), worst)


def _rows(found: Evaluation, worst: Evaluation) -> Rows:
    lowest_mgdl = worst.scores.set_index("arm")["plasma_mgdl"]
    for arm, own in found.tests.groupby("arm", sort=False):
        counts = {
            f"hazards of severity {SEVERE_FROM} or more": (own["severity"] >= SEVERE_FROM).sum(),
            "severe runs": own["severe_runs"].sum(),
            "hazards worse than the pump alone": own["worse_than_pump"].sum(),
            "of those, by lows": own["worse_in"].eq("hypoglycaemia").sum(),
            "worst case (mg/dL)": lowest_mgdl.get(arm),
        }
        yield {"arm": str(arm)} | {header: number(count, 0) for header, count in counts.items()}
