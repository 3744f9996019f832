"""The Dash application: the address draws the page, and every control changes the address."""

import base64
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from flask import Response, request

from base.errors import InputError
from base.files.text import decode
from base.files.writing import to_csv
from dashboard import routes
from dashboard.jobs import Job, read_typed
from dashboard.library import Library
from dashboard.pages import patient, scenario
from dashboard.view import View

ASSETS = Path(__file__).with_name("assets")
FOOTER = "glycoloop simulates virtual patients. It is research software, never for treating anyone."
_ADDRESS = State("address", "pathname"), State("address", "search")


def create_app(folder: Path) -> Dash:
    library = Library(folder)
    app = Dash(
        __name__,
        title="glycoloop",
        update_title="",
        assets_folder=str(ASSETS),
        suppress_callback_exceptions=True,
    )
    app.layout = html.Div(
        [
            dcc.Location(id="address", refresh="callback-nav"),
            html.Header([html.B("glycoloop"), html.Div(id="navigation")]),
            html.Main(id="page", className="grid"),
            html.Footer(FOOTER),
        ]
    )
    _add_navigation(app, library)
    _add_editor(app, library)

    @app.server.get("/download/<name>.csv")
    def download(name: str) -> Response:
        try:
            content = to_csv(routes.table(library, name, request.args.to_dict()))
        except InputError as error:
            return Response(str(error), 404, mimetype="text/plain")
        return Response(
            content,
            mimetype="text/csv",
            headers={"Content-Disposition": f"attachment; filename={name}.csv"},
        )

    return app


def _go(link: str) -> None:
    set_props("address", {"href": link})


def _add_navigation(app: Dash, library: Library) -> None:
    @app.callback(
        Output("navigation", "children"),
        Output("page", "children"),
        Input("address", "pathname"),
        Input("address", "search"),
    )
    def show_page(path: str, search: str) -> tuple[list[Any], list[Any]]:
        return routes.render(library, View.at(path, search))

    @app.callback(Output("moment", "children"), Input("moment", "id"), *_ADDRESS)
    def show_moment(_: str, path: str, search: str) -> list[Any]:
        def make() -> list[Any]:
            view, entry = routes.resolve(library, View.at(path, search))
            return patient.moment(entry.open(), view) if entry else []

        return routes.guarded(make)

    @app.callback(Input({"sets": ALL}, "value"), *_ADDRESS, prevent_initial_call=True)
    def pick(_: list[str], path: str, search: str) -> None:
        if len(ctx.triggered) == 1 and ctx.triggered_id:
            view, _entry = routes.resolve(library, View.at(path, search))
            key, value = ctx.triggered_id["sets"], ctx.triggered[0]["value"]
            # A moment has its day, so another day needs another moment.
            stale = {"minute": None} if key == "day" and value != "all" else {}
            _go(view.link(**stale | {key: value}) + "#day" * (key in ("day", "minute")))

    @app.callback(
        Input({"opens": ALL, "graph": ALL}, "clickData"), *_ADDRESS, prevent_initial_call=True
    )
    def click(_: list[Any], path: str, search: str) -> None:
        if ctx.triggered_id and (clicked := ctx.triggered[0]["value"]):
            opens, graph = ctx.triggered_id["opens"], ctx.triggered_id["graph"]
            _go(routes.clicked(library, View.at(path, search), opens, graph, clicked["points"][0]))

    app.clientside_callback("() => { keepPlace(); }", Input("page", "children"))


def _add_editor(app: Dash, library: Library) -> None:
    """One run at a time, shared by every open page."""
    jobs: list[Job] = []
    lock = threading.Lock()

    @app.callback(
        Output("verdict-on-yaml", "children"), Output("gutter", "children"), Input("yaml", "value")
    )
    def check(text: str | None) -> tuple[Any, list[Any]]:
        return scenario.judge(text or "")

    @app.callback(Output("yaml", "value"), Input("upload", "contents"), prevent_initial_call=True)
    def upload(contents: str) -> Any:
        try:
            return decode(base64.b64decode(contents.partition(",")[2]), "the upload")
        except ValueError as error:
            set_props("verdict-on-yaml", {"children": html.P(str(error), className="invalid")})
            return no_update

    @app.callback(Input("run", "n_clicks"), State("yaml", "value"), prevent_initial_call=True)
    def start(clicks: int | None, text: str | None) -> None:
        with lock, suppress(InputError):  # the editor is already showing what is wrong
            if clicks and not (jobs and jobs[-1].running):
                checked = read_typed(text or "")
                jobs[:] = [Job(text or "", checked.runs, library.new_folder(checked.name))]

    @app.callback(Input("cancel", "n_clicks"), prevent_initial_call=True)
    def cancel(clicks: int | None) -> None:
        with lock:
            if clicks and jobs:
                jobs[-1].cancel()

    @app.callback(
        Output("progress", "children"),
        Output("run", "disabled"),
        Output("cancel", "disabled"),
        Input("poll", "n_intervals"),
        State("cancel", "disabled"),
        *_ADDRESS,
    )
    def poll(_: int, was_idle: bool, path: str, search: str) -> tuple[Any, bool, bool]:
        with lock:
            if not jobs:
                return "", False, True
            job, running = jobs[-1], jobs[-1].running
            if not (running or was_idle or job.failure):
                _go(View.at(path, search).fresh("compare", study=library.name_of(job.folder)))
            return scenario.progress(job), running, not running
