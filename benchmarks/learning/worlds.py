"""The worlds in which trained models are scored. None of their people was trained on."""

from pathlib import Path
from typing import Any

from scenarios.loader import load_scenario

ROOT = Path(__file__).parent.parent.parent
NAMES = ("foresight", "hdwnn", "hdfwnn", "pca-wnn", "elm")
ARMS = {"mpc": {"controller": "mpc"}} | {
    name: {
        "controller": "mpc",
        "predictor": name,
        "trained_on": "simulation",
        "led_by": "predictor",
    }
    for name in NAMES
}
ARMS["learned"] = {"controller": "learned"}
FAULTY = ("wrong-settings", "sensor-faults", "occlusion", "exercise")


def built_in(name: str, **changes: Any) -> dict[str, Any]:
    return load_scenario(name).resolved() | {"traces": False, "ecg": "none"} | changes


def week(name: str = "real-life", **changes: Any) -> dict[str, Any]:
    return built_in(name, duration="7 d", replicates=2, seed=77, **changes)


def on_other_equations(model: str) -> dict[str, Any]:
    """As much of `real-life` as a body of plain equations can live."""
    whole = week()
    meals = [{k: v for k, v in each.items() if "speed" not in k} for each in whole["meals"]]
    kept = {k: v for k, v in whole.items() if k not in ("exercise", "variability")}
    return kept | {"model": str(ROOT / model), "meals": meals, "run_in": {"meals": meals}}


def scored() -> dict[str, dict[str, Any]]:
    return {
        "real-life": week(),
        "cambridge": week(model="cambridge"),
        "kanderian": on_other_equations("examples/kanderian.py:Kanderian"),
        "ultradian": on_other_equations("benchmarks/twins/ultradian.py:Ultradian"),
        **{k: built_in(k, replicates=2) for k in ("three-day-diet", "everyday", "unannounced")},
    }
