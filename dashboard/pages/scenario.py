"""Setting up a scenario and running it, and the list of past results."""

from datetime import datetime
from typing import Any

from dash import dcc, html

from base.errors import InputError
from dashboard.figures import plan
from dashboard.library import Library
from dashboard.pages import launching
from dashboard.typed import comparison_name, comparison_on, comparisons, read_typed
from dashboard.view import View
from dashboard.widgets import card, figure_card, grid_table, heading, message, picker, save_table
from scenarios.catalogue import builtin_scenarios
from scenarios.loader import MOST_BYTES
from scenarios.schema import Scenario
from studies.running.chunks import plan_chunks
from studies.running.effort import estimate_s


def link_to_comparison(view: View) -> str:
    """To the scenario that came with the result that is shown."""
    return view.fresh("scenario", **{"from": comparison_name(view.query["study"])})


def page(library: Library, view: View, page_of_kind: dict[str, str]) -> list[Any]:
    stored = comparisons(library)
    name = view.choice("from", [*builtin_scenarios(), *stored], "starter")
    if name in stored:
        text = comparison_on(stored[name])
    else:
        text = builtin_scenarios()[name].read_text(encoding="utf-8")
    editor = html.Div(
        [
            html.Pre(id="gutter"),
            dcc.Textarea(id="yaml", value=text, spellCheck=False, wrap="off", title="YAML"),
        ],
        className="editor",
    )
    verdict = html.Div(id="verdict-on-yaml", role="status")
    problem = html.P(id="form-problem", className="invalid", role="alert", hidden=True)
    launch = [launching.bar({"run": "Run"}, dcc.Store(id="to-run"), verdict), problem]
    files = [
        dcc.Upload(html.Button("Open a file", className="save"), id="upload", max_size=MOST_BYTES),
        html.Button("Save", value="yaml", name="scenario", className="save"),
    ]
    return [
        heading(
            "Scenario",
            "Start from a built-in, change it, and run it",
            picker("from", [*builtin_scenarios(), *stored], name, "Start from"),
        ),
        html.Section(launch, className="card wide launch"),
        html.Div(id="preview", className="wide"),
        card(
            "Set up the study",
            "Every quantity carries its unit. An empty field takes the default that it shows.",
            html.Div(id="form"),
            wide=True,
        ),
        card(
            "The same as YAML",
            "Edit either. Plug-in files and cohort files can be named only from the command line.",
            editor,
            tools=files,
            wide=True,
        ),
        past_results(library, view, page_of_kind),
    ]


def judge(text: str, library: Library | None = None) -> tuple[Any, list[Any], Any]:
    """What to say of the text, its line numbers with the wrong line marked, and its days."""
    warnings, days = [], message("The planned days", "They are drawn once the scenario is valid.")
    try:
        checked = read_typed(text, library)
        said, line, valid = f"Valid: {checked.describe_work()}.{_time(checked)}", None, True
        warnings = [
            html.P(f"Warning: {each}.", className="warning") for each in checked.warnings[:20]
        ]
        note = (
            f"Up to {plan.MOST_DAYS} days, before the arms' own changes. Whiskers show how a "
            "meal's time varies, and a hollow meal may not happen."
        )
        if (lived := checked.lived()) is not checked:
            note = "Each person eats their own recorded meals, which are not drawn."
        days = figure_card("plan", "The planned days", note, plan.planned_days(lived))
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
    return [html.P(said, className="valid" if valid else "invalid"), *warnings], gutter, days


def _time(checked: Scenario) -> str:
    about = launching.roughly(estimate_s(checked, plan_chunks(checked, 1)))
    return f" Roughly {about}, and up to a minute more to compile the first time."


def past_results(library: Library, view: View, page_of_kind: dict[str, str]) -> Any:
    rows = [
        [
            dcc.Link(
                entry.name,
                href=view.fresh(page_of_kind.get(entry.kind, "compare"), study=entry.name),
            ),
            entry.kind,
            f"{datetime.fromtimestamp(entry.changed_s):%Y-%m-%d %H:%M}",
        ]
        for entry in library.entries()
    ]
    table = grid_table("studies", ["Folder", "Kind", "Written"], rows, "words")
    note = "Newest first." if rows else "There are none yet."
    return card("Past results", note, table, tools=[save_table("results")], wide=True)
