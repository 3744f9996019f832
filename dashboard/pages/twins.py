"""The twins of a folder, one at a time, and the way to a comparison on them."""

from typing import Any

from dashboard.pages.record import account
from dashboard.pages.twin_cards import twin_cards
from dashboard.view import View
from dashboard.widgets import card, heading, picker, starting
from studies.results.evaluation import Evaluation


def page(made: Evaluation, view: View) -> list[Any]:
    names = made.scores["twin"].tolist()
    name = view.somebody("twin", names)
    verdict, *details = twin_cards(made, name, view.units)
    title = view.title if view.title and len(names) == 1 else name
    return [
        heading(
            title, "A digital twin", *([picker("twin", names, name, "Twin")] if names[1:] else [])
        ),
        verdict,
        card(
            "What next",
            "Let controllers relive the recorded days of every twin in this folder.",
            starting({"study": "Compare controllers"}),
            wide=True,
        ),
        *details,
        account([*made.manifest["refused"], *made.manifest["notes"]], view.units),
    ]
