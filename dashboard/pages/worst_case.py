"""The worst run that a search found in each arm, and its scenario."""

from typing import Any

from dash import html

from dashboard.figures.safety import worst_run
from dashboard.pages.hazards import tested
from dashboard.view import View
from dashboard.widgets import card, figure_card, heading
from scenarios.writing import as_yaml
from studies.results import worst_case as said
from studies.results.evaluation import Evaluation
from studies.results.hazards import NO_CLAIM, name


def page(found: Evaluation, view: View) -> list[Any]:
    m, traces = found.manifest, found.samples
    ranges = ", ".join(f"{key} from {low} to {high}" for key, (low, high) in m["ranges"].items())
    parts = [
        heading(
            view.title or m["name"],
            f"{said.title(found)}, over the cohort{ranges and ' and ' + ranges}",
        ),
        *(html.P(each, className="wide warning") for each in m["warnings"]),
    ]
    for place, case in enumerate(found.scores.to_dict("records")):
        own, about = traces[traces["arm"] == case["arm"]], m["cases"][case["arm"]]
        own = own.assign(arm=name(found, case["arm"]))
        figure = worst_run(own, about["start_min"], view.units, case["minute"])
        parts += [
            figure_card(f"worst-{place}", said.answer(found, case, view.units), "", figure),
            card(
                case["file"],
                " ".join(said.notes(found, case)),
                html.Pre(as_yaml(about["scenario"])),
            ),
        ]
    return [*parts, html.P(f"{said.LIMITS} {NO_CLAIM}", className="wide muted"), tested(found)]
