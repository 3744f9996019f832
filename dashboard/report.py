"""The comparison page as one HTML file that needs no server and no network."""

import io
from html import escape
from typing import Any

from dash import dcc, html
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs
from ruamel.yaml import YAML

from dashboard.app import ASSETS, FOOTER
from dashboard.pages.compare import cards, subtitle
from dashboard.view import View
from dashboard.widgets import GRAPH_CONFIG, card, heading
from studies.results.study import Study

HEAD = (
    '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, '
    'initial-scale=1"><link rel="icon" href="data:,">'
)
_ATTRIBUTES = {"id": "id", "className": "class", "title": "title", "value": "value", "name": "name"}


def render_report(study: Study) -> str:
    scenario, writer = io.StringIO(), YAML()
    writer.dump(study.scenario, scenario)
    versions = ", ".join(
        f"{name} {version}" for name, version in study.manifest["versions"].items()
    )
    parts = [
        heading(
            study.name, f"{subtitle(study)}, on {study.scenario['outcomes']['signal']} glucose"
        ),
        *cards(study, View()),
        card("Scenario and versions", versions, html.Pre(scenario.getvalue()), wide=True),
    ]
    style, script = (
        (ASSETS / name).read_text(encoding="utf-8") for name in ("style.css", "save.js")
    )
    return (
        f"{HEAD}<title>{escape(study.name)}</title><style>{style}</style>"
        f"<script>{get_plotlyjs()}</script><script>{script}</script></head>"
        f'<body><main class="grid">{_static(parts)}</main><footer>{FOOTER}</footer></body></html>'
    )


def _static(node: Any) -> str:
    """Dash components as HTML. What needs a server is left out."""
    if isinstance(node, list | tuple):
        return "".join(map(_static, node))
    if node is None or isinstance(node, dcc.Dropdown | html.A):
        return ""
    if isinstance(node, str):
        return escape(node)
    properties = node.to_plotly_json()["props"]
    if isinstance(node, dcc.Graph):
        figure = to_json_plotly(properties["figure"] | {"config": GRAPH_CONFIG}).replace(
            "<", "\\u003c"
        )
        draw = (
            "const at = document.currentScript.previousSibling; addEventListener('load', "
            f"() => Plotly.newPlot(at, {figure}))"
        )
        return (
            f'<div style="height:{properties["style"]["height"]}px">'
            f"</div><script>{{{draw}}}</script>"
        )
    tag = "span" if isinstance(node, dcc.Link) else type(node).__name__.lower()
    attributes = "".join(
        f' {name}="{escape(properties[key])}"'
        for key, name in _ATTRIBUTES.items()
        if key in properties
    )
    return f"<{tag}{attributes}>{_static(properties.get('children'))}</{tag}>"
