"""The worlds and arms of the tables. None of their people was trained on."""

import shutil
from typing import Any

from benchmarks.runs import ROOT, MissingError
from controllers.oref0.installing import home
from scenarios.loader import load_scenario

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
ORDINARY = ("three-day-diet", "unannounced", "everyday")
CONSTANT = f"{ROOT / 'examples' / 'constant.py'}:Constant"


def need_oref0() -> None:
    if not (shutil.which("node") and home().is_dir()):
        raise MissingError("it needs Node.js, and `glycoloop install oref0`")


def untraced(name: str, **changes: Any) -> dict[str, Any]:
    return load_scenario(name).resolved() | {"traces": False} | changes


def built_in(name: str, **changes: Any) -> dict[str, Any]:
    return untraced(name, ecg="none") | changes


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
        **{name: built_in(name, replicates=2) for name in ORDINARY},
        "kanderian": on_other_equations("examples/kanderian.py:Kanderian"),
        "ultradian": on_other_equations("benchmarks/twins/ultradian.py:Ultradian"),
    }
