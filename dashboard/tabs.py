"""The pages, the kinds of result that each shows, and where each tab leads."""

from collections.abc import Mapping

from dashboard.library import Entry, lineage
from dashboard.view import View

TABS = {
    "results": "Results",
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
    "papers": "Papers",
    "scenario": "Scenario",
}
KINDS = {
    "study": ("compare", "study"),
    "forecast": ("predictors", "scores of predictors"),
    "diary": ("predictors", "scores on diaries"),
    "detect": ("detectors", "scores of detectors"),
    "tune": ("tuning", "tuning"),
    "frontier": ("frontier", "frontier"),
    "trial": ("trial", "simulated trials"),
    "hazards": ("hazards", "battery of hazards"),
    "worst-case": ("hazards", "worst case"),
    "record": ("record", "record"),
    "twin": ("twins", "twins"),
    "reproduce": ("papers", "a paper, reproduced"),
}
"""Each kind's page, and what it is called."""


def home(page: str) -> str:
    """The two pages of a study share their result."""
    return "compare" if page == "patient" else page


def page_of(entry: Entry) -> str:
    return KINDS[entry.kind][0] if entry.kind in KINDS else "results"


def called(entry: Entry) -> str:
    return KINDS[entry.kind][1] if entry.kind in KINDS else entry.kind or "unknown"


def link_to(entry: Entry, view: View, page: str | None = None) -> str:
    return view.fresh(page or page_of(entry), study=entry.name, id=entry.identity or None)


def suiting(page: str, entries: list[Entry]) -> list[Entry]:
    return [each for each in entries if each.state == "done" and page_of(each) == home(page)]


def tab_link(
    page: str, view: View, entry: Entry | None, entries: list[Entry], seen: Mapping[str, str]
) -> str:
    """`seen` holds the last link of each page in this tab of the browser.

    From a real person's result, the tabs lead only to that person's."""
    last = View.at(seen.get(home(page), ""))
    if page == "results":
        return view.fresh(page)
    if page == "scenario":
        return (view if view.page == page else last).link(page, units=view.query.get("units"))
    if entry and home(view.page) == home(page):
        return view.link(page)
    offered = suiting(page, entries)
    if entry and entry.is_personal:
        own = list(lineage(entry, entries))
        offered = [each for each in offered if own[-1] in lineage(each, entries)]
        offered = [each for each in offered if each.name in own] or offered
        if not offered:
            return link_to(entry, view, page)
    if any(last.query.items() >= {("study", k.name), ("id", k.identity)} for k in offered):
        return last.link(page, units=view.query.get("units"))
    return link_to(offered[0], view, page) if offered else view.fresh(page)
