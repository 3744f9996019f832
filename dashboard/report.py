"""A comparison, a record or other cards as one HTML file that needs no server and no network."""

import json
from html import escape
from pathlib import Path
from typing import Any

from dash import dcc, html
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from dashboard.pages import frontier, hazards, reproduction, trial, worst_case
from dashboard.pages import record as record_page
from dashboard.pages.compare import cards, subtitle
from dashboard.view import View
from dashboard.widgets import GRAPH_CONFIG, card, heading, save_table
from scenarios.writing import as_yaml
from studies.outcomes.units import Units
from studies.results.ambulatory import Agp
from studies.results.comparison import Comparison
from studies.results.evaluation import Evaluation
from studies.results.record import Record
from studies.results.study import Study

ASSETS = Path(__file__).with_name("assets")
FOOTER = "glycoloop is research software. It is never for treating anyone, and no advice on dosing."
HEAD = (
    '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, '
    'initial-scale=1"><link rel="icon" href="data:,">'
)
_ATTRIBUTES = {"className": "class", "tabIndex": "tabindex"} | {
    key: key
    for key in ("id", "title", "value", "name", "role", "data-label", "data-value", "data-own-view")
}
_NEED_A_SERVER = {"filters", "picker", "live"}
_PAGES = {
    "frontier": frontier.page,
    "trial": trial.page,
    "reproduce": reproduction.page,
    "hazards": hazards.whole,
    "worst-case": worst_case.page,
}


def render_report(study: Study, units: str = "mg/dL", **view: Any) -> str:
    """`view` is as for `Study.compare`."""
    found = Comparison(study, units=units, **view)
    return of_comparison(found, View(query={"units": found.units.name}))


def of_comparison(found: Comparison, view: View) -> str:
    study, title = found.study, view.title or found.study.name
    versions = ", ".join(
        f"{name} {version}" for name, version in study.manifest["versions"].items()
    )
    parts = [
        heading(title, subtitle(found)),
        *cards(found, view),
        card("Scenario and versions", versions, html.Pre(as_yaml(study.stated)), wide=True),
    ]
    return as_file(title, parts, view.chosen | {"study": title})


def render_record(record: Record, units: str = "mg/dL", last_days: int | None = None) -> str:
    return of_record(record, record.agp(last_days), View(query={"units": Units.named(units).name}))


def of_record(record: Record, agp: Agp, view: View) -> str:
    """The AGP prints on one page, which leaves out the account of the import."""
    title, span = view.title or record.name, record_page.span(record, agp)
    parts = [
        heading(title, span),
        *record_page.report(record, agp, view),
        record_page.account(record.notes, view.units),
    ]
    named = {"record": title, "days": span, "units": view.units.name}
    return as_file(title, parts, named, "grid sheet")


def evaluation_page(found: Evaluation) -> bytes:
    name, view = found.manifest["name"], View()
    parts = _PAGES[found.manifest["kind"]](found, view)
    return as_file(name, parts, {"study": name} | view.chosen).encode()


def as_file(title: str, parts: list[Any], named: dict[str, str], layout: str = "grid") -> str:
    """`named` is what its saved figures and tables say of it."""
    style, *scripts = (
        (ASSETS / name).read_text(encoding="utf-8") for name in ("style.css", "save.js", "fit.js")
    )
    return (
        f"{HEAD}<title>{escape(title)}</title><style>{style}</style>"
        f"<script>{get_plotlyjs()}</script><script>{''.join(scripts)}</script></head><body>"
        f'<main class="{layout}" data-view="{escape(json.dumps(named))}">{_static(parts)}</main>'
        f"<footer>{FOOTER}</footer></body></html>"
    )


def _static(node: Any) -> str:
    """Dash components as HTML. What needs a server is left out."""
    if isinstance(node, list | tuple):
        return "".join(map(_static, node))
    if node is None or {*(getattr(node, "className", None) or "").split()} & _NEED_A_SERVER:
        return ""
    if isinstance(node, str):
        return escape(node)
    properties = node.to_plotly_json()["props"]
    is_within = isinstance(node, html.A) and properties["href"].startswith("#")
    if isinstance(node, html.A) and not is_within:
        return _static(save_table(properties["id"].removeprefix("download-")))
    if isinstance(node, dcc.Graph):
        figure = to_json_plotly(properties["figure"] | {"config": GRAPH_CONFIG}).replace(
            "<", "\\u003c"
        )
        draw = (
            "const at = document.currentScript.previousSibling; "
            "for (const event of ['load', 'hashchange']) addEventListener(event, () => "
            f"at.data || at.closest('.on-demand:not(:target)') || Plotly.newPlot(at, {figure}))"
        )
        size = "height:{height}px;min-width:{minWidth}px".format(**properties["style"])
        return f'<div style="{size}"></div><script>{{{draw}}}</script>'
    tag = "span" if isinstance(node, dcc.Link) else type(node).__name__.lower()
    attributes = "".join(
        f' {name}="{escape(properties[key])}"'
        for key, name in _ATTRIBUTES.items()
        if key in properties
    )
    if is_within:
        attributes += f' href="{escape(properties["href"])}"'
    if "minWidth" in properties.get("style", {}):
        attributes += f' style="min-width:{properties["style"]["minWidth"]}"'
    return f"<{tag}{attributes}>{_static(properties.get('children'))}</{tag}>"
