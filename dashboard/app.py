"""The Dash application: the address draws the page, and every control changes the address."""

from pathlib import Path
from typing import Any

from dash import ALL, MATCH, Dash, Input, Output, State, ctx, dcc, html, no_update

from dashboard import downloads, editing, managing, routes, uploading
from dashboard.address import SHOWN, go
from dashboard.library import Library
from dashboard.pages import patient
from dashboard.report import ASSETS, FOOTER
from dashboard.staging import set_figures_aside
from dashboard.view import View

_ANY_FIGURE = {"data": [{"type": kind, "y": [1, 2]} for kind in ("bar", "scatter")]}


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
            *(dcc.Store(id=name) for name in ("asked", "shown", "remembered", "to-run", "started")),
            html.Button("Skip to the page", id="skip"),
            html.Header([html.B("glycoloop"), html.Div(id="navigation")]),
            html.Div([html.Div(id="job"), html.Div(id="refusal", role="alert")], id="strip"),
            html.Main(id="page", className="grid", tabIndex="-1"),
            html.Footer(FOOTER),
            # Plotly and the menus load while the first page is being read.
            html.Div([dcc.Graph(figure=_ANY_FIGURE), dcc.Dropdown()], hidden=True, id="loader"),
        ]
    )
    _add_navigation(app, library)
    for part in (managing, editing, uploading, downloads):
        part.add_callbacks(app, library)
    app.clientside_callback("(key) => { jobStarted(key); }", Input("started", "data"))
    return app


def _add_navigation(app: Dash, library: Library) -> None:
    app.clientside_callback(
        "() => askForPage()",
        Output("asked", "data"),
        Input("address", "pathname"),
        Input("address", "search"),
    )

    @app.callback(
        Output("navigation", "children"),
        Output("page", "children"),
        Output("shown", "data"),
        Output("remembered", "data"),
        Output("refusal", "children"),
        Input("asked", "data"),
        prevent_initial_call=True,
    )
    def show_page(asked: dict[str, Any]) -> tuple[Any, ...]:
        drawn = routes.render(library, View.at(asked["link"]), asked["seen"])
        arrival: dict[str, Any] = {
            "asked": asked["link"],
            "link": drawn.link,
            "page": drawn.remembered_as,
        }
        set_figures_aside(drawn.page, arrival.setdefault("figures", {}))
        return drawn.navigation, drawn.page, drawn.link, arrival, ""

    app.clientside_callback("(arrival) => { arrived(arrival); }", Input("remembered", "data"))

    # Its name is its link, so that Back can neither leave it empty nor fill it with another's.
    @app.callback(Output({"moment": MATCH}, "children"), Input({"moment": MATCH}, "id"))
    def show_moment(name: dict[str, str]) -> list[Any]:
        def make() -> list[Any]:
            view, entry = routes.resolve(library, patient.view_of_moment(name["moment"]))
            return patient.moment(entry.open(), view) if entry else []

        return routes.guarded(make)

    @app.callback(
        Output({"sets": "patient"}, "options"),
        Input({"sets": "patient"}, "search_value"),
        State({"sets": "patient"}, "value"),
        SHOWN,
        prevent_initial_call=True,
    )
    def find_patient(typed: str | None, chosen: str, shown: str) -> Any:
        view, entry = routes.resolve(library, View.at(shown))
        if not (entry and view.page == "patient"):
            return no_update
        return patient.offered(entry.open(), chosen, typed or "")

    @app.callback(Input({"sets": ALL}, "value"), SHOWN, prevent_initial_call=True)
    def pick(_: list[str], shown: str) -> None:
        if len(ctx.triggered) == 1 and ctx.triggered_id:
            go(routes.picked(View.at(shown), ctx.triggered_id["sets"], ctx.triggered[0]["value"]))

    @app.callback(
        Input({"opens": ALL, "graph": ALL}, "clickData"), SHOWN, prevent_initial_call=True
    )
    def click(_: list[Any], shown: str) -> None:
        if ctx.triggered_id and (clicked := ctx.triggered[0]["value"]):
            go(routes.clicked(View.at(shown), ctx.triggered_id["opens"], clicked["points"][0]))
