"""What is said when an address cannot be followed, with a way on."""

from typing import Any

from dash import dcc, html

from dashboard import tabs
from dashboard.library import Entry
from dashboard.view import View
from dashboard.widgets import button_link, message
from dashboard.work.kinds import WORKS

_MOST_OFFERED = 12


def ignored(view: View) -> list[Any]:
    said = (
        f"There is no {key} '{given}' here"
        + (f", so this shows '{view.chosen[key]}'." if view.chosen.get(key) else ".")
        for key, given in view.ignored.items()
    )
    return [html.P(each, className="wide invalid notice", role="alert") for each in said]


def starters(view: View) -> list[Any]:
    """The ways to make what this page shows."""
    if view.page in ("record", "twins"):
        return [button_link("Add a record", view.fresh("record", add=1))]
    return [
        button_link(f"{work.title}\N{HORIZONTAL ELLIPSIS}", view.fresh("scenario", do=kind))
        for kind, work in WORKS.items()
        if tabs.KINDS[kind][0] == tabs.home(view.page)
    ]


def none_yet(view: View, entry: Entry | None, entries: list[Entry]) -> Any:
    if entry is None:
        how = ["Write some here with ", html.Code("glycoloop reproduce"), "."]
        said = "This folder has none for this page." if starters(view) else how
        return message("No results yet", said, _offers(view, []))
    back = dcc.Link(entry.title, href=tabs.link_to(entry, view))
    said = [back, f" ({tabs.called(entry)}) has nothing for this page."]
    return message("None yet", said, _offers(view, entries))


def way_on(view: View, entry: Entry | None, entries: list[Entry]) -> Any:
    if entry and view.query.keys() & {"patient", "twin", "subject"}:
        first = button_link(
            f"Choose among the people of {entry.title}", tabs.link_to(entry, view, view.page)
        )
        return html.Div(first, className="actions")
    return _offers(view, [each for each in entries if each != entry])


def _offers(view: View, entries: list[Entry]) -> Any:
    others = [
        html.Li([dcc.Link(each.title, href=tabs.link_to(each, view, view.page)), f" ({each.name})"])
        for each in tabs.suiting(view.page, entries)[:_MOST_OFFERED]
    ]
    actions = [*starters(view), button_link("All results", view.fresh("results"))]
    listed = [html.P("Others that this page can show:"), html.Ul(others)] if others else []
    return html.Div([*listed, html.Div(actions, className="actions")], className="offers")
