"""The tables and reports that a page's buttons fetch."""

import re
from collections.abc import Callable
from functools import partial
from urllib.parse import quote

import pandas as pd
from dash import Dash
from flask import Response, request

from base.errors import InputError
from base.files.writing import to_csv
from dashboard import report, routes
from dashboard.library import Entry, Library
from dashboard.pages import compare, hazards, patient, record
from dashboard.view import View
from studies.outcomes.units import Units
from studies.results import tuning

_OF_A_COMPARISON = ("outcomes", "summary", "comparison")
_IN_THE_ROWS_UNIT = (
    r"^(estimate|margin|detectable|(ci_)?(low|high)|difference.*|(arm|reference)_.*)$"
)


def add_callbacks(app: Dash, library: Library) -> None:
    @app.server.get("/download/<name>.csv")
    def table_file(name: str) -> Response:
        return _attached(library, "", f"{name}.csv", lambda *at: to_csv(table(name, *at)))

    @app.server.get("/download/report.html")
    def report_file() -> Response:
        return _attached(library, request.args.get("of", ""), "report.html", _report)


def _attached(
    library: Library, page: str, name: str, make: Callable[[Entry, View], bytes]
) -> Response:
    try:
        query = request.args.to_dict()
        finished = [each.name for each in library.entries() if each.identity]
        usual = {"study": "." if "." in finished else finished[0]} if finished else {}
        view, entry = routes.resolve(library, View(page, usual | query))
        if not (entry and routes.shows(view, entry)):
            raise InputError(f"there are no finished results that have a {name}")
        content = make(entry, view)
        for key, given in view.ignored.items():
            raise InputError(f"there is no {key} '{given}' in {entry.title}")
    except InputError as error:
        return Response(str(error), 404, mimetype="text/plain")
    if "shown" in view.query or name.endswith(".html"):
        name = re.sub(r"\W+", "-", entry.title)[:60].strip("-") + f"-{name}"
    place = f"filename={name}" if name.isascii() else f"filename*=UTF-8''{quote(name)}"
    kind = "text/csv" if name.endswith(".csv") else "text/html"
    return Response(content, mimetype=kind, headers={"Content-Disposition": f"attachment; {place}"})


def _report(entry: Entry, view: View) -> bytes:
    result = entry.open()
    if view.page == "compare":
        return report.of_comparison(compare.comparison(result, view), view).encode()
    if view.page == "record":
        return report.of_record(result, record.profile(result, view), view).encode()
    parts = hazards.whole(result, view) if entry.kind == "hazards" else routes.page_of(entry, view)
    if view.page == "patient" and result.scenario["traces"]:
        parts += patient.moment(result, view)
    return report.as_file(entry.title, parts, routes.named(entry, view)).encode()


def table(name: str, entry: Entry, view: View) -> pd.DataFrame:
    """With `shown` in the address it is in the view's units, and names the view. Without, glucose
    is in mg/dL, as its columns' names say."""
    result, units = entry.open(), view.units
    tables: dict[str, Callable[[], pd.DataFrame]] = {}
    if entry.kind == "study":
        if name in _OF_A_COMPARISON:
            found = compare.comparison(result, view)
            units = found.units
        tables["outcomes"] = lambda: found.everybody
        tables["summary"] = lambda: found.summary.reset_index()
        tables["comparison"] = lambda: result.compare(**compare.comparing(result, view))
        tables["trace"] = lambda: result.trace(*patient.whose(result, view))
        tables["percentiles"] = lambda: patient.profile(
            result, view, tables["trace"]()
        ).percentile_table()
    elif entry.kind == "record":
        tables["record"] = lambda: result.table
        tables["percentiles"] = lambda: record.profile(result, view).percentile_table()
    else:
        tables = {key: partial(getattr, result, key) for key in ("scores", "tests", "samples")}
    if name not in tables:
        raise InputError(f"these results have no table '{name}'")
    rows = tables[name]()
    if "shown" not in view.query:
        return rows
    if name in _OF_A_COMPARISON:
        view.chosen.update(found.named)
    if (entry.kind, name) == ("tune", "samples"):
        rows = tuning.trials_shown(result, units)
    named = routes.named(entry, view)
    rows = _in_units(rows, units)
    return rows.assign(**{f"view_{k}" if k in rows else k: value for k, value in named.items()})


def _in_units(rows: pd.DataFrame, units: Units) -> pd.DataFrame:
    """An outcome can be a column's name, or stand in a row beside its differences."""

    def factor(name: str) -> float:
        return units.per_mgdl if "_mgdl" in name else 1.0

    rows = rows.assign(**{k: rows[k] * factor(k) for k in rows if factor(k) != 1})
    for key in rows.columns.intersection(["outcome", "score"]):
        for column in rows.select_dtypes("number").filter(regex=_IN_THE_ROWS_UNIT):
            rows[column] = rows[column] * rows[key].map(factor)
        rows[key] = rows[key].map(units.column)
    return rows.rename(columns=units.column)
