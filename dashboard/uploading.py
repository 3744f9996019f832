"""The callbacks of the Records page: taking an export in, deleting it, and work on it."""

import base64
import json
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, html, no_update

from base.errors import GlycoloopError, InputError
from dashboard import routes
from dashboard.address import ADDRESS, go
from dashboard.jobs import Desk
from dashboard.library import Entry, Library
from dashboard.pages.record import ACTIONS, MOST_UPLOADED_BYTES, MOST_UPLOADED_FILES, Action
from dashboard.view import View
from studies.results.record import KIND, Record, store_record, table_file
from studies.storage.manifest import MANIFEST

_TOO_MUCH = (
    f"at most {MOST_UPLOADED_FILES} files and {MOST_UPLOADED_BYTES // 2**20} MiB can be uploaded; "
    "make a smaller record with `glycoloop import`, and upload that"
)
_READING = ("dates", "units", "timezone", "serving")  # `format` can name code, so it is not here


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
        return Record.read(paths, **{key: reading[key] for key in _READING if reading.get(key)})


def add_callbacks(app: Dash, library: Library, desk: Desk) -> None:
    def shown(path: str, search: str) -> Entry | None:
        entry = routes.resolve(library, View.at(path, search))[1]
        return entry if entry and entry.kind == KIND else None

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
        Input({"reading": ALL}, "value"),
        *ADDRESS,
        prevent_initial_call=True,
    )
    def take_in(files: list[list[str]] | None, _: list[Any], path: str, search: str) -> Any:
        if files is None:
            return no_update
        reading = {each["id"]["reading"]: each.get("value") for each in ctx.inputs_list[1]}
        try:
            record = read_upload(files, reading)
            store_record(record, folder := library.new_folder(record.name))
        except (GlycoloopError, OSError) as error:
            return html.P(str(error), className="invalid")
        go(View.at(path, search).fresh("record", study=library.name_of(folder)))
        return no_update

    @app.callback(Input("delete", "submit_n_clicks"), *ADDRESS, prevent_initial_call=True)
    def delete(clicks: int | None, path: str, search: str) -> None:
        if clicks and (entry := shown(path, search)):
            table_file(entry.folder, entry.open().name).unlink()
            (entry.folder / MANIFEST).unlink()
            with suppress(OSError):
                entry.folder.rmdir()  # fails if somebody has put more there
            go(View.at(path, search).fresh("record", add=1))

    def start(action: Action, clicks: int | None, path: str, search: str) -> None:
        if clicks and (entry := shown(path, search)):
            folder = library.new_folder(f"{action.title} {entry.open().name}")
            desk.start(partial(action.work, entry), folder, action.steps)

    for name, action in ACTIONS.items():
        pressed = Input({"starts": name}, "n_clicks")
        app.callback(pressed, *ADDRESS, prevent_initial_call=True)(partial(start, action))
