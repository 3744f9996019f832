"""From an address to a page or a table."""

import logging
from collections.abc import Callable
from functools import partial
from html import unescape
from typing import Any

import pandas as pd
from dash import dcc, html

from base.errors import InputError
from dashboard.library import Entry, Library
from dashboard.pages import (
    compare,
    detectors,
    frontier,
    hazards,
    patient,
    predictors,
    record,
    scenario,
    trial,
    tuning,
    twins,
    worst_case,
)
from dashboard.view import View
from dashboard.widgets import message, switch
from studies.results.views import worst_moment

_TABS = {
    "compare": "Compare",
    "patient": "Patient",
    "predictors": "Predictors",
    "detectors": "Detectors",
    "tuning": "Tuning",
    "frontier": "Frontier",
    "trial": "Trials",
    "hazards": "Hazards",
    "record": "Records",
    "twins": "Twins",
    "scenario": "Scenario",
}
_PAGE_OF_KIND = {
    "study": "compare",
    "forecast": "predictors",
    "diary": "predictors",
    "detect": "detectors",
    "tune": "tuning",
    "frontier": "frontier",
    "trial": "trial",
    "hazards": "hazards",
    "worst-case": "hazards",
    "record": "record",
    "twin": "twins",
}
_HERE = {"run": ("run a scenario here", "scenario"), "twin": ("add a record here", "record")}
_BROKEN = ("unfinished", "damaged")
_PAGES: dict[str, tuple[Callable[[Any, View], list[Any]], str]] = {
    "compare": (compare.page, "run"),
    "patient": (patient.page, "run"),
    "predictors": (predictors.page, "forecast"),
    "detectors": (detectors.page, "detect"),
    "tuning": (tuning.page, "tune"),
    "frontier": (frontier.page, "frontier"),
    "trial": (trial.page, "trial"),
    "hazards": (hazards.page, "hazards"),
    "twins": (twins.page, "twin"),
}
_OWN_PAGES = {"worst-case": worst_case.page}  # of kinds that share another's tab


def resolve(library: Library, view: View) -> tuple[View, Entry | None]:
    """Fill in what the address leaves open: `/` is the first result, on the page that suits it."""
    entries = library.entries()
    named = next((entry for entry in entries if entry.name == view.query.get("study")), None)
    if "study" in view.query and named is None:
        raise InputError(f"there are no results named '{view.query['study']}' in this folder")
    if not view.page:
        named = named or next(iter(entries), None)
        view = View(_PAGE_OF_KIND.get(named.kind, "compare") if named else "compare", view.query)
    home = "compare" if view.page == "patient" else view.page
    kinds = tuple(kind for kind, page in _PAGE_OF_KIND.items() if page == home)
    suitable = [entry for entry in entries if entry.kind in kinds]
    entry = named if named and named.kind in (*kinds, *_BROKEN) else next(iter(suitable), None)
    if entry is None and view.page in _PAGES:
        entry = next((each for each in entries if each.kind in _BROKEN), None)
    return (View(view.page, view.query | {"study": entry.name}) if entry else view), entry


def clicked(library: Library, asked: View, opens: str, graph: str, point: dict[str, Any]) -> str:
    """The link that a click on a figure's point leads to."""
    (view, entry), carried = resolve(library, asked), point.get("customdata")
    if opens == "day":
        return view.link(day=carried, minute=None) + "#day"
    if opens == "minute":
        arm = carried or view.query.get("arm")
        return view.link(arm=arm, minute=max(round(point["x"]), 0)) + "#day"
    if graph != "heat-map":
        return view.of_patient(*point["customdata"])
    assert entry
    name, arm, study = unescape(point["x"]), unescape(point["y"]), entry.open()
    if not study.scenario["traces"]:
        return view.of_patient(name, arm)
    chosen = compare.comparing(study, view)
    outcome = view.choice("outcome", study.scoring.outcomes, chosen["primary"])
    replicate, minute = worst_moment(study, name, arm, outcome, chosen["signal"], chosen["window"])
    return view.of_patient(name, arm, replicate=replicate, minute=minute) + "#day"


def guarded(make: Callable[[], list[Any]]) -> list[Any]:
    """Whatever is wrong with a folder gives a message, never a blank page."""
    try:
        return make()
    except InputError as error:
        return [message("This cannot be shown", str(error))]
    except Exception as error:
        logging.getLogger(__name__).exception("a page failed")
        return [message("This cannot be shown", f"The results may be damaged: {error!r}")]


def render(library: Library, asked: View) -> tuple[list[Any], list[Any]]:
    """The navigation and the page."""
    view = asked

    def body() -> list[Any]:
        nonlocal view
        view, entry = resolve(library, asked)
        if view.page == "scenario":
            return scenario.page(library, view, _PAGE_OF_KIND)
        if view.page == "record":
            return record.page(library, None if "add" in view.query else entry, view)
        if view.page not in _PAGES:
            raise InputError(f"there is no page '{view.page}'")
        page, command = _PAGES[view.page]
        if entry is None:
            advice: list[Any] = [
                "Write some into this folder with ",
                html.Code(f"glycoloop {command}"),
            ]
            if command in _HERE:
                words, where = _HERE[command]
                advice += [", or ", dcc.Link(words, href=view.fresh(where))]
            return [message("No results yet", [*advice, "."])]
        return _OWN_PAGES.get(entry.kind, page)(entry.open(), view)

    content = guarded(body)
    links = [
        dcc.Link(title, href=view.link(name, add=None), className="on" if name == view.page else "")
        for name, title in _TABS.items()
    ]
    units = {name: name for name in ("mg/dL", "mmol/L")}
    return [html.Nav(links), switch(view, "units", units, view.units.name, "Glucose unit")], content


def table(library: Library, name: str, query: dict[str, str]) -> pd.DataFrame:
    """A download. Glucose is in mg/dL, as its column names say."""
    view, entry = resolve(library, View("", query))
    result = entry.open() if entry else None
    tables: dict[str, Callable[[], pd.DataFrame]] = {}
    if entry and result and entry.kind == "study":
        chosen = compare.selection(result, view)
        tables["outcomes"] = lambda: result.select(**chosen)
        tables["summary"] = lambda: compare.comparison(result, view).summary.reset_index()
        tables["comparison"] = lambda: result.compare(**compare.comparing(result, view))
        tables["trace"] = lambda: result.trace(*patient.whose(result, view))
        tables["percentiles"] = lambda: patient.profile(
            result, view, tables["trace"]()
        ).percentile_table()
    elif entry and result and entry.kind == "record":
        tables["record"] = lambda: result.table
        tables["percentiles"] = lambda: record.profile(result, view).percentile_table()
    elif result:
        tables = {key: partial(getattr, result, key) for key in ("scores", "tests", "samples")}
    if name not in tables:
        raise InputError(f"these results have no table '{name}'")
    return tables[name]()
