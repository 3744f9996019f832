"""The callbacks that start, watch, cancel and resume work, and rename and delete its results."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dash import ALL, Dash, Input, State, ctx, set_props

from base.errors import GlycoloopError, InputError
from dashboard import routes, tabs
from dashboard.address import SHOWN, go
from dashboard.library import Library, lineage
from dashboard.notes import Drafts, Note, Request
from dashboard.pages import results
from dashboard.report import evaluation_page
from dashboard.twin_report import twin_pages
from dashboard.view import View
from dashboard.work import starts
from dashboard.work.jobs import Desk
from dashboard.work.kinds import in_words
from dashboard.work.preparing import Pages


@contextmanager
def refusing() -> Iterator[None]:
    """Whatever goes wrong within is said at the top of the page."""
    try:
        set_props("refusal", {"children": ""})
        yield
    except (GlycoloopError, OSError) as error:
        set_props("refusal", {"children": in_words(str(error))})


def _pressed() -> Any:
    """Dash also calls back when a button comes on to the page."""
    return ctx.triggered_id if any(each["value"] for each in ctx.triggered) else None


def add_callbacks(app: Dash, library: Library) -> None:
    _add_jobs(app, library)

    @app.callback(
        Input("rename", "n_clicks"),
        Input("new-title", "n_submit"),
        State("new-title", "value"),
        SHOWN,
        prevent_initial_call=True,
    )
    def rename(_clicks: int, _entered: int, title: str | None, shown: str) -> None:
        if _pressed():
            with refusing():
                view = View.at(shown)
                Note.change(
                    results.meant(view, "rename", library.entries()).folder,
                    title=(title or "").strip(),
                )
                go(view.fresh("results"))

    @app.callback(Input({"deletes": ALL}, "n_clicks"), SHOWN, prevent_initial_call=True)
    def delete(_: list[int], shown: str) -> None:
        if pressed := _pressed():
            with refusing():
                view, entries = View.at(shown), library.entries()
                chosen = results.meant(view, "delete", entries)
                made = [each for each in entries if chosen.name in lineage(each, entries)]
                going = made if pressed["deletes"] == "all" else [chosen]
                if any(each.state == "running" for each in going):
                    raise InputError("Work on it is running: wait for that, or cancel it.")
                for each in going:
                    library.delete(each.folder)
                    Drafts.keep(library.root, starts.copy_name(each), None)
                go(view.fresh("results"))


def _add_jobs(app: Dash, library: Library) -> None:
    desk = Desk(library, Pages(evaluation_page, twin_pages))

    @app.server.get("/job")
    def watch() -> dict[str, Any]:
        """This server's latest job; and the states of all results, by which a list is renewed."""
        entries = library.entries()
        states = {"states": " ".join(f"{each.name}:{each.state}" for each in entries)}
        if not (job := desk.job):
            return states
        entry = next((each for each in entries if each.folder == job.folder), None)
        if job.is_cancelled or entry is None:
            return states | {"key": job.key, "state": "cancelled" if job.is_cancelled else None}
        return states | {
            "key": job.key,
            "title": entry.title,
            "state": entry.state,
            "reason": in_words(entry.reason),
            "link": tabs.link_to(entry, View()),
            **job.progress,
        }

    @app.server.post("/job/cancel")
    def cancel() -> dict[str, Any]:
        desk.cancel()
        return watch()

    @app.callback(Input("to-run", "data"), prevent_initial_call=True)
    def run(asked: dict[str, Any] | None) -> None:
        if asked:
            with refusing():
                set_props("started", {"data": desk.start(Request.model_validate(asked))})

    @app.callback(Input({"starts": ALL}, "n_clicks"), SHOWN, prevent_initial_call=True)
    def work_on(_: list[int], shown: str) -> None:
        if pressed := _pressed():
            with refusing():
                entry = routes.resolve(library, View.at(shown))[1]
                assert entry
                text = starts.comparison_on(entry) if entry.kind == "twin" else ""
                request = Request(
                    work=pressed["starts"], text=text, source=entry.name, source_id=entry.identity
                )
                set_props("started", {"data": desk.start(request)})

    @app.callback(Input({"resumes": ALL}, "n_clicks"), prevent_initial_call=True)
    def resume(_: list[int]) -> None:
        if pressed := _pressed():
            with refusing():
                set_props("started", {"data": desk.resume(library.named(pressed["resumes"]))})
