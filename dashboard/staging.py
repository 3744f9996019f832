"""A figure takes the browser up to half a second, so a page arrives with room for each."""

from typing import Any

from dash import dcc, html


def set_figures_aside(parts: Any, figures: dict[str, dcc.Graph]) -> None:
    """They go into `figures`, by the name of their room."""
    for node in parts if isinstance(parts, list | tuple) else [parts]:
        if isinstance(inner := getattr(node, "children", None), dcc.Graph):
            room = f"room-of-{node.id}"
            figures[room], node.children = inner, html.Div(id=room, style=vars(inner)["style"])
        elif inner is not None:
            set_figures_aside(inner, figures)
