"""The Dash application: the address draws the page, and every control changes the address."""

from pathlib import Path
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from flask import Response, request

from base.errors import InputError
from base.files.writing import to_csv
from dashboard import editing, routes, uploading
from dashboard.address import ADDRESS, go
from dashboard.jobs import Desk
from dashboard.library import Library
from dashboard.pages import launching, patient
from dashboard.view import View

ASSETS = Path(__file__).with_name("assets")
FOOTER = "glycoloop is research software. It is never for treating anyone, and no advice on dosing."


def create_app(folder: Path) -> Dash:
    library, desk = Library(folder), Desk()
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
    _add_watching(app, library, desk)
    editing.add_callbacks(app, library, desk)
    uploading.add_callbacks(app, library, desk)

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


def _add_navigation(app: Dash, library: Library) -> None:
    @app.callback(
        Output("navigation", "children"),
        Output("page", "children"),
        Input("address", "pathname"),
        Input("address", "search"),
    )
    def show_page(path: str, search: str) -> tuple[list[Any], list[Any]]:
        return routes.render(library, View.at(path, search))

    @app.callback(Output("moment", "children"), Input("moment", "id"), *ADDRESS)
    def show_moment(_: str, path: str, search: str) -> list[Any]:
        def make() -> list[Any]:
            view, entry = routes.resolve(library, View.at(path, search))
            return patient.moment(entry.open(), view) if entry else []

        return routes.guarded(make)

    @app.callback(
        Output({"sets": "patient"}, "options"),
        Input({"sets": "patient"}, "search_value"),
        State({"sets": "patient"}, "value"),
        *ADDRESS,
        prevent_initial_call=True,
    )
    def find_patient(typed: str | None, chosen: str, path: str, search: str) -> Any:
        view, entry = routes.resolve(library, View.at(path, search))
        if not (entry and view.page == "patient"):
            return no_update
        return patient.offered(entry.open(), chosen, typed or "")

    @app.callback(Input({"sets": ALL}, "value"), *ADDRESS, prevent_initial_call=True)
    def pick(_: list[str], path: str, search: str) -> None:
        if len(ctx.triggered) == 1 and ctx.triggered_id:
            view, _entry = routes.resolve(library, View.at(path, search))
            key, value = ctx.triggered_id["sets"], ctx.triggered[0]["value"]
            # A moment has its day, so another day needs another moment.
            stale = {"minute": None} if key == "day" and value != "all" else {}
            go(view.link(**stale | {key: value}) + ("#day" if key in ("day", "minute") else ""))

    @app.callback(
        Input({"opens": ALL, "graph": ALL}, "clickData"), *ADDRESS, prevent_initial_call=True
    )
    def click(_: list[Any], path: str, search: str) -> None:
        if ctx.triggered_id and (clicked := ctx.triggered[0]["value"]):
            opens, graph = ctx.triggered_id["opens"], ctx.triggered_id["graph"]
            go(routes.clicked(library, View.at(path, search), opens, graph, clicked["points"][0]))

    app.clientside_callback("() => { keepPlace(); }", Input("page", "children"))


def _add_watching(app: Dash, library: Library, desk: Desk) -> None:
    @app.callback(Input("cancel", "n_clicks"), prevent_initial_call=True)
    def cancel(clicks: int | None) -> None:
        with desk.lock:
            if clicks and desk.job:
                desk.job.cancel()

    @app.callback(
        Output("progress", "children"),
        Output({"starts": ALL}, "disabled"),
        Output("cancel", "disabled"),
        Output("watched", "data"),
        Input("poll", "n_intervals"),
        State("watched", "data"),
        *ADDRESS,
    )
    def poll(_: int, watched: int | None, path: str, search: str) -> tuple[Any, ...]:
        """A page hears of the end of a job only if the job had not ended when it opened."""
        with desk.lock:
            job, running = desk.job, bool(desk.job and desk.job.running)
            watched = desk.started - running if watched is None else watched
            is_news = job is not None and desk.started > watched
            if job and is_news and not (running or job.failure):
                go(View.at(path, search).fresh("", study=library.name_of(job.folder)))
            said = launching.progress(job) if job and is_news else ""
            return said, [running] * len(ctx.outputs_list[1]), not running, watched
