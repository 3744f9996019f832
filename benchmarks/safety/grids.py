"""The search for the worst case, against fine grids that a sweep runs."""

from typing import Any, NamedTuple

import numpy as np

import glycoloop
from benchmarks.cells import Rows, number
from benchmarks.runs import Runs
from studies.safety.ranges import Range


class Problem(NamedTuple):
    world: dict[str, Any]
    vary: dict[str, str]
    steps: tuple[int, ...]
    highest: bool = False


_SHARED = {"sensor": "dexcom-g6", "model": "uva-padova-2013", "ecg": "none", "traces": False}
_LUNCH = {"start": "11:00", "duration": "10 h", "meals": [{"at": "12:00", "carbs": "0.8 g/kg"}]}
_MEALS = [{"at": at, "carbs": "0.7 g/kg"} for at in ("07:30", "12:30", "19:00")]
PROBLEMS = {
    "an injection at any hour, on pid": Problem(
        {
            "duration": "26 h",
            "meals": _MEALS,
            "mistakes": [{"kind": "unlogged-insulin", "day": 1, "at": "06:00", "dose": "3%"}],
            "arms": {"a": "pid"},
        },
        {"mistakes.0.at": "02:00..22:00"},
        (241,),
    ),
    "a meal and a sensor that reads high, on mpc": Problem(
        _LUNCH
        | {"faults": [{"kind": "cgm-bias", "at": "12:00", "duration": "2 h", "offset": "40 mg/dL"}]}
        | {"arms": {"a": "mpc"}},
        {"meals.0.carbs": "0.2..1.7 g/kg", "faults.0.at": "11:00..16:00"},
        (16, 31),
    ),
    "a meal, a late bolus and a walk, on control-iq-style": Problem(
        _LUNCH
        | {"exercise": [{"at": "13:00", "duration": "40 min", "intensity": "30%"}]}
        | {"arms": {"a": "control-iq-style"}},
        {
            "meals.0.carbs": "0.2..1 g/kg",
            "meals.0.announced": "0..60 min late",
            "exercise.0.at": "11:30..17:30",
        },
        (9, 7, 13),
    ),
    "the highest with an occlusion, on loop": Problem(
        _LUNCH
        | {"faults": [{"kind": "occlusion", "at": "12:00", "duration": "1 h"}]}
        | {"arms": {"a": "loop"}},
        {"faults.0.at": "11:00..15:00", "meals.0.at": "11:30..14:00"},
        (25, 16),
        highest=True,
    ),
}


def on_the_grid(problem: Problem, runs: Runs, label: str) -> Any:
    """Each run's extreme, shaped (steps, ..., patients)."""
    sweep = {
        key: [Range.read(key, ends).at(share) for share in np.linspace(0, 1, steps).tolist()]
        for (key, ends), steps in zip(problem.vary.items(), problem.steps, strict=True)
    }
    found = runs.study(label, _SHARED | problem.world | {"sweep": sweep}).select()
    extremes_mgdl = found["max_mgdl" if problem.highest else "min_mgdl"]
    return extremes_mgdl.to_numpy().reshape(*problem.steps, -1)


def searches(runs: Runs) -> Rows:
    for place, (name, problem) in enumerate(PROBLEMS.items()):
        grid_mgdl = on_the_grid(problem, runs, f"grid-{place}")
        asked = {"vary": problem.vary, "highest": problem.highest}
        found = glycoloop.worst_case(_SHARED | problem.world, **asked).scores.iloc[0]
        yield {
            "problem": name,
            "keys": f"{len(problem.vary)}",
            "the grid's extreme (mg/dL)": number(
                (max if problem.highest else min)(grid_mgdl.flat), 1
            ),
            "the search's (mg/dL)": number(found["plasma_mgdl"], 1),
            "the grid's runs": number(grid_mgdl.size, 0),
            "the search's runs": number(found["runs"], 0),
        }
