"""The power of simulated trials against their size."""

from typing import Any

from dash import html

from dashboard.figures.trials import power_curves
from dashboard.view import View
from dashboard.widgets import card, figure_card, grid_table, heading, save_table
from studies.results import trial
from studies.results.evaluation import Evaluation


def page(found: Evaluation, view: View) -> list[Any]:
    scores = found.scores.assign(arm=[trial.name(found, arm) for arm in found.scores["arm"]])
    table = grid_table("power", trial.headers(found), trial.rows(found))
    return [
        heading(found.manifest["name"], trial.title(found)),
        *(html.P(each, className="wide warning") for each in found.manifest["warnings"]),
        figure_card(
            "power-curves",
            "Power against size",
            " ".join(trial.answers(found)),
            power_curves(scores, trial.ENOUGH),
            wide=True,
        ),
        card(
            "Each size", " ".join(trial.notes(found)), table, tools=[save_table("power")], wide=True
        ),
    ]
