"""What a tuning found, and how that held on patients whom it had not met."""

import json
from typing import Any

from dash import html

from dashboard.figures.tuning import trials
from dashboard.pages.verdict import TOO_FEW
from dashboard.view import View
from dashboard.widgets import (
    card,
    download,
    figure_card,
    grid_table,
    heading,
    interval,
    number,
    save_table,
)
from studies.results.comparison import difference_of
from studies.results.evaluation import Evaluation
from studies.tuning.search import as_yaml, cautions

_TABLED = ["tir_pct", "below_70_pct", "below_54_pct", "above_180_pct", "gri"]


def page(result: Evaluation, view: View) -> list[Any]:
    asked, units, tried = result.manifest["scenario"], view.units, result.samples
    rows: list[list[Any]] = []
    for name, scores in result.scores.groupby("scenario", sort=False):
        cells = result.tests[result.tests["scenario"] == name].set_index("outcome")
        rows += [[f"{name}: {r['arm']}", *map(number, r[_TABLED])] for _, r in scores.iterrows()]
        changes = (interval(difference_of(cells.loc[each], each, units)) for each in _TABLED)
        rows.append([f"{name}: difference", *changes])
    starred = bool(result.tests.query("outcome in @_TABLED")["too_few"].any())
    before, tuned = map(json.loads, [tried["options"][0], *tried["options"][tried["chosen"]]])
    options = (
        [key, *map(str, (before[key], tuned[key])), f"{low} to {high}"]
        for key, (low, high) in asked["options"].items()
    )
    return [
        heading(
            f"Tuning of {result.manifest['name']}",
            f"{len(tried)} trials for {asked['objective']}, with at most "
            f"{asked['most_below_70_pct']:g}% {units.label('below_70_pct').lower()} {units.name}",
        ),
        card(
            f"On {asked['patients']} patients that the search has not met",
            f"Differences are paired, with 95% intervals. {TOO_FEW * starred}",
            *(html.P(line, className="warning") for line in cautions(result)),
            grid_table("scores", ["Scenario", *map(units.titled, _TABLED)], rows),
            tools=[download(view, "tests")],
            wide=True,
        ),
        figure_card(
            "trials",
            "Every trial",
            "On the search's own patients, who flatter the best. The dotted line is the limit.",
            trials(tried, asked["most_below_70_pct"], units),
            tools=[download(view, "samples")],
        ),
        card(
            "Options",
            "Paste the YAML under a scenario's arms.",
            grid_table("options", ["Option", "Before", "Tuned", "Searched"], options, "words"),
            html.Pre(as_yaml(result), tabIndex="0"),
            tools=[save_table("options")],
        ),
    ]
