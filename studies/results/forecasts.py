"""The scores of predictors, in words."""

from typing import Any

import pandas as pd

from base.settings.units import CLOCK
from studies.outcomes.units import Units
from studies.results.evaluation import Evaluation
from studies.results.findings import listed

_ALPHA = 0.05


def forecast_means(scores: pd.DataFrame) -> pd.DataFrame:
    """Each predictor's mean over subjects, best first."""
    return scores.groupby("predictor").mean(numeric_only=True).sort_values("rmse_mgdl")


def answer(found: Evaluation, horizon_min: int, units: Units) -> str:
    """Which is best at this horizon, and whether its lead is real."""
    errors_mgdl = forecast_means(found.scores.query("horizon_min == @horizon_min"))["rmse_mgdl"]
    best, *others = errors_mgdl.index
    said = (
        f"{best} {'forecasts best at' if others else 'forecasts'} {horizon_min} min, with an RMSE "
        f"of {errors_mgdl[best] * units.per_mgdl:.2f} {units.name}"
    )
    tests = found.tests.query("horizon_min == @horizon_min and score == 'rmse_mgdl'")
    pairs = tests[(tests["first"] == best) | (tests["second"] == best)]
    if pairs.empty:
        return said + (", but a test of its lead needs three subjects." if others else ".")
    clear = pairs[pairs["p_holm"] < _ALPHA]
    if alike := [each for each in others if each not in {*clear["first"], *clear["second"]}]:
        return f"{said}, but is not shown to differ from {listed(alike)}."
    return f"{said}, and is clearly ahead of every other."


def diary_answer(found: Evaluation, units: Units) -> str:
    errors_mgdl = forecast_means(found.scores)["rmse_mgdl"]
    return (
        f"{errors_mgdl.index[0]} forecasts best, with a mean RMSE of "
        f"{errors_mgdl.iloc[0] * units.per_mgdl:.1f} {units.name}; its lead is not tested."
    )


def start_min(found: Evaluation, subject: str) -> int:
    """The time of day at minute 0 of a subject's samples."""
    of_scenario = CLOCK.parse(found.manifest.get("scenario", {}).get("start", "00:00"))
    return round(found.manifest.get("start_min", {}).get(subject, of_scenario))


def how_forecasts_were_tested(manifest: dict[str, Any]) -> str:
    origin = manifest.get("trained_on", "person")
    words = {"person": "each subject", "population": "other subjects only"}
    trained = f"Trained on {words[origin]}" if origin in words else f"Taken from {origin}"
    trained += ", then adapted to each" if manifest.get("adapt", False) else ""
    if manifest.get("split") == "random":
        return f"{trained}; tested on a random third. THIS LEAKS: its neighbours are training data."
    return f"{trained}; tested on a separate third."
