"""Marking the arms that see the future, in whatever shows their names.

It is done to finished figures and pages, so that none of them can forget it.
"""

from collections.abc import Sequence
from typing import Any

from dash import dcc, html

from dashboard.style import plain
from studies.results.wording import ABOUT_ORACLES, SEES_THE_FUTURE

_AS_THEY_ARE = ("customdata", "template", "legendgroup")  # a click is told by the first


def marked_figure(part: Any, oracles: Sequence[str]) -> Any:
    if not oracles:
        return part
    if isinstance(part, dict):
        return {k: v if k in _AS_THEY_ARE else marked_figure(v, oracles) for k, v in part.items()}
    if isinstance(part, list):
        return [marked_figure(each, oracles) for each in part]
    for arm in map(plain, oracles) if isinstance(part, str) else ():
        if part in (arm, f"<b>{arm}</b>"):
            return part.replace(arm, arm + SEES_THE_FUTURE)
    return part


def marked_page(parts: list[Any], oracles: Sequence[str]) -> list[Any]:
    if not oracles:
        return parts
    return [html.P(ABOUT_ORACLES, className="wide warning"), *_marked(parts, oracles)]


def _marked(node: Any, oracles: Sequence[str]) -> Any:
    if isinstance(node, list | tuple):
        return [_marked(each, oracles) for each in node]
    if isinstance(node, str):
        return node + SEES_THE_FUTURE if node in oracles else node
    if isinstance(node, dcc.Graph):
        vars(node)["figure"] = marked_figure(vars(node)["figure"], oracles)
    elif getattr(node, "children", None) is not None:
        node.children = _marked(node.children, oracles)
    return node
