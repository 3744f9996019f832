"""The trials of a tuning."""

import json

import pandas as pd

from dashboard.style import MUTED, Figure, axis, chart, guide, marker, plain
from studies.outcomes.units import Units


def trials(tried: pd.DataFrame, limit_pct: float, units: Units) -> Figure:
    """Time in range against time below it. Options that the controller refused have no point."""
    hover = tried["options"].map(
        lambda text: "<br>".join(plain(f"{key}: {v}") for key, v in json.loads(text).items())
    )
    within, first = tried["over_limit_pct"] == 0, tried.index == 0
    kinds = {
        "not safely within the limit": (~within, {"color": MUTED, "symbol": "circle-open"}),
        "within the limit": (within, marker(6, 7) | {"symbol": "circle"}),
        "before": (first, marker(0, 14) | {"symbol": "square"}),
        "tuned": (tried["chosen"], marker(1, 15)),
    }
    traces = [
        {
            "name": name,
            "x": tried.loc[rows, "below_70_pct"].tolist(),
            "y": tried.loc[rows, "tir_pct"].tolist(),
            "text": hover[rows].tolist(),
            "mode": "markers",
            "marker": look,
            "hovertemplate": "%{text}",
        }
        for name, (rows, look) in kinds.items()
    ]
    return chart(
        traces,
        380,
        xaxis=axis(units.titled("below_70_pct")),
        yaxis=axis(units.titled("tir_pct")),
        shapes=[guide(limit_pct, 0, limit_pct, 1, yref="paper")],
        showlegend=True,
    )
