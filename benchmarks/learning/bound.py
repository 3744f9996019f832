"""Outcomes against a forecast's error and horizon, from a constant to the oracle."""

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from benchmarks.cells import RANGES, Rows, cells
from benchmarks.runs import PICTURES, Runs
from benchmarks.worlds import ARMS, CONSTANT, week

HORIZONS = {60: "#e69f00", 130: "#009e73", 260: "#0072b2", 600: "#cc79a7"}
NOISES_MGDL = (0, 10, 20, 30, 45)
LED = {"controller": "mpc", "led_by": "predictor"}
REAL = {
    "the MPC's model": ARMS["mpc"],
    "foresight": ARMS["foresight"],
    "hold-last": LED | {"predictor": "hold-last"},
    "a constant": LED | {"predictor": CONSTANT},
}
ERROR = "forecast_rmse_60_mgdl"
OUTCOMES = {"tir_pct": "Time in range (%)", "below_70_pct": "Time below 70 mg/dL (%)"}


def oracle(runs: Runs) -> Rows:
    oracles = {
        f"{minutes} {noise}": LED
        | {"predictor": {"model": "oracle", "noise": f"{noise} mg/dL"}, "horizon": f"{minutes} min"}
        for minutes in HORIZONS
        for noise in NOISES_MGDL
    }
    means = runs.compared("bound", week(arms=REAL | oracles)).summary
    named = {arm: arm for arm in REAL} | {f"{k} 0": f"the oracle, for {k} min" for k in HORIZONS}
    for arm, label in named.items():
        yield {"forecast": label} | cells(
            means.loc[arm], {ERROR: ("RMSE at an hour (mg/dL)", 1)} | RANGES
        )
    _draw(means).write_image(PICTURES / "forecasts.png", width=1000, height=440, scale=1.5)


def _draw(means: pd.DataFrame) -> go.Figure:
    figure, errors_mgdl = make_subplots(1, 2, horizontal_spacing=0.14), means[ERROR]
    for column, (outcome, title) in enumerate(OUTCOMES.items(), 1):
        place = {"row": 1, "col": column}
        for minutes, colour in HORIZONS.items():
            arms = [f"{minutes} {noise}" for noise in NOISES_MGDL]
            look = {"name": f"{minutes} min", "line_color": colour, "showlegend": column == 1}
            figure.add_scatter(x=errors_mgdl[arms], y=means[outcome][arms], **look, **place)
        figure.add_scatter(
            x=errors_mgdl[list(REAL)],
            y=means[outcome][list(REAL)],
            text=list(REAL),
            mode="markers+text",
            textposition="middle right",
            marker={"color": "black", "symbol": "diamond", "size": 9},
            cliponaxis=False,
            showlegend=False,
            **place,
        )
        figure.update_yaxes(title=title, **place)
    figure.update_xaxes(title="Error of the forecast at an hour, in the loop (mg/dL)")
    legend = {
        "title": "The oracle (sees the future), with growing noise, for",
        "orientation": "h",
        "y": 1.12,
    }
    return figure.update_layout(template="simple_white", legend=legend, margin={"t": 50, "r": 80})
