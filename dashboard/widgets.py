"""The parts that pages are made of."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from dash import dcc, html

from dashboard.view import View
from studies.outcomes.units import Units
from studies.results.comparison import Difference

GRAPH_CONFIG: Any = {"displayModeBar": False, "responsive": True}


class Column(NamedTuple):
    name: str
    title: str
    meaning: str
    decimals: int = 1
    factor: float = 1.0


def outcome_columns(names: Iterable[str], units: Units) -> list[Column]:
    return [
        Column(
            name,
            units.titled(name),
            units.meaning(name),
            units.decimals(name),
            units.factor(name),
        )
        for name in names
    ]


def term(text: str, meaning: str) -> html.Abbr:
    """Jargon, with its meaning as a tooltip."""
    return html.Abbr(text, title=meaning, tabIndex="0")


def message(title: str, text: Any, *more: Any) -> html.Section:
    parts = [html.H2(title), html.P(text), *more]
    return html.Section(parts, className="card message", role="status")


def answer(first: str, *more: Any) -> html.Section:
    """What a page opens with: one plain sentence, and what qualifies it."""
    return html.Section([html.H2(first), *more], className="card wide verdict", id="verdict")


def button_link(label: str, link: str) -> dcc.Link:
    return dcc.Link(label, href=link, className="button")


def starting(labels: Mapping[str, str]) -> html.Div:
    """Buttons that start work on the result that is shown, by the kind of what it makes."""
    buttons = [html.Button(v, id={"starts": k}, className="primary") for k, v in labels.items()]
    return html.Div(buttons, className="actions live")


def heading(title: str, subtitle: str, *controls: Any, **identity: Any) -> html.Div:
    names = html.Div([html.H1(title), html.P(subtitle, className="muted")])
    filters = html.Div(controls, className="filters")
    return html.Div([names, filters], className="heading", **identity)


def card(
    title: Any, note: Any, *body: Any, tools: Sequence[Any] = (), wide: bool = False
) -> html.Section:
    top = html.Div([html.H2(title), html.Div(tools, className="tools")], className="card-top")
    return html.Section(
        [top, html.P(note, className="muted"), *body], className="card wide" if wide else "card"
    )


def naming(part: html.Section, **own: str | None) -> html.Section:
    """A card that is of another view than its page, when it is saved. None takes a key away."""
    setattr(part, "data-own-view", json.dumps(own))
    return part


def figure_card(
    name: str,
    title: Any,
    note: Any,
    figure: dict[str, Any],
    *,
    opens: str = "",
    tools: Sequence[Any] = (),
    wide: bool = False,
    least_width_px: int = 0,
) -> html.Section:
    """`opens` is what a click on a point leads to. Under its least width, a figure scrolls."""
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
        style={"height": figure["layout"]["height"], "minWidth": least_width_px},
    )
    look = "scroll" if least_width_px else ""
    frame = html.Div(graph, id=f"{name}-figure", className=f"{look} opens" if opens else look)
    return card(title, note, frame, tools=[*tools, *saves], wide=wide)


def switch(view: View, key: str, labels: Mapping[str, str], current: str, title: str) -> html.Div:
    links = [
        dcc.Link(label, href=view.link(**{key: value}), className="on" if value == current else "")
        for value, label in labels.items()
    ]
    return html.Div(links, className="switch", title=title, role="group")


def picker(
    key: str, options: Mapping[str, str] | Iterable[str], current: str, title: str
) -> html.Div:
    labels = options if isinstance(options, Mapping) else {each: each for each in options}
    choices = [{"label": label, "value": value} for value, label in labels.items()]
    menu = dcc.Dropdown(
        choices, current, id={"sets": key}, clearable=False, searchable=len(choices) > 12
    )
    return html.Div(
        [html.Span(title, className="muted"), menu],
        className="picker",
        id=f"pick-{key}",
        role="group",
        title=title or key.capitalize(),
    )


def download(view: View, table: str) -> html.A:
    return html.A(
        "CSV",
        href=view.link(f"download/{table}.csv", shown=1),
        className="save",
        id=f"download-{table}",
        title="Download as CSV",
    )


def save_table(name: str) -> html.Button:
    """For a table that has no download: the browser saves it as it is shown."""
    return html.Button("CSV", value="csv", name=name, className="save", title="Save as CSV")


def text_of(node: Any) -> str:
    if isinstance(node, list | tuple):
        return "".join(map(text_of, node))
    return node if isinstance(node, str) else text_of(node.children)


def p_value(p: float) -> Any:
    data: dict[str, Any] = {"data-value": "" if pd.isna(p) else f"{p:.3g}"}
    return html.Span("<0.001" if p < 0.001 else number(p, 3), **data)


def interval(difference: Difference) -> Any:
    """It is coloured if it clearly helps or harms, and starred if unsure."""
    if not difference.interval:
        return difference.estimate
    bounds = html.Small(
        difference.interval + ("*" if difference.too_few else ""), className="muted"
    )
    tone = {1: "good", -1: "bad"}.get(difference.helps, "")
    return [html.Span(difference.estimate, className=tone), " ", bounds]


def number(value: Any, decimals: int = 1, sign: str = "") -> str:
    return "n/a" if pd.isna(value) else f"{value:{sign}z,.{decimals}f}"


def grid_table(
    identity: str, headers: Sequence[Any], rows: Iterable[Sequence[Any]], kind: str = "numbers"
) -> html.Div:
    """Each cell carries its header, for where there is no room for columns."""
    labels: list[dict[str, Any]] = [{"data-label": text_of(header)} for header in headers]
    rows = list(rows)
    longest = max((len(text_of(row[0])) for row in rows), default=0)
    names = {"minWidth": f"{min(longest + 2, 16)}ch"}
    titles = [html.Th(each, style={} if index else names) for index, each in enumerate(headers)]
    body = html.Tbody(
        [
            html.Tr([html.Td(cell, **label) for cell, label in zip(row, labels, strict=True)])
            for row in rows
        ]
    )
    table = html.Table([html.Thead(html.Tr(titles)), body], id=identity, className=kind)
    return html.Div(table, className="scroll")


def number_table(
    identity: str,
    first: str,
    table: pd.DataFrame,
    columns: Sequence[Column],
    name: Callable[[Any], Any] = str,
) -> html.Div:
    headers = [first, *(term(column.title, column.meaning) for column in columns)]
    rows = (
        [name(label), *(number(row[c.name] * c.factor, c.decimals) for c in columns)]
        for label, row in table.iterrows()
    )
    return grid_table(identity, headers, rows)
