"""Whole studies on one core, beside simglucose: processor time, once the kernels are compiled."""

import shutil
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import glycoloop
from benchmarks.cells import Rows, number
from benchmarks.machine import SIMGLUCOSE, baseline, best_s, one_core
from benchmarks.runs import Runs
from scenarios.loader import load_scenario
from sim.bodies.uva_padova.body import UvaPadova2008
from sim.bodies.uva_padova.steady_state import derive_parameters, initial_state

_MEALS = (("07:00", "45 g"), ("12:00", "70 g"), ("18:00", "80 g"))
THOUSAND = {
    "duration": "3 d",
    "cohort": "adults",
    "replicates": 91,
    "sensor": "breton-2008",
    "meals": [{"at": at, "carbs": carbs} for at, carbs in _MEALS],
    "traces": False,
}


def simglucose() -> dict[str, Any]:
    return baseline("speed/simglucose", SIMGLUCOSE)


def alone(world: str, arm: Any, patients: int, **changes: Any) -> dict[str, Any]:
    """One arm in a built-in world, on generated patients."""
    own = {"cohort": {"generate": patients}, "replicates": 1, "arms": {"arm": arm}}
    return load_scenario(world).resolved() | own | changes


def _against_simglucose(work: dict[str, dict[str, Any]], rounds: int, scratch: Path) -> Rows:
    """simglucose runs between the rounds, since a machine's speed drifts. The best counts."""
    theirs_s, ours_s = [simglucose()["day_s"]], dict.fromkeys(work, np.inf)
    for given in work.values():
        glycoloop.run(given | {"cohort": ["adult#001"], "duration": "1 d", "replicates": 1})
    for _ in range(rounds):
        for label, given in work.items():
            study, out = load_scenario(given), scratch / "out"
            with one_core():
                started_s = time.process_time()
                glycoloop.run(given, out if given["traces"] else None, workers=1)
                taken_s = time.process_time() - started_s
            ours_s[label] = min(ours_s[label], taken_s / (study.runs * study.duration_min / 1440))
            shutil.rmtree(out, ignore_errors=True)
        theirs_s.append(simglucose()["day_s"])
    for label, day_s in (ours_s | {"simglucose, on basal-bolus": min(theirs_s)}).items():
        yield {
            "": label,
            "per patient-day (ms)": number(1000 * day_s, 2 if day_s < 1 else 0),
            "times simglucose": number(float(f"{min(theirs_s) / day_s:.3g}"), 0),
        }


def worlds(runs: Runs) -> Rows:
    arms = {"free-living": ("mpc", "loop", "learned"), "real-life": ("mpc", "loop")}
    pairs = [(world, arm) for world, own in arms.items() for arm in own]
    work = {f"`{arm}` in `{world}`": alone(world, arm, 600, traces=False) for world, arm in pairs}
    return _against_simglucose(work, 2, runs.scratch("worlds"))


def plain(runs: Runs) -> Rows:
    usual = THOUSAND | {"arms": {"arm": "basal-bolus"}}
    fortnight = usual | {"duration": "14 d", "replicates": 1, "cohort": "all"}
    work = {
        "`basal-bolus`, 1,000 lanes, without traces": usual,
        "the same on `cambridge`": usual | {"model": "cambridge"},
        "`basal-bolus`, 1,000 lanes, with traces written": usual | {"traces": True},
        "`basal-bolus`, 33 patients, without traces": fortnight,
        "`mpc`, 330 patients": fortnight | {"cohort": {"generate": 330}, "arms": {"arm": "mpc"}},
    }
    return _against_simglucose(work, 3, runs.scratch("plain"))


def physiology(runs: Runs) -> Rows:
    lanes = load_scenario("demo").patients.take(np.arange(1000) % 33)
    derived, file = derive_parameters(lanes.values), runs.scratch("physiology") / "lanes.npz"
    np.savez(file, **derived | initial_state(derived, None))
    levels_mgdl = np.empty((288, 1000))

    def one_day(call_min: int) -> None:
        bodies = UvaPadova2008().start(lanes.values, None, 1)
        insulin_u = np.tile(derived["basal_u_h"] / 60, (call_min, 1))
        bodies.serve(np.full(1000, 50.0))
        for rows in levels_mgdl.reshape(-1, call_min // 5, 1000):
            rows[:] = bodies.advance(insulin_u)[4::5]

    theirs = baseline("speed/jax", ["jax"], file)
    found = {
        f"float64, {k} min a call": (best_s(partial(one_day, k), 200) / 1000, levels_mgdl[23, 0])
        for k in (30, 5)
    } | {"JAX: Euler in float32": (theirs["day_s"], theirs["at_2_h"])}
    for label, (day_s, level_mgdl) in found.items():
        yield {
            "1,000 lanes": label,
            "per patient-day (µs)": number(1e6 * day_s, 0),
            "one patient's glucose after a meal (mg/dL)": number(level_mgdl, 1),
        }
