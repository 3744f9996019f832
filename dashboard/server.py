"""Serving a study's hypo and hyper outcomes, and one patient's trace."""

from pathlib import Path

import plotly.express as px
import plotly.graph_objects as go
from dash import Dash, Input, Output, dcc, html
from werkzeug.serving import make_server

from studies.comparison import patient_means
from studies.outcomes import OUTCOMES
from studies.store import load_study


def serve(folder: Path, port: int) -> None:
    study = load_study(folder)
    labels = {name: f"{outcome.label} ({outcome.unit})" for name, outcome in OUTCOMES.items()}
    means = patient_means(study.outcomes)
    app = Dash(__name__, title="glycoloop")
    bars = [
        dcc.Graph(
            figure=px.bar(means, "patient", name, color="arm", barmode="group", labels=labels)
        )
        for name in ("below_70_pct", "above_180_pct")
    ]
    choice = dcc.Dropdown(study.patients, study.patients[0], id="patient", clearable=False)
    app.layout = html.Main([html.H1(study.name), *bars, choice, dcc.Graph(id="trace")])

    @app.callback(Output("trace", "figure"), Input("patient", "value"))
    def show_trace(patient: str) -> go.Figure:
        return px.line(study.trace(patient), "minute", "plasma_mgdl", color="arm")

    server = make_server("127.0.0.1", port, app.server, threaded=True)
    print(f"Dashboard at http://127.0.0.1:{server.port}/ (Ctrl-C stops it)", flush=True)
    server.serve_forever()
