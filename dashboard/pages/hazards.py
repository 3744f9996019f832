"""Hazards against arms, with each cell's worst run."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from dash import dcc, html

from dashboard.figures.safety import worst_run
from dashboard.view import View
from dashboard.widgets import (
    answer,
    card,
    download,
    figure_card,
    grid_table,
    heading,
    save_table,
    term,
)
from scenarios.writing import as_yaml
from studies.outcomes.units import Units
from studies.results import hazards as said
from studies.results.evaluation import Evaluation

Link = Callable[[Any, Any], Any]
"""From a cell, and what is to be shown for it, to the way to its worst run."""
_SHORT = {"hypoglycaemia": "hypo", "insulin lack": "lack", "hyperglycaemia": "hyper", "none": ""}


def page(found: Evaluation, view: View) -> list[Any]:
    def link(cell: Any, shown: Any) -> Any:
        return dcc.Link(shown, href=view.link(hazard=cell.hazard, arm=cell.arm))

    cells, close = found.tests, dcc.Link("Close", href=view.link(hazard=None), className="button")
    asked = (cells["hazard"] == view.query.get("hazard")) & (cells["arm"] == view.query.get("arm"))
    opened = [
        html.Div(_worst(found, cell, found.samples, view.units, close), className="overlay")
        for cell in cells[asked].itertuples()
    ]
    return [*_cards(found, view, link, [download(view, "tests")]), *opened]


def whole(found: Evaluation, view: View) -> list[Any]:
    """With every cell's worst run, for a file."""

    def link(cell: Any, shown: Any) -> Any:
        return html.A(shown, href=f"#run-{cell.Index}")

    close, traces = html.A("Close", href="#closed", className="button"), found.samples
    own = traces.groupby(["hazard", "arm"])
    runs = [
        html.Div(
            _worst(found, cell, own.get_group((cell.hazard, cell.arm)), view.units, close),
            id=f"run-{cell.Index}",
            className="overlay on-demand",
        )
        for cell in found.tests.itertuples()
    ]
    return [*_cards(found, view, link, []), *runs]


def tested(found: Evaluation) -> Any:
    table = grid_table("tested", ["Of", "Value"], said.tested(found), "words")
    scenario = html.Details(
        [html.Summary("The scenario"), html.Pre(as_yaml(found.manifest["stated"]))]
    )
    return card("What was tested", "", table, scenario, wide=True)


def _cards(found: Evaluation, view: View, link: Link, tools: list[Any]) -> list[Any]:
    units, (first, *others) = view.units, said.answers(found)
    worse = [
        [link(cell, said.title(found, cell.hazard, units)), *row[1:]]
        for cell, row in said.worse_rows(found, units)
    ]
    return [
        heading(view.title or found.manifest["name"], f"Hazards: {said.scope(found)}"),
        *(html.P(each, className="wide warning") for each in found.manifest["warnings"]),
        answer(first, *map(html.P, others), html.P(said.NO_CLAIM, className="muted")),
        card(
            "Every hazard, worst first",
            "Each cell has the severity from 0 to 5 and the harm: hypo, hyper or a lack of "
            "insulin. That is of the runs' mean scores. Under it are the runs of severity "
            f"{said.SEVERE_FROM} or more, and the lowest glucose in {units.name}. A frame marks a "
            "cell that is worse than the pump alone. Where the hazard had no effect, the day is as "
            "it was without it. Click a cell for its worst run.",
            _matrix(found, units, link),
            tools=tools,
            wide=True,
        ),
        card(
            "Where automation is worse than the pump alone",
            said.about_worse(found),
            grid_table("worse", said.worse_headers(units), worse) if worse else html.P("Nowhere."),
            tools=[save_table("worse")] if worse else [],
            wide=True,
        ),
        card(
            "The same days without a hazard",
            "Each hazard is paired with one of these, on the same patients and chances.",
            _calm_days(found, units),
            wide=True,
        ),
        card(
            "How it is scored",
            "",
            *(html.P(units.translated(each)) for each in said.method(found)),
            wide=True,
        ),
        tested(found),
    ]


def _matrix(found: Evaluation, units: Units, link: Link) -> Any:
    rows = []
    for hazard, cells in found.tests.groupby("hazard", sort=False):
        about = found.manifest["hazards"][hazard]
        more = html.Small(f"{hazard}; {about['kind']}; {about['day']}", className="muted names")
        meaning = " ".join(filter(None, [as_yaml(about["with"]), about["source"]]))
        name = [html.Div(term(said.title(found, str(hazard), units), meaning)), more]
        cell: Any
        rows.append([name])
        for cell in cells.itertuples():
            shown = _badge(units, cell.harm, cell.severity, cell.severe_runs, cell.min_mgdl)
            shown.className += " worse" if cell.worse_than_pump else ""
            if not cell.had_effect:
                shown.children[1], shown.className = html.Small(" no effect"), "severity muted"
            rows[-1].append(link(cell, shown))
    return grid_table("hazards", ["Hazard", *_arms(found)], rows, "matrix")


def _calm_days(found: Evaluation, units: Units) -> Any:
    days = found.tests["hazard"].map({k: v["day"] for k, v in found.manifest["hazards"].items()})
    names = [f"without_{each}" for each in ("harm", "severity", "severe_runs", "min_mgdl")]
    rows = (
        [day, *(_badge(units, *each) for each in own.drop_duplicates("arm")[names].to_numpy())]
        for day in found.manifest["days"]
        for own in [found.tests[days == day]]
    )
    return grid_table("days", ["Day", *_arms(found)], rows, "matrix")


def _arms(found: Evaluation) -> list[str]:
    return [said.name(found, arm) for arm in found.manifest["arms"]]


def _badge(units: Units, harm: str, severity: int, severe_runs: int, lowest_mgdl: float) -> Any:
    below = html.Small(f" {severe_runs} severe, min {units.level(lowest_mgdl)}")
    top = html.B(f"{severity} {_SHORT[harm]}".strip())
    return html.Span([top, below], className=f"severity s{severity}")


def _worst(found: Evaluation, cell: Any, traces: pd.DataFrame, units: Units, close: Any) -> Any:
    own = traces[(traces["hazard"] == cell.hazard) & (traces["arm"] == cell.arm)]
    day = found.manifest["days"][found.manifest["hazards"][cell.hazard]["day"]]
    figure = worst_run(own.assign(arm=own["run"]), day["start_min"], units, None)
    title = f"{said.title(found, cell.hazard, units)}, with {said.name(found, cell.arm)}"
    note = said.about_a_cell(cell)
    return figure_card(f"worst-{cell.Index}", title, note, figure, tools=[close])
