"""What a tuning found, and how that held on patients whom it had not met."""

import json
from typing import Any

import pandas as pd
from dash import html

from dashboard.figures.tuning import trials
from dashboard.view import View
from dashboard.widgets import (
    answer,
    card,
    download,
    figure_card,
    grid_table,
    heading,
    interval,
    number,
    save_table,
)
from studies.results import tuning as said
from studies.results.comparison import TOO_FEW, difference_of
from studies.results.evaluation import Evaluation
from studies.tuning.search import as_yaml

_MOST_LISTED = 10


def page(result: Evaluation, view: View) -> list[Any]:
    asked, units, tried = result.manifest["scenario"], view.units, result.samples
    objective, why = said.objective(result, units), said.why_each_lost(result, units)
    if objective:
        shown = tried["merit"] * units.outcomes[objective].better * units.factor(objective)
    else:
        shown = tried["merit"]
    title = units.titled(objective) if objective else f"The objective {asked['objective']}"
    tried = tried.assign(objective=shown, why=why)
    before, tuned = map(json.loads, [tried["options"][0], *tried["options"][tried["chosen"]]])
    options = []
    for key, ends in asked["options"].items():
        shown_as = [said.in_units(key, each, units) for each in (before[key], tuned[key], *ends)]
        options.append([shown_as[0][0], *(f"{value:.4g}" for _, value in shown_as)])
    first, *others = said.answers(result, units)
    cautions = (
        html.P(units.translated(each), className="warning") for each in said.cautions(result)
    )
    return [
        heading(
            view.title or f"Tuning of {result.manifest['name']}",
            f"{len(tried)} trials for '{title}', with at most "
            f"{asked['most_below_70_pct']:g}% {units.label('below_70_pct').lower()} {units.name}",
        ),
        answer(first, *map(html.P, others), *cautions),
        _unseen(result, view),
        figure_card(
            "trials",
            "Every trial",
            f"On the search's own patients, who flatter the best. {said.rule(result, units)}",
            trials(tried, title, asked["most_below_70_pct"], units),
            tools=[download(view, "samples")],
        ),
        card(
            "Options",
            "Paste the YAML under a scenario's arms.",
            grid_table("options", ["Option", "Before", "Tuned", "Searched from", "to"], options),
            html.Pre(as_yaml(result), tabIndex="0"),
            tools=[save_table("options")],
        ),
        _lost(tried, title),
    ]


def _unseen(result: Evaluation, view: View) -> Any:
    units, rows = view.units, list[list[Any]]()
    names = said.outcomes(result, units)
    for name, scores in result.scores.groupby("scenario", sort=False):
        cells = result.tests[result.tests["scenario"] == name].set_index("outcome")
        rows += [
            [f"{name}: {row['arm']}", *(units.written(each, row[each]) for each in names)]
            for _, row in scores.iterrows()
        ]
        changes = (interval(difference_of(cells.loc[each], each, units)) for each in names)
        rows.append([f"{name}: difference", *changes])
    starred = result.tests.loc[result.tests["outcome"].isin(names), "too_few"].any()
    return card(
        f"On {result.manifest['scenario']['patients']} patients that the search has not met",
        f"Differences are paired, with 95% intervals.{f' * {TOO_FEW}' if starred else ''}",
        grid_table("scores", ["Scenario", *map(units.titled, names)], rows),
        tools=[download(view, "tests")],
        wide=True,
    )


def _lost(tried: pd.DataFrame, title: str) -> Any:
    won = tried[tried["chosen"]]
    better = tried[tried["merit"] > won["merit"].item()].sort_values("merit", ascending=False)
    rows = (
        [str(place + 1), number(trial["objective"], 2), trial["why"]]
        for place, trial in pd.concat([better[:_MOST_LISTED], won]).iterrows()
    )
    note = (
        f"{len(better)} had a better objective than the one that won."
        if len(better)
        else "None had a better objective than the one that won."
    )
    table = grid_table("lost", ["Trial", title, "Why"], rows, "words")
    return card("Why other trials lost", note, table, tools=[save_table("lost")], wide=True)
