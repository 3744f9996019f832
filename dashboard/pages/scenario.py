"""Setting up a scenario, and the work that is to be done with it."""

import json
import time
from typing import Any

from dash import dcc, html

from base.errors import InputError, SettingError
from dashboard.figures import plan
from dashboard.form import drawing
from dashboard.library import Library
from dashboard.notes import Drafts
from dashboard.view import View
from dashboard.widgets import card, figure_card, heading, message, picker
from dashboard.work import starts
from dashboard.work.kinds import WORKS
from dashboard.work.preparing import read_options
from dashboard.work.typed import read_typed
from scenarios.document import ScenarioError
from scenarios.loader import MOST_BYTES
from scenarios.schema import Scenario
from studies.running.chunks import plan_chunks
from studies.running.effort import estimate_s


def page(library: Library, view: View) -> list[Any]:
    """Each start has a draft of its own. An address that names none means the latest."""
    offered, drafts = starts.offered(library), Drafts.of(library.root).by_start
    latest = next((each for each in reversed(drafts) if each in offered), "starter")
    start, work = view.choice("from", offered, latest), view.choice("do", WORKS)
    view.query["from"], original = start, offered[start]()
    setting = {
        "start": start,
        "work": work,
        "original": original.model_dump(),
        "kept": drafts.get(start, original).model_dump(),
        "drawn": time.time(),  # so that the browser sees every new page as one
    }
    data: dict[str, Any] = {"data-setting": json.dumps(setting)}
    editor = [
        html.Pre(id="gutter"),
        html.Textarea(id="yaml", spellCheck="false", wrap="off", title="YAML"),
    ]
    launch = [
        html.Button(WORKS[work].title, id="run", name="run", className="primary"),
        html.Button("Undo", id="undo"),
        html.Button("Redo", id="redo"),
        html.Button(
            "Start again", id="start-again", title=f"Go back to {start}. This can be undone."
        ),
        html.Div(id="verdict-on-yaml", role="status"),
    ]
    problem = html.P(id="form-problem", className="invalid", role="alert", hidden=True)
    files = [
        dcc.Upload(html.Button("Open a file", className="save"), id="upload", max_size=MOST_BYTES),
        html.Button("Save", value="yaml", name="scenario", className="save"),
    ]
    labels = {name: f"{name} (draft)" if name in drafts else name for name in offered}
    return [
        heading(
            "Scenario",
            "Start from a built-in or a past result. Your changes are kept as a draft.",
            picker("from", labels, start, "Start from"),
            picker("do", {kind: each.title for kind, each in WORKS.items()}, work, "To"),
        ),
        html.Section(
            [html.Div(launch, className="actions"), problem], className="card wide launch"
        ),
        html.Div(id="preview", className="wide"),
        card(
            "Set up the study",
            "Every quantity carries its unit. An empty field takes the default that it shows.",
            html.Div(id="form", **data),
            wide=True,
        ),
        card(
            "The same as YAML",
            "Edit either. Plug-in files and cohort files can be named only from the command line.",
            html.Div(editor, className="editor"),
            dcc.Store(id="typed"),
            dcc.Store(id="opened"),
            tools=files,
            wide=True,
        ),
    ]


def judge(
    text: str,
    library: Library | None = None,
    work: str = "study",
    options: dict[str, str] | None = None,
) -> tuple[Any, list[Any], Any]:
    """What to say of the text, its line numbers with the wrong line marked, and its days."""
    warnings, days = [], message("The planned days", "They are drawn once the scenario is valid.")
    try:
        checked = read_typed(text, library)
        read_options(work, options or {}, checked)
        amount = f": {checked.describe_work()}.{_time(checked)}" if work == "study" else "."
        said, line = html.P(f"Valid{amount}", className="valid"), None
        warnings = [
            html.P(f"Warning: {drawing.with_its_line(each)}.", className="warning")
            for each in checked.warnings[:20]
        ]
        note = (
            f"Up to {plan.MOST_DAYS} days, before the arms' own changes. Whiskers show how a "
            "meal's time varies, and a hollow meal may not happen."
        )
        if (lived := checked.lived()) is not checked:
            note = "Each person eats their own recorded meals, which are not drawn."
        days = figure_card("plan", "The planned days", note, plan.planned_days(lived))
    except InputError as error:
        said, line = _mistake(error, text), getattr(error, "line", None)
    count = text.count("\n") + 1
    line = min(line, count) if line else 0
    numbers = [f"{number}\n" for number in range(1, count + 1)]
    gutter = (
        ["".join(numbers[: line - 1]), html.Mark(numbers[line - 1]), "".join(numbers[line:])]
        if line
        else ["".join(numbers)]
    )
    return [said, *warnings], gutter, days


def _mistake(error: InputError, text: str) -> Any:
    """The browser marks the field that this names."""
    field, said = "", drawing.with_its_line(str(error))
    problem = getattr(error, "problem", said)
    if isinstance(error, SettingError):
        field = str(error.path[0])
    elif isinstance(error, ScenarioError):
        field, words = drawing.place_of(text, error.path)
        said = f"{words}: {problem}" if field else said
    data: dict[str, Any] = {"data-field": field, "data-problem": problem}
    show = html.Button("Show me", id="show-mistake", className="save")
    return html.P([said, " ", show], className="invalid", id="mistake", **data)


def _time(checked: Scenario) -> str:
    seconds = estimate_s(checked, plan_chunks(checked, 1))
    if seconds < 90:
        about = f"{max(5 * round(seconds / 5), 5)} s"
    else:
        about = f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"
    return f" Roughly {about}, and up to a minute more to compile the first time."
