"""The callbacks of the Scenario page: its form, its YAML and the start of a study."""

import base64
from contextlib import suppress
from functools import partial
from typing import Any

from dash import Dash, Input, Output, html, no_update, set_props
from flask import request

from base.errors import InputError
from base.files.text import decode
from dashboard import routes, typed
from dashboard.address import ADDRESS, go
from dashboard.form import drawing
from dashboard.jobs import Desk
from dashboard.library import Library
from dashboard.pages import scenario
from dashboard.view import View

_MOST_IN_A_FORM = 50_000  # characters


def answer_form(
    text: str, entry: dict[str, str] | None, offered: dict[str, list[str]]
) -> dict[str, str | None]:
    """The text after an entry, its form if it can have one, and whatever went wrong."""
    problem, form = "", None
    try:
        if len(text) > _MOST_IN_A_FORM:
            raise InputError(f"it is longer than {_MOST_IN_A_FORM:,} characters")
        try:
            text = drawing.entered(text, entry["name"], entry["value"]) if entry else text
        except InputError as error:
            problem = f"Not changed: {error}."
        form = drawing.draw(text, offered)
    except InputError as error:
        problem = f"The form cannot show this YAML: {error}"
    return {"text": text, "form": form, "problem": problem}


def add_callbacks(app: Dash, library: Library, desk: Desk) -> None:
    @app.server.post("/form")
    def form() -> dict[str, str | None]:
        asked = request.get_json()
        return answer_form(asked["text"], asked.get("entry"), typed.offered(library))

    # Without an output on the page, Dash would not call it when the page opens.
    app.clientside_callback(
        "() => { drawForm(); return 'form'; }", Output("form", "role"), Input("yaml", "value")
    )

    @app.callback(
        Output("verdict-on-yaml", "children"),
        Output("gutter", "children"),
        Output("preview", "children"),
        Input("yaml", "value"),
    )
    def check(text: str | None) -> tuple[Any, list[Any], Any]:
        return scenario.judge(text or "", library)

    @app.callback(Output("yaml", "value"), Input("upload", "contents"), prevent_initial_call=True)
    def upload(contents: str) -> Any:
        try:
            return decode(base64.b64decode(contents.partition(",")[2]), "the upload")
        except ValueError as error:
            set_props("verdict-on-yaml", {"children": html.P(str(error), className="invalid")})
            return no_update

    # A click on Run also ends the entry in a field, which has yet to reach the text.
    app.clientside_callback(
        "async (clicks) => clicks ? [clicks, await settledText()] : dash_clientside.no_update",
        Output("to-run", "data"),
        Input({"starts": "run"}, "n_clicks"),
        prevent_initial_call=True,
    )

    @app.callback(Input("to-run", "data"), prevent_initial_call=True)
    def start(asked: tuple[int, str] | None) -> None:
        with suppress(InputError):  # the page is already showing what is wrong
            if asked:
                run(asked[1])

    @app.callback(Input({"starts": "comparison"}, "n_clicks"), *ADDRESS, prevent_initial_call=True)
    def compare(clicks: int | None, path: str, search: str) -> None:
        view, entry = routes.resolve(library, View.at(path, search))
        try:
            if clicks and entry:
                run(typed.comparison_on(entry))
        except InputError:
            go(scenario.link_to_comparison(view))  # which says what is wrong

    def run(text: str) -> None:
        folder = library.new_folder(typed.read_typed(text, library).name)
        desk.start(partial(typed.run_typed, text, library), folder, "runs")
