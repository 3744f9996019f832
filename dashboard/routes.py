"""From an address to a page."""

import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from html import unescape
from typing import Any, NamedTuple

from dash import dcc, html

from base.errors import InputError
from dashboard import tabs
from dashboard.library import Entry, Library
from dashboard.pages import (
    compare,
    detectors,
    frontier,
    hazards,
    notices,
    patient,
    predictors,
    record,
    reproduction,
    results,
    scenario,
    trial,
    tuning,
    twins,
    worst_case,
)
from dashboard.view import View
from dashboard.widgets import message, switch

_PAGES: dict[str, Callable[[Any, View], list[Any]]] = {
    "study": compare.page,
    "forecast": predictors.page,
    "diary": predictors.page,
    "detect": detectors.page,
    "tune": tuning.page,
    "frontier": frontier.page,
    "trial": trial.page,
    "hazards": hazards.page,
    "worst-case": worst_case.page,
    "record": record.page,
    "twin": twins.page,
    "reproduce": reproduction.page,
}


class Drawn(NamedTuple):
    navigation: list[Any]
    page: list[Any]
    link: str
    """The address, with its result filled in."""
    remembered_as: str | None
    """The page under which a tab is to lead back to it."""


def resolve(library: Library, view: View) -> tuple[View, Entry | None]:
    """An address without a result means the newest that suits its page."""
    entry = None
    if view.page == "scenario" or "add" in view.query:
        return view, None
    if "study" in view.query:
        entry = library.named(view.query["study"])
        if entry.identity and view.query.get("id", entry.identity) != entry.identity:
            raise InputError(f"the result of this link is gone, and '{entry.name}' holds another")
    elif view.page not in ("", "results"):
        entry = next(iter(tabs.suiting(view.page, library.entries())), None)
    if entry is None:
        return view, None
    named = {"study": entry.name} | ({"id": entry.identity} if entry.identity else {})
    page = view.page if view.page not in ("", "results") else tabs.page_of(entry)
    return View(page, view.query | named, entry.note.title), entry


def shows(view: View, entry: Entry | None) -> bool:
    return bool(entry and tabs.suiting(view.page, [entry]) and entry.kind in _PAGES)


def page_of(entry: Entry, view: View) -> list[Any]:
    return (patient.page if view.page == "patient" else _PAGES[entry.kind])(entry.open(), view)


def named(entry: Entry, view: View) -> dict[str, str]:
    """What whatever is saved from a page says of it, once that page has been drawn."""
    chosen = {key: value for key, value in view.chosen.items() if value and key != "study"}
    return {"study": entry.title, **chosen, "units": view.units.name}


def picked(view: View, key: str, value: str) -> str:
    """The link that a menu's choice leads to."""
    if key == "study":
        return view.fresh(view.page, study=value)
    # A moment has its day, so another day needs another moment.
    stale = {"minute": None} if key == "day" and value != "all" else {}
    stale |= {"night": None} if key == "patient" else {}
    return view.link(**stale | {key: value}) + ("#day" if key in ("day", "minute") else "")


def clicked(view: View, opens: str, point: dict[str, Any]) -> str:
    """The link that a click on a figure's point leads to."""
    carried = point.get("customdata")
    if opens == "day":
        return view.link(day=carried, minute=None) + "#day"
    if opens == "minute":
        arm = carried or view.query.get("arm")
        return view.link(arm=arm, minute=max(round(point["x"]), 0)) + "#day"
    if opens == "subject":
        subject, predictor = point["customdata"]
        return view.link(subject=subject, predictor=predictor) + "#series-figure"
    if opens == "run":
        return view.of_run(*point["customdata"])
    return view.of_run(unescape(point["x"]), unescape(point["y"]), worst=opens)


def guarded(make: Callable[[], list[Any]], way_on: Callable[[], Any] = str) -> list[Any]:
    """Whatever is wrong with a folder gives a message, never a blank page."""
    try:
        return make()
    except InputError as error:
        said = str(error) if str(error).endswith((".", "?")) else f"{error}."
    except Exception as error:
        logging.getLogger(__name__).exception("a page failed")
        said = f"The results may be damaged: {error!r}."
    return [message("This cannot be shown", said, way_on())]


def render(library: Library, asked: View, seen: Mapping[str, str] | None = None) -> Drawn:
    view, entry, entries = replace(asked, page=asked.page or "results"), None, library.entries()

    def body() -> list[Any]:
        nonlocal view, entry
        view, entry = resolve(library, view)
        if view.page not in tabs.TABS:
            raise InputError(f"there is no page '{view.page}'")
        if view.page == "scenario":
            return scenario.page(library, view)
        if view.page == "results" or (entry and entry.state != "done"):
            return results.page([entry] if entry else entries, entries, view)
        if entry is None and view.page == "record":
            return record.adding()
        if not (entry and shows(view, entry)):
            return [notices.none_yet(view, entry, entries)]
        if view.page == "patient":
            view = patient.at_its_moment(entry.open(), view)
        parts = page_of(entry, view)
        return [results.bar(entry, entries, view, json.dumps(named(entry, view))), *parts]

    content = guarded(body, lambda: notices.way_on(view, entry, entries))
    links = [
        dcc.Link(
            title,
            href=tabs.tab_link(page, view, entry, entries, seen or {}),
            className="on" if page == view.page else "",
        )
        for page, title in tabs.TABS.items()
    ]
    units = switch(view, "units", {k: k for k in ("mg/dL", "mmol/L")}, view.units.name, "Unit")
    is_kept = shows(view, entry) or view.page == "scenario"
    return Drawn(
        [html.Nav(links), units],
        [*notices.ignored(view), *content],
        view.link(asked.page if entry is None else None),
        tabs.home(view.page) if is_kept else None,
    )
