"""A real person's record: the account of its import, its AGP and its days."""

from typing import Any

from dash import dcc, html

from base.settings.plugins import installed
from dashboard.figures.record import one_day
from dashboard.pages import ambulatory
from dashboard.view import View
from dashboard.widgets import card, download, figure_card, heading, picker, starting, switch
from records.parsing.files import SUFFIXES
from studies.outcomes.units import Units
from studies.results.ambulatory import Agp
from studies.results.record import Record

MOST_UPLOADED_BYTES, MOST_UPLOADED_FILES = 64 * 2**20, 50
_LAST_DAYS = (14, 30, 90)
COLUMNS = {
    "time": "Time",
    "date": "Date, if apart",
    "cgm": "Glucose",
    "carbs_g": "Carbohydrate (g)",
    "bolus_u": "Bolus (U)",
    "basal_u_h": "Basal rate (U/h)",
    "basal_u": "Basal per row (U)",
    "long_acting_u": "Long-acting (U)",
}


def page(record: Record, view: View) -> list[Any]:
    agp, every_day = profile(record, view), record.agp().days
    spans = {"all": "All"} | {str(n): f"Last {n} d" for n in _LAST_DAYS if n < len(every_day)}
    last = view.chosen["days"]
    controls = [switch(view, "days", spans, last, "Days in the report")] if len(spans) > 1 else []
    dates = {str(day + 1): f"{record.date_of(day):%a %d %b %Y}" for day in every_day}
    day = int(view.choice("day", dates, every_day[-1] + 1)) - 1
    return [
        heading(view.title or record.name, span(record, agp), *controls),
        account(record.notes, view.units),
        card(
            "What next",
            "Each predictor is fitted to the first two thirds, and scored on the last. A twin, on "
            "which controllers can be compared, needs three days with all their insulin.",
            starting({"forecast": "Score the predictors", "twin": "Make its twin"}),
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
    last = view.choice("days", ["all", *_LAST_DAYS])
    return record.agp(None if last == "all" else int(last))


def span(record: Record, agp: Agp) -> str:
    return " to ".join(f"{record.date_of(agp.days[end]):%d %B %Y}".lstrip("0") for end in (0, -1))


def report(record: Record, agp: Agp, view: View) -> list[Any]:
    return ambulatory.cards(agp, lambda day: f"{record.date_of(day):%a %d}", view)


def account(notes: list[str], units: Units) -> Any:
    lines = [
        html.Li(units.translated(line), className="warning" if "WARNING" in line else "")
        for line in notes
    ]
    body = html.Ul(lines, id="account")
    return card("What was read, dropped and assumed", "", body, wide=True)


def adding() -> list[Any]:
    def field(key: str, label: str, control: Any) -> html.Label:
        return html.Label([html.Span(label), control], className="field", id=f"reading-{key}")

    def menu(key: str, options: list[str]) -> dcc.Dropdown:
        return dcc.Dropdown(options, id={"reading": key}, placeholder="as found", searchable=False)

    def box(key: str, example: str) -> dcc.Input:
        return dcc.Input(id={"naming": key}, placeholder=example)

    options = [
        field("dates", "Dates", menu("dates", ["day-first", "month-first"])),
        field("units", "Units", menu("units", ["mg/dL", "mmol/L"])),
        field("timezone", "Timezone", box("timezone", "e.g. Europe/Berlin")),
        field("serving", "Serving (g)", box("serving", "e.g. 10")),
        field("format", "Format", menu("format", sorted(installed("format")))),
        field("person", "Person, in a trial's tables", box("person", "their number")),
    ]
    columns = [field(role, label, box(role, "as found")) for role, label in COLUMNS.items()]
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
    form = card(
        "Add a record",
        note,
        html.Div(
            field("name", "Whose it is", box("name", "from the files' names")), className="fields"
        ),
        drop,
        dcc.Store(id="export-files"),
        dcc.Loading(html.Div(id="import-problem", role="alert"), type="dot"),
        html.P("Where a file leaves something open, settle it here.", className="muted"),
        html.Div(options, className="fields"),
        html.H3("Columns"),
        html.P("The name of each in your table, where it is not recognised.", className="muted"),
        html.Div(columns, className="fields"),
        html.Div(html.Button("Read the files again", id="read-again"), className="actions"),
        wide=True,
    )
    return [heading("Records", "A real person's export, on this machine alone"), form]
