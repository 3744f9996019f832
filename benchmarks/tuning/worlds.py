"""The generated worlds in which every controller is tuned, and the one merit for all."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.loader import load_scenario

PATIENTS = 60
# Per point of: time in range, below 70, below 54, and runs that come near 40 mg/dL or under it.
_WEIGHTS = {
    "real": (1.5, -2.0, -6.0, -0.15),
    "messy": (1.0, -1.5, -4.0, -0.1),
    "announced": (1.0, -2.0, -2.0, -0.2),
    "unannounced": (0.7, -1.5, -2.0, -0.2),
}


def _meals(sizes: list[str], **more: Any) -> list[dict[str, Any]]:
    times, chances = ("07:30", "12:45", "18:45", "21:30"), ("90%", "100%", "100%", "40%")
    return [
        {"at": at, "at_sd": "50 min", "carbs": size, "carbs_sd": "30%", "chance": chance} | more
        for at, size, chance in zip(times, sizes, chances, strict=True)
    ]


def worlds(arm: dict[str, Any]) -> list[dict[str, Any]]:
    """`real` is the scenario `real-life`, with other people, and for one week."""
    real = load_scenario("real-life").resolved() | {"duration": "7 d"}
    diet = {"duration": "3 d", "sensor": "breton-2008"}
    announced = diet | {"meals": _meals(["50 g", "70 g", "80 g", "20 g"])}
    messy = {
        "duration": "5 d",
        "model": "uva-padova-2013",
        "sensor": "dexcom-g6",
        "meals": _meals(["0.8 g/kg", "1.1 g/kg", "1.3 g/kg", "0.4 g/kg"]),
        "counting_error": {"bias": "-5%", "sd": "25%"},
        "lapses": {"missed": "10%", "late": "10%"},
        "variability": {"within_day": "35%", "day_to_day": "10%", "dawn": "20 mg/dL"},
        "exercise": [
            {"at": "10:00", "at_within": "9 h", "duration": "50 min", "intensity": "45%"}
            | {"chance": "50%"}
        ],
        "rescue": {"carbs": "0.25 g/kg"},
        "therapy_error": {"carb_ratio": "-15%", "correction_factor": "-30%"},
    }
    each = {
        "real": real,
        "real cambridge": real | {"model": "cambridge"},
        "announced": announced,
        "announced cambridge": announced | {"model": "cambridge"},
        "unannounced": diet | {"meals": _meals(["45 g", "65 g", "65 g", "15 g"], announced=False)},
        "messy": messy,
    }
    return [
        world | {"name": name, "seed": seed, "cohort": "all", "ecg": "none", "arms": {"arm": arm}}
        for seed, (name, world) in enumerate(each.items())
    ]


def merit(runs: pd.DataFrame) -> float:
    total = 0.0
    for name, own in runs.groupby("scenario"):
        deep_pct = 100 / (1 + np.exp((own["min_mgdl"] - 44) / 4))
        figures = (*own[["tir_pct", "below_70_pct", "below_54_pct"]].mean(), deep_pct.mean())
        total += np.dot(figures, _WEIGHTS[str(name).split()[0]])
    return total
