"""The callbacks of the Scenario page: its form, its YAML and its drafts."""

import base64
import threading
from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output, no_update, set_props
from flask import request

from base.errors import InputError
from base.files.text import decode
from dashboard.form import drawing
from dashboard.library import Library
from dashboard.notes import Draft, Drafts
from dashboard.pages import scenario
from dashboard.work import typed

_MOST_IN_A_FORM = 50_000  # characters


def answer_form(
    draft: Draft, entry: dict[str, str] | None, offered: dict[str, list[str]], work: str = "study"
) -> dict[str, str | None]:
    """The text after an entry, its form if it can have one, and whatever went wrong."""
    text, problem, form = draft.text, "", None
    try:
        if len(text) > _MOST_IN_A_FORM:
            raise InputError(f"it is longer than {_MOST_IN_A_FORM:,} characters")
        try:
            if entry:
                text = drawing.entered(text, entry["name"], entry["value"], entry.get("held"))
        except InputError as error:
            problem = f"Not changed: {error}."
        form = drawing.draw(text, offered, work, draft.options)
    except InputError as error:
        problem = f"The form cannot show this YAML: {drawing.with_its_line(str(error))}"
    return {"text": text, "form": form, "problem": problem}


def add_callbacks(app: Dash, library: Library) -> None:
    writing = threading.Lock()

    @app.server.post("/form")
    def form() -> dict[str, str | None]:
        asked = request.get_json()
        draft, entry = Draft.model_validate(asked), asked.get("entry")
        answer = answer_form(draft, entry, typed.offered(library), asked["work"])
        if asked.get("start"):
            draft.text = answer["text"] or ""
            with writing, suppress(InputError, OSError):  # the browser has a copy too
                Drafts.keep(library.root, asked["start"], draft)
        return answer

    @app.callback(
        Output("verdict-on-yaml", "children"),
        Output("gutter", "children"),
        Output("preview", "children"),
        Input("typed", "data"),
    )
    def check(typed: dict[str, Any] | None) -> Any:
        return (
            scenario.judge(typed["text"], library, typed["work"], typed["options"])
            if typed
            else no_update
        )

    # It is emptied, so that the same file can be opened again.
    @app.callback(
        Output("opened", "data"),
        Output("upload", "contents"),
        Input("upload", "contents"),
        prevent_initial_call=True,
    )
    def upload(contents: str | None) -> Any:
        try:
            if contents:
                return decode(base64.b64decode(contents.partition(",")[2]), "the file"), None
        except ValueError as error:
            set_props("refusal", {"children": str(error)})
        return None, None

    app.clientside_callback("(text) => { if (text) openText(text); }", Input("opened", "data"))
