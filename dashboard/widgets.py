"""The parts that pages are made of."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from dash import dcc, html

from dashboard.view import View

GRAPH_CONFIG: Any = {"displayModeBar": False, "responsive": True}


class Column(NamedTuple):
    name: str
    title: str
    meaning: str
    decimals: int = 1
    factor: float = 1.0


def term(text: str, meaning: str) -> html.Abbr:
    """Jargon, with its meaning as a tooltip."""
    return html.Abbr(text, title=meaning, tabIndex="0")


def message(title: str, text: Any) -> html.Section:
    return html.Section([html.H2(title), html.P(text)], className="card message", role="status")


def heading(title: str, subtitle: str, *controls: Any) -> html.Div:
    names = html.Div([html.H1(title), html.P(subtitle, className="muted")])
    return html.Div([names, html.Div(controls, className="filters")], className="heading")


def card(
    title: Any, note: Any, *body: Any, tools: Sequence[Any] = (), wide: bool = False
) -> html.Section:
    top = html.Div([html.H2(title), html.Div(tools, className="tools")], className="card-top")
    return html.Section(
        [top, html.P(note, className="muted"), *body], className="card wide" if wide else "card"
    )


def figure_card(
    name: str,
    title: Any,
    note: Any,
    figure: dict[str, Any],
    *,
    opens: str = "",
    tools: Sequence[Any] = (),
    wide: bool = False,
) -> html.Section:
    """With `opens`, a click on a point sets that key of the address."""
    saves = [
        html.Button(
            kind.upper(), value=kind, name=name, className="save", title=f"Save as {kind.upper()}"
        )
        for kind in ("svg", "png")
    ]
    identity = {"opens": opens, "graph": name} if opens else name
    graph = dcc.Graph(
        id=identity,
        figure=figure,
        config=GRAPH_CONFIG,
        style={"height": figure["layout"]["height"]},
    )
    return card(
        title, note, html.Div(graph, id=f"{name}-figure"), tools=[*tools, *saves], wide=wide
    )


def switch(view: View, key: str, labels: Mapping[str, str], current: str, title: str) -> html.Div:
    links = [
        dcc.Link(label, href=view.link(**{key: value}), className="on" if value == current else "")
        for value, label in labels.items()
    ]
    return html.Div(links, className="switch", title=title)


def picker(
    key: str, options: Mapping[str, str] | Iterable[str], current: str, title: str
) -> html.Div:
    labels = options if isinstance(options, Mapping) else {each: each for each in options}
    choices = [{"label": label, "value": value} for value, label in labels.items()]
    menu = dcc.Dropdown(
        choices, current, id={"sets": key}, clearable=False, searchable=len(choices) > 12
    )
    return html.Div(
        [html.Span(title, className="muted"), menu], className="picker", id=f"pick-{key}"
    )


def download(view: View, table: str) -> html.A:
    return html.A(
        "CSV",
        href=view.link(f"download/{table}.csv"),
        className="save",
        id=f"download-{table}",
        title="Download as CSV",
    )


def number(value: Any, decimals: int = 1, sign: str = "") -> str:
    return "n/a" if pd.isna(value) else f"{value:{sign}z,.{decimals}f}"


def grid_table(
    identity: str, headers: Sequence[Any], rows: Iterable[Sequence[Any]], kind: str = "numbers"
) -> html.Div:
    head = html.Thead(html.Tr([html.Th(header) for header in headers]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Div(html.Table([head, body], id=identity, className=kind), className="scroll")


def number_table(
    identity: str, first: str, table: pd.DataFrame, columns: Sequence[Column]
) -> html.Div:
    headers = [first, *(term(column.title, column.meaning) for column in columns)]
    rows = (
        [str(label), *(number(row[c.name] * c.factor, c.decimals) for c in columns)]
        for label, row in table.iterrows()
    )
    return grid_table(identity, headers, rows)
