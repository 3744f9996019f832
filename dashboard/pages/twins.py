"""The twins of a folder, one at a time, and the way to a comparison on them."""

from typing import Any

from dash import dcc

from dashboard.pages import launching, scenario
from dashboard.pages.record import account
from dashboard.pages.twin_cards import twin_cards
from dashboard.view import View
from dashboard.widgets import card, heading, picker
from studies.results.evaluation import Evaluation


def page(made: Evaluation, view: View) -> list[Any]:
    names = made.scores["twin"].tolist()
    name = view.choice("twin", names)
    verdict, *details = twin_cards(made, name, view.units)
    change = dcc.Link("Set it up first", href=scenario.link_to_comparison(view), className="button")
    return [
        heading(name, "A digital twin", picker("twin", names, name, "Twin")),
        verdict,
        card(
            "What next",
            "Let controllers relive the recorded days of every twin in this folder.",
            launching.bar({"comparison": "Compare controllers"}, change),
            wide=True,
        ),
        *details,
        account([*made.manifest["refused"], *made.manifest["notes"]]),
    ]
