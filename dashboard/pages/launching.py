"""The bar from which a page starts long work, watches it and cancels it."""

from typing import Any

from dash import dcc, html

from dashboard.jobs import Job


def bar(actions: dict[str, str], *beside: Any) -> html.Div:
    """`actions` holds the label of each button, under the name of its work."""
    buttons = [
        html.Button(label, id={"starts": name}, className="primary", name=name)
        for name, label in actions.items()
    ]
    parts = [
        *buttons,
        html.Button("Cancel", id="cancel", disabled=True),
        html.Div(id="progress", role="status"),
        dcc.Interval(id="poll", interval=500),
        dcc.Store(id="watched"),
        *beside,
    ]
    return html.Div(parts, className="actions")


def roughly(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5 * round(seconds / 5), 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def progress(job: Job) -> Any:
    if not job.running:
        return html.Span(job.failure, className="invalid") if job.failure else ""
    done, total = job.counts
    if not total:
        return [html.Progress(), f" Starting, {job.elapsed_s:.0f} s"]
    said = f" {done:,} of {total:,} {job.steps}, {job.elapsed_s:.0f} s"
    return [html.Progress(value=str(done), max=str(total)), said]
