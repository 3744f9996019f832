"""The power of simulated trials against their size."""

from typing import Any

from dash import html

from dashboard.figures.trials import power_curves
from dashboard.view import View
from dashboard.widgets import answer, card, figure_card, grid_table, heading, save_table
from studies.results import trial
from studies.results.evaluation import Evaluation


def page(found: Evaluation, view: View) -> list[Any]:
    scores = found.scores.assign(arm=[trial.name(found, arm) for arm in found.scores["arm"]])
    table = grid_table("power", trial.headers(found), trial.rows(found))
    first, *others = trial.answers(found, view.units)
    return [
        heading(view.title or found.manifest["name"], trial.title(found, view.units)),
        answer(first, *map(html.P, others)),
        *(html.P(each, className="wide warning") for each in found.manifest["warnings"]),
        figure_card(
            "power-curves",
            "Power against size",
            f"The dotted line is {trial.ENOUGH:.0%} power.",
            power_curves(scores, trial.ENOUGH),
            wide=True,
        ),
        card(
            "Each size",
            " ".join(trial.notes(found, view.units)),
            table,
            tools=[save_table("power")],
            wide=True,
        ),
    ]
