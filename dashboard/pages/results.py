"""Every result in the folder, with what can be done to it."""

from datetime import datetime
from typing import Any

from dash import dcc, html

from base.errors import InputError
from dashboard import tabs
from dashboard.library import Entry, lineage
from dashboard.pages import notices
from dashboard.view import View
from dashboard.widgets import button_link, card, grid_table, heading, message, picker, save_table
from dashboard.work import starts
from dashboard.work.kinds import in_words
from dashboard.work.preparing import can_resume


def page(listed: list[Entry], entries: list[Entry], view: View) -> list[Any]:
    """`listed` are all the `entries`, or the one that an address names."""
    title = heading(
        "Results",
        "Newest first",
        *([button_link("All results", view.fresh("results"))] if listed != entries else []),
        button_link("Set up a study", view.fresh("scenario")),
        button_link("Add a record", view.fresh("record", add=1)),
    )
    if not listed:
        advice = "Set up a study or add a record, or write results here from the command line."
        return [title, message("No results yet", advice)]
    by_name = {each.name: each for each in entries}
    headers = ["Name", "Kind", "Date", "State", "Folder", "Actions"]
    rows = (_row(each, by_name.get(each.made_from), view) for each in listed)
    asked = next((key for key in ("rename", "delete") if key in view.query), None)
    question = []
    if asked:
        chosen = meant(view, asked, entries)
        view.query["stamp"] = chosen.stamp
        question = [
            _renaming(chosen, view) if asked == "rename" else _deleting(chosen, entries, view)
        ]
    table = grid_table("results", headers, rows, "words")
    return [
        title,
        *question,
        card(
            f"{len(listed):,} in this folder" if listed == entries else listed[0].title,
            "",
            table,
            tools=[save_table("results")],
            wide=True,
        ),
    ]


def meant(view: View, key: str, entries: list[Entry]) -> Entry:
    """The result that a question is about, and no other that has taken its folder since."""
    for each in entries:
        if each.name == view.query[key] and view.query.get("stamp", each.stamp) == each.stamp:
            if each.state == "running":
                raise InputError(f"{each.title} is running")
            return each
    raise InputError(f"there is no longer that result named '{view.query[key]}'")


def bar(entry: Entry, entries: list[Entry], view: View, named: str) -> Any:
    """Above every page of a result: which it is, the others, and what comes next."""
    labels = {
        each.name: each.title if each.name in (each.title, ".") else f"{each.title} ({each.name})"
        for each in tabs.suiting(view.page, entries)
    }
    report = html.A(
        "Save a report",
        href=view.link("download/report.html", of=view.page),
        className="button",
        id="report",
        title="This view as one file that needs no network",
    )
    actions = [*_copy(entry, view, "button"), *notices.starters(view), report]
    if entry.is_personal:
        actions.append(
            button_link(
                f"Delete this {entry.kind}",
                view.fresh("results", delete=entry.name, stamp=entry.stamp),
            )
        )
    data: dict[str, Any] = {"data-view": named}
    parts = [picker("study", labels, entry.name, "Showing"), html.Div(actions, className="actions")]
    return html.Div(parts, className="wide result-bar", **data)


def _copy(entry: Entry, view: View, look: str = "") -> list[Any]:
    if not starts.can_be_copied(entry):
        return []
    start = {"from": starts.copy_name(entry), "do": entry.kind if entry.kind != "twin" else None}
    return [
        dcc.Link(
            "Set up a comparison" if entry.kind == "twin" else "Edit a copy",
            href=view.fresh("scenario", **start),
            className=look,
        )
    ]


def _row(entry: Entry, source: Entry | None, view: View) -> list[Any]:
    opens = entry.state == "done" and entry.kind in tabs.KINDS
    actions, reason = _copy(entry, view), in_words(entry.reason)
    if entry.state in ("failed", "interrupted"):
        if can_resume(entry):
            label = "Resume" if entry.state == "interrupted" else "Try again"
            actions.insert(0, html.Button(label, id={"resumes": entry.name}))
        else:
            reason = reason or "To finish it, give its command again with --resume."
    if entry.state not in ("running", "damaged"):
        actions += [
            dcc.Link(
                action.capitalize(),
                href=view.fresh("results", **{action: entry.name}, stamp=entry.stamp),
            )
            for action in ("rename", "delete")
        ]
    state = html.Span(entry.state, className=f"state {entry.state}")
    return [
        dcc.Link(entry.title, href=tabs.link_to(entry, view)) if opens else entry.title,
        tabs.called(entry) + (f", from {source.title}" if source else ""),
        f"{datetime.fromtimestamp(entry.changed_s):%Y-%m-%d %H:%M}",
        [state, f" {reason}"] if reason else state,
        entry.folder.name if entry.name == "." else entry.name,
        html.Div(actions, className="actions", role="group", title=entry.title),
    ]


def _renaming(entry: Entry, view: View) -> Any:
    field = dcc.Input(entry.title, id="new-title", maxLength=100, autoFocus=True)
    save = html.Button("Save the name", id="rename", className="primary")
    parts = [html.Label(["Name", field], className="field"), save, _back(view)]
    note = "Its folder keeps its name, so that links to it go on working."
    return card(
        f"Rename {entry.title}", note, html.Div(parts, className="actions asking"), wide=True
    )


def _deleting(entry: Entry, entries: list[Entry], view: View) -> Any:
    made = [
        f"{each.title} ({tabs.called(each)})"
        for each in entries
        if each != entry and entry.name in lineage(each, entries)
    ]
    note = f"This removes what glycoloop wrote in {entry.folder}, and cannot be undone."
    note += f" Made from it, with copies of its data: {'; '.join(made)}." if made else ""
    buttons = [html.Button("Delete for good", id={"deletes": "it"}, className="harmful")]
    if made:
        label = f"Delete it and those {len(made)}" if len(made) > 1 else "Delete both"
        buttons.append(html.Button(label, id={"deletes": "all"}, className="harmful"))
    actions = html.Div([*buttons, _back(view)], className="actions asking")
    return card(f"Delete {entry.title}?", note, actions, wide=True)


def _back(view: View) -> Any:
    return button_link("Leave it as it is", view.fresh("results"))
