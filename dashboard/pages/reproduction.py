"""A paper's tables and figures, with ours beside the published ones."""

from typing import Any

from dash import html

from dashboard.style import INK, Figure, axis, chart, colour, guide, plain
from dashboard.view import View
from dashboard.widgets import answer, card, figure_card, grid_table, heading, number, save_table
from studies.results.evaluation import Evaluation
from studies.results.reproduction import PUBLISHED, Item, Plot, Reproduction, Table


def page(found: Evaluation, view: View) -> list[Any]:
    """Glucose is in each paper's own unit."""
    made = Reproduction.of(found)
    rows = [
        [each.label, each.title, each.why_not or "It is made again below."] for each in made.items
    ]
    contents = grid_table("contents", ["In the paper", "What", "Here"], rows, "words")
    versions = ", ".join(f"{name} {each}" for name, each in found.manifest["versions"].items())
    return [
        heading(
            view.title or made.citation, "Its tables and figures, made again, in its own units"
        ),
        answer(made.answer, html.P(made.data)),
        card("Every table and figure", "", contents, tools=[save_table("contents")], wide=True),
        *(part for k, each in enumerate(made.items) for part in _cards(f"item-{k}", each)),
        html.P(versions, className="wide muted"),
    ]


def _cards(name: str, item: Item) -> list[Any]:
    title = f"{item.label}. {item.title}"
    if item.plot:
        return [figure_card(name, title, " ".join(item.said), _figure(item.plot), wide=True)]
    said = html.Ul([html.Li(each) for each in item.said], className="said")
    return [
        card(
            title,
            table.title,
            _table(f"{name}-{k}", table),
            *([] if k else [said]),
            tools=[save_table(f"{name}-{k}")],
            wide=True,
        )
        for k, table in enumerate(item.tables)
    ]


def _table(name: str, table: Table) -> Any:
    def cell(row: dict[str, Any], key: str) -> Any:
        text = number(row[key], table.decimals[key]) if key in table.decimals else row[key]
        return html.Span(text, className="published") if row["Source"] == PUBLISHED else text

    return grid_table(
        name, list(table.rows[0]), ([cell(row, k) for k in row] for row in table.rows)
    )


def _figure(plot: Plot) -> Figure:
    first = 1 if len(plot.lines) < 8 else 0  # the grey would be too near to what is measured
    traces = [
        {
            "name": plain(each.name),
            "x": each.x,
            "y": each.y,
            "mode": plot.marks,
            "line": {"color": INK if each.is_measured else colour(first + k), "width": 1.5},
        }
        for k, each in enumerate(plot.lines)
    ]
    levels = [guide(0, each, 1, each, xref="paper", layer="above") for each in plot.levels]
    return chart(traces, 400, xaxis=axis(plot.x_title), yaxis=axis(plot.y_title), shapes=levels)
