"""A comparison, a record or other cards as one HTML file that needs no server and no network."""

from html import escape
from typing import Any

from dash import dcc, html
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from dashboard.app import ASSETS, FOOTER
from dashboard.pages import frontier, hazards, trial, worst_case
from dashboard.pages import record as record_page
from dashboard.pages.compare import cards, subtitle
from dashboard.view import View
from dashboard.widgets import GRAPH_CONFIG, card, heading, save_table
from scenarios.writing import as_yaml
from studies.outcomes.units import Units
from studies.results.comparison import Comparison
from studies.results.evaluation import Evaluation
from studies.results.record import Record
from studies.results.study import Study

HEAD = (
    '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, '
    'initial-scale=1"><link rel="icon" href="data:,">'
)
_ATTRIBUTES = {"className": "class", "tabIndex": "tabindex"} | {
    key: key for key in ("id", "title", "value", "name", "role", "data-label")
}
_PAGES = {
    "frontier": frontier.page,
    "trial": trial.page,
    "hazards": hazards.whole,
    "worst-case": worst_case.page,
}


def render_report(study: Study, units: str = "mg/dL", **view: Any) -> str:
    """`view` is as for `Study.compare`."""
    found = Comparison(study, units=units, **view)
    versions = ", ".join(
        f"{name} {version}" for name, version in study.manifest["versions"].items()
    )
    parts = [
        heading(study.name, f"{subtitle(study)}, {found.scope}"),
        *cards(found, View(query={"units": found.units.name})),
        card("Scenario and versions", versions, html.Pre(as_yaml(study.stated)), wide=True),
    ]
    return as_file(study.name, parts)


def render_record(record: Record, units: str = "mg/dL", last_days: int | None = None) -> str:
    """The AGP prints on one page, which leaves out the account of the import."""
    agp = record.agp(last_days)
    parts = [
        heading(record.name, record_page.span(record, agp)),
        *record_page.report(record, agp, View(query={"units": Units.named(units).name})),
        record_page.account(record.notes),
    ]
    return as_file(record.name, parts, "grid sheet")


def render_evaluation(found: Evaluation) -> str:
    return as_file(found.manifest["name"], _PAGES[found.manifest["kind"]](found, View()))


def as_file(title: str, parts: list[Any], layout: str = "grid") -> str:
    style, *scripts = (
        (ASSETS / name).read_text(encoding="utf-8") for name in ("style.css", "save.js", "fit.js")
    )
    return (
        f"{HEAD}<title>{escape(title)}</title><style>{style}</style>"
        f"<script>{get_plotlyjs()}</script><script>{''.join(scripts)}</script></head><body>"
        f'<main class="{layout}">{_static(parts)}</main><footer>{FOOTER}</footer></body></html>'
    )


def _static(node: Any) -> str:
    """Dash components as HTML. What needs a server is left out."""
    if isinstance(node, list | tuple):
        return "".join(map(_static, node))
    if node is None or isinstance(node, dcc.Dropdown):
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
