"""Each arm's curve from careful to bold, and the arms at equal lows."""

from typing import Any

from dash import html

from dashboard.figures.tuning import curves
from dashboard.view import View
from dashboard.widgets import answer, card, figure_card, grid_table, heading, save_table
from studies.results import frontier
from studies.results.evaluation import Evaluation


def page(found: Evaluation, view: View) -> list[Any]:
    scores = found.scores.assign(arm=[frontier.name(found, arm) for arm in found.scores["arm"]])
    table = grid_table(
        "equal-lows",
        [each.replace("70", view.units.level(70)) for each in frontier.HEADERS],
        frontier.rows(found),
    )
    return [
        heading(
            view.title or found.manifest["name"], "Each arm along its dial, from careful to bold"
        ),
        answer(frontier.answer(found)),
        *(html.P(each, className="wide warning") for each in found.manifest["warnings"]),
        figure_card(
            "frontier",
            "Time in range against time below range",
            "Up and to the left is better. The large mark is the arm as it was stated.",
            curves(scores, view.units),
            wide=True,
        ),
        card(
            "Time in range at equal time below range",
            " ".join(frontier.notes(found)),
            table,
            tools=[save_table("equal-lows")],
            wide=True,
        ),
    ]
