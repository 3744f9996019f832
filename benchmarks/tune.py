"""Tune the MPC's or the PID's constants on generated patients and on diets that no result uses.

Usage: python -m benchmarks.tune mpc|pid GENERATIONS [CONSTANT...]

Without names, all constants are tuned. Each generation prints the search's centre and its scores.
Copy the last into the source.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from base.chance.streams import Streams
from controllers.mpc import controller as mpc
from controllers.mpc.tuning import TUNING, Tuning
from controllers.pid import Pid
from scenarios.loader import load_scenario
from studies.simulating.batch import Batch

PATIENTS = 72
POPULATION = 14
SHARES = (
    "hidden_pass",
    "late_pass",
    "drift_memory",
    "insulin_memory",
    "exercise_memory",
    "last_cut_share",
    "found_memory",
    "wary_doubt",
)
FIXED = ("jump_memory", "reading_mgdl")
# Levels in mg/dL move in smaller steps than weights do.
STEP = {"target_mgdl": 0.15, "floor_mgdl": 0.12, "suspend_below_mgdl": 0.3}
STEP |= dict.fromkeys(
    ("wariness_by_low", "wariness_by_high", "wary_doubt", "night_floor_mgdl"), 2.5
)


def meals(sizes: list[str], **more: Any) -> list[dict[str, Any]]:
    varied = {"at_sd": "50 min", "carbs_sd": "30%"} | more
    times = ("07:30", "12:45", "18:45", "21:30")
    chances = ("90%", "100%", "100%", "40%")
    return [
        {"at": at, "carbs": size, "chance": chance} | varied
        for at, size, chance in zip(times, sizes, chances, strict=True)
    ]


WORLDS = {
    "announced": {
        "duration": "2 d",
        "sensor": "breton-2008",
        "meals": meals(["50 g", "70 g", "80 g", "20 g"]),
    },
    "unannounced": {
        "duration": "3 d",
        "sensor": "breton-2008",
        "meals": meals(["45 g", "65 g", "65 g", "15 g"], announced=False),
    },
    "messy": {
        "duration": "9 d",
        "model": "uva-padova-2013",
        "sensor": "dexcom-g6",
        "meals": meals(["0.8 g/kg", "1.1 g/kg", "1.3 g/kg", "0.4 g/kg"]),
        "counting_error": {"bias": "-5%", "sd": "25%"},
        "lapses": {"missed": "10%", "late": "10%"},
        "variability": {"within_day": "35%", "day_to_day": "10%", "dawn": "20 mg/dL"},
        "exercise": [
            {
                "at": "10:00",
                "at_within": "9 h",
                "duration": "35 min",
                "intensity": "40%",
                "chance": "30%",
            }
        ],
        "faults": [
            {
                "kind": "compression-low",
                "at": "01:00",
                "at_within": "4 h",
                "duration": "40 min",
                "loss": "35%",
                "chance": "15%",
            }
        ],
        "rescue": {"carbs": "0.25 g/kg"},
    },
}


def make_batches(controller: str) -> dict[str, tuple[Any, Batch]]:
    """Titrated settings are too good to be true, so each patient's are made wrong at random."""
    batches = {}
    for index, (name, world) in enumerate(WORLDS.items()):
        given = {
            "seed": 7200 + index,
            "cohort": {"generate": PATIENTS},
            "arms": {"arm": controller},
        }
        scenario = load_scenario(world | given)
        patients = scenario.patients
        ratio, factor, daily = Streams.named(index, patients.names, ["wrong"] * PATIENTS).normal(
            "settings", range(3)
        )
        patients.values["CR"][:] *= np.exp(0.25 * ratio)
        patients.values["CF"][:] *= np.exp(0.35 * factor - 0.4)
        patients.values["TDI"][:] *= np.exp(0.15 * daily)
        batches[name] = scenario, Batch(scenario, patients, [0])
    return batches


def measure(
    batches: dict[str, tuple[Any, Batch]], options: Any
) -> tuple[float, dict[str, list[float]]]:
    """One merit, and each world's time in range, below 70, below 54, runs under 40, and rescue."""
    merit, figures = 0.0, {}
    for name, (scenario, batch) in batches.items():
        arm = scenario.arms["arm"]
        scenario.arms["arm"] = replace(arm, controller=replace(arm.controller, options=options))
        trace = batch.loop("arm").run()
        plasma = trace["plasma_mgdl"]
        shares = [
            (plasma >= 70) & (plasma <= 180),
            plasma < 70,
            plasma < 54,
            plasma.min(axis=0) < 40,
        ]
        rescue_g_day = trace["rescue_g"].mean() * 288
        found = np.array([*(100 * share.mean() for share in shares), rescue_g_day])
        merit += found @ ((2, -2.4, -6, -0.2, -0.06) if scenario.rescue else (1, -1.5, -3, -0.5, 0))
        figures[name] = found.round(2).tolist()
    return merit / len(batches), figures


def mpc_options(values: dict[str, float]) -> Any:
    mpc.TUNING = Tuning(*(type(part)(*(values[name] for name in part._fields)) for part in TUNING))
    return mpc.Mpc().model_copy(
        update={name: values[name] for name in ("target_mgdl", "floor_mgdl")}
    )


def search(
    start: dict[str, float], score: Callable[[dict[str, float]], Any], generations: int
) -> None:
    """An evolution strategy with mirrored samples, on a log scale (a logit scale for shares)."""
    names = sys.argv[3:] or [name for name in start if name not in FIXED]
    share = np.isin(names, SHARES)
    first = np.array([start[name] for name in names])
    centre = np.log(first / np.where(share, 1 - first, 1))
    steps = np.array([STEP.get(name, 1.0) for name in names])

    def decode(point: np.ndarray) -> dict[str, float]:
        values = np.exp(point) / np.where(share, 1 + np.exp(point), 1)
        return start | {
            name: float(f"{value:.4g}") for name, value in zip(names, values, strict=True)
        }

    rng = np.random.default_rng(0)
    ranks = np.linspace(-1, 1, POPULATION)
    for generation in range(generations):
        size = 0.2 * 0.5 ** (generation / generations)
        half = size * steps * rng.standard_normal((POPULATION // 2, len(names)))
        moves = np.vstack([half, -half])
        merits = [score(decode(centre + move))[0] for move in moves]
        centre += 2 * ranks @ moves[np.argsort(merits)] / POPULATION
        print(generation, *score(decode(centre)), decode(centre), flush=True)


if __name__ == "__main__":
    which, generations = sys.argv[1], int(sys.argv[2])
    worlds = make_batches(which)
    if which == "mpc":
        constants = {name: value for part in TUNING for name, value in part._asdict().items()}
        search(constants, lambda values: measure(worlds, mpc_options(values)), generations)
    else:
        search(
            dict(Pid()),
            lambda values: measure(worlds, Pid().model_copy(update=values)),
            generations,
        )
