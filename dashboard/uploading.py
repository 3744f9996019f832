"""The callbacks of the Records page: taking an export in."""

import base64
import json
import os
import tempfile
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, html, no_update

from base.errors import GlycoloopError, InputError
from base.settings.plugins import installed
from dashboard.address import SHOWN, go
from dashboard.library import Library
from dashboard.pages.record import COLUMNS, MOST_UPLOADED_BYTES, MOST_UPLOADED_FILES
from dashboard.view import View
from dashboard.work.kinds import in_words
from studies.results.record import Record, store_record

_TOO_MUCH = (
    f"at most {MOST_UPLOADED_FILES} files and {MOST_UPLOADED_BYTES // 2**20} MiB can be uploaded; "
    "make a smaller record with `glycoloop import`, and upload that"
)
_READING = ("dates", "units", "timezone", "serving", "person")


def read_upload(files: list[list[str]], reading: dict[str, Any]) -> Record:
    """From each file's name and data URL. The files themselves are gone when this returns."""
    contents = [base64.b64decode(url.partition(",")[2]) for _, url in files]
    if not 0 < len(files) <= MOST_UPLOADED_FILES or sum(map(len, contents)) > MOST_UPLOADED_BYTES:
        raise InputError(_TOO_MUCH)
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for index, ((given, _), content) in enumerate(zip(files, contents, strict=True)):
            name = "".join(filter(str.isprintable, PureWindowsPath(given).name)).lstrip(".")[-120:]
            path = Path(folder, name or "record")
            paths.append(path.with_stem(f"{path.stem}-{index}") if path.exists() else path)
            paths[-1].write_bytes(content)
        try:
            record = Record.read(paths, **_options(reading))
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from None
    return replace(record, name=(reading.get("name") or "").strip()[:100] or record.name)


def _options(reading: dict[str, Any]) -> dict[str, Any]:
    """A format could name code, so only an installed one counts."""
    given = {key: reading.get(key) for key in _READING}
    given["columns"] = {
        role: reading[role].strip() for role in COLUMNS if (reading.get(role) or "").strip()
    }
    given["format"] = (
        reading.get("format") if reading.get("format") in installed("format") else None
    )
    return {key: value for key, value in given.items() if value}


def add_callbacks(app: Dash, library: Library) -> None:
    # Too much is held back in the browser, since the server would refuse it without a word.
    app.clientside_callback(
        """(urls, names) => {
            const bytes = 0.75 * urls.reduce((sum, url) => sum + url.length, 0);
            return bytes > 1.01 * MOST ? [] : urls.map((url, index) => [names[index], url]);
        }""".replace("MOST", json.dumps(MOST_UPLOADED_BYTES)),
        Output("export-files", "data"),
        Input("export", "contents"),
        State("export", "filename"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("import-problem", "children"),
        Input("export-files", "data"),
        Input("read-again", "n_clicks"),
        Input({"reading": ALL}, "value"),
        Input({"naming": ALL}, "n_submit"),
        State({"naming": ALL}, "value"),
        SHOWN,
        prevent_initial_call=True,
    )
    def take_in(files: list[list[str]] | None, *others: Any) -> Any:
        if files is None:
            return no_update
        reading = {each["id"]["reading"]: each.get("value") for each in ctx.inputs_list[2]}
        reading |= {each["id"]["naming"]: each.get("value") for each in ctx.states_list[0]}
        try:
            record = read_upload(files, reading)
            store_record(record, folder := library.new_folder(record.name))
        except (GlycoloopError, OSError) as error:
            return html.P(in_words(str(error)), className="invalid")
        go(View.at(others[-1]).fresh("record", study=library.name_of(folder)))
        return no_update
