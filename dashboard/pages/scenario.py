"""Editing a scenario and running it, and the list of past results."""

from datetime import datetime
from typing import Any

from dash import dcc, html

from base.errors import InputError
from dashboard.jobs import Job, read_typed
from dashboard.library import Library
from dashboard.view import View
from dashboard.widgets import card, grid_table, heading, picker
from scenarios.catalogue import builtin_scenarios
from scenarios.loader import MOST_BYTES

PAGE_OF_KIND = {
    "study": "compare",
    "forecast": "predictors",
    "diary": "predictors",
    "detect": "detectors",
}


def page(library: Library, view: View) -> list[Any]:
    name = view.choice("from", builtin_scenarios(), "starter")
    text = builtin_scenarios()[name].read_text(encoding="utf-8")
    editor = html.Div(
        [html.Pre(id="gutter"), dcc.Textarea(id="yaml", value=text, spellCheck=False, wrap="off")],
        className="editor",
    )
    actions = [
        html.Button("Run", id="run", className="primary"),
        html.Button("Cancel", id="cancel", disabled=True),
        dcc.Upload(html.Button("Open a file"), id="upload", max_size=MOST_BYTES),
        html.Div(id="progress", role="status"),
    ]
    body = (
        html.Div(id="verdict-on-yaml", role="status"),
        editor,
        html.Div(actions, className="actions"),
        dcc.Interval(id="poll", interval=500),
    )
    return [
        heading(
            "Scenario",
            "Start from a built-in, edit it, and run it",
            picker("from", list(builtin_scenarios()), name, "Start from"),
        ),
        card(
            "Edit",
            "Plug-in files and cohort files can be named only from the command line.",
            *body,
            wide=True,
        ),
        past_results(library, view),
    ]


def judge(text: str) -> tuple[Any, list[Any]]:
    """What to say of the text, and its line numbers with the wrong line marked."""
    warnings = []
    try:
        checked = read_typed(text)
        said, line, valid = f"Valid: {checked.describe_work()}.", None, True
        warnings = [
            html.P(f"Warning: {each}.", className="warning") for each in checked.warnings[:20]
        ]
    except InputError as error:
        said, line, valid = str(error), getattr(error, "line", None), False
    count = text.count("\n") + 1
    line = min(line, count) if line else 0
    numbers = [f"{number}\n" for number in range(1, count + 1)]
    gutter = (
        ["".join(numbers[: line - 1]), html.Mark(numbers[line - 1]), "".join(numbers[line:])]
        if line
        else ["".join(numbers)]
    )
    return [html.P(said, className="valid" if valid else "invalid"), *warnings], gutter


def progress(job: Job) -> Any:
    if job.running:
        done, total = job.counts
        return [html.Progress(value=str(done), max=str(total)), f" {done:,} of {total:,} runs"]
    return html.Span(job.failure, className="invalid") if job.failure else ""


def past_results(library: Library, view: View) -> Any:
    rows = [
        [
            dcc.Link(
                entry.name,
                href=view.fresh(PAGE_OF_KIND.get(entry.kind, "compare"), study=entry.name),
            )
            if entry.kind != "tune"
            else entry.name,
            entry.kind,
            f"{datetime.fromtimestamp(entry.changed_s):%Y-%m-%d %H:%M}",
        ]
        for entry in library.entries()
    ]
    table = grid_table("studies", ["Folder", "Kind", "Written"], rows, "words")
    return card(
        "Past results", "Newest first." if rows else "There are none yet.", table, wide=True
    )
