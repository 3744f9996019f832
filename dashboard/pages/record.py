"""A real person's record: the account of its import, its AGP and its days."""

from collections.abc import Callable
from typing import Any, NamedTuple

from dash import dcc, html

from dashboard.figures.record import one_day
from dashboard.library import Entry, Library
from dashboard.pages import ambulatory, launching
from dashboard.view import View
from dashboard.widgets import card, download, figure_card, heading, picker, switch
from records.parsing.files import SUFFIXES
from studies.evaluations.forecasting import forecast
from studies.results.ambulatory import Agp
from studies.results.record import KIND, Record, table_file
from studies.twins.making import make_twins

MOST_UPLOADED_BYTES, MOST_UPLOADED_FILES = 64 * 2**20, 50
_LAST_DAYS = (14, 30, 90)


class Action(NamedTuple):
    label: str
    work: Callable[..., object]
    """Called with the record's entry, and then as a job's work is."""
    title: str
    steps: str


def _score(entry: Entry, **where: Any) -> None:
    forecast(table_file(entry.folder, entry.open().name), **where)


def _make_twin(entry: Entry, **where: Any) -> None:
    record = entry.open()
    record.table.attrs["notes"] = record.notes
    make_twins({record.name: record.table}, **where)


ACTIONS = {
    "forecast": Action("Score the predictors", _score, "forecasts", "fits"),
    "twin": Action("Make its twin", _make_twin, "twin", "twins"),
}


def page(library: Library, entry: Entry | None, view: View) -> list[Any]:
    if entry is None:
        return [heading("Records", "A real person's export, on this machine alone"), _upload()]
    record: Record = entry.open()
    agp, every_day = profile(record, view), record.agp().days
    spans = {"all": "All"} | {str(n): f"Last {n} d" for n in _LAST_DAYS if n < len(every_day)}
    names = [each.name for each in library.entries() if each.kind == KIND]
    controls = [
        picker("study", names, entry.name, "Record"),
        *[switch(view, "days", spans, view.choice("days", spans), "Days in the report")]
        * (len(spans) > 1),
        dcc.Link("Add a record", href=view.fresh("record", add=1), className="button"),
    ]
    dates = {str(day + 1): f"{record.date_of(day):%a %d %b %Y}" for day in every_day}
    day = int(view.choice("day", dates, every_day[-1] + 1)) - 1
    delete = dcc.ConfirmDialogProvider(
        html.Button("Delete this record"),
        id="delete",
        message="Delete this record from the folder? Results that were made from it stay.",
    )
    return [
        heading(record.name, span(record, agp), *controls),
        account(record.notes),
        card(
            "What next",
            "Each predictor is fitted to the first two thirds, and scored on the last. A twin, on "
            "which controllers can be compared, needs three days with all their insulin.",
            launching.bar({name: each.label for name, each in ACTIONS.items()}, delete),
            wide=True,
        ),
        *report(record, agp, view),
        heading(
            dates[str(day + 1)],
            "One day, on the clock of the record's start",
            ambulatory.day_steps(day, every_day, view),
            picker("day", dates, str(day + 1), "Day"),
            id="day",
        ),
        figure_card(
            "record-day",
            "Readings, food and insulin",
            "What the record does not hold is unknown, and need not be zero.",
            one_day(record.rows, day, view.units),
            tools=[download(view, "record")],
            wide=True,
        ),
    ]


def profile(record: Record, view: View) -> Agp:
    return record.agp(int(view.choice("days", [0, *_LAST_DAYS])))


def span(record: Record, agp: Agp) -> str:
    return " to ".join(f"{record.date_of(agp.days[end]):%d %B %Y}".lstrip("0") for end in (0, -1))


def report(record: Record, agp: Agp, view: View) -> list[Any]:
    return ambulatory.cards(agp, lambda day: f"{record.date_of(day):%a %d}", view)


def account(notes: list[str]) -> Any:
    lines = [html.Li(line, className="warning" if "WARNING" in line else "") for line in notes]
    body = html.Ul(lines, id="account")
    return card("What was read, dropped and assumed", "", body, wide=True)


def _upload() -> Any:
    def field(key: str, label: str, control: Any) -> html.Label:
        return html.Label([html.Span(label), control], className="field", id=f"reading-{key}")

    def menu(key: str, options: list[str]) -> dcc.Dropdown:
        return dcc.Dropdown(options, id={"reading": key}, placeholder="as found", searchable=False)

    def box(key: str, example: str) -> dcc.Input:
        return dcc.Input(id={"reading": key}, placeholder=f"e.g. {example}", debounce=True)

    options = [
        field("dates", "Dates", menu("dates", ["day-first", "month-first"])),
        field("units", "Units", menu("units", ["mg/dL", "mmol/L"])),
        field("timezone", "Timezone", box("timezone", "Europe/Berlin")),
        field("serving", "Serving (g)", box("serving", "10")),
    ]
    note = (
        f"One person's files, all at once: {', '.join(SUFFIXES)}. At most {MOST_UPLOADED_FILES} "
        f"files and {MOST_UPLOADED_BYTES // 2**20} MiB. They are read as data, and only their "
        "readings, food and insulin are kept, with the account, in the folder that is served."
    )
    drop = dcc.Upload(
        ["Drop files here, or ", html.Button("choose them")],
        id="export",
        multiple=True,
        className="drop",
    )
    return card(
        "Add a record",
        note,
        drop,
        dcc.Store(id="export-files"),
        dcc.Loading(html.Div(id="import-problem", role="alert"), type="dot"),
        html.P("Where a file leaves something open, settle it here.", className="muted"),
        html.Div(options, className="fields"),
        wide=True,
    )
