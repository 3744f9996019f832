"""The trials of a tuning, and the curves of a frontier."""

import json

import pandas as pd

from dashboard.style import BAND_COLOURS, MUTED, Figure, axis, chart, colour, guide, marker, plain
from studies.outcomes.units import Units


def trials(tried: pd.DataFrame, objective: str, limit_pct: float, units: Units) -> Figure:
    """The objective against what the limit judges. Refused options have no point."""
    hover = tried["why"].map(plain) + "<br>" + tried["options"].map(_hover).map(units.translated)
    lows_pct = tried["below_70_pct"] + 2 * tried["below_70_se"]
    within, first = tried["over_limit_pct"] == 0, tried.index == 0
    kinds = {
        "over the limit": (~within, {"color": MUTED, "symbol": "circle-open"}),
        "within the limit": (within, marker(6, 7) | {"symbol": "circle"}),
        "before": (first, marker(0, 14) | {"symbol": "square"}),
        "tuned": (tried["chosen"], marker(1, 15)),
    }
    traces = [
        {
            "name": name,
            "x": lows_pct[rows].tolist(),
            "y": tried.loc[rows, "objective"].tolist(),
            "text": hover[rows].tolist(),
            "mode": "markers",
            "marker": look,
            "hovertemplate": "%{text}",
        }
        for name, (rows, look) in kinds.items()
    ]
    look = {"color": BAND_COLOURS["low"], "width": 2, "dash": "dash"}
    label = {"text": f"limit: {limit_pct:g}%", "font": {"color": look["color"]}}
    return chart(
        traces,
        380,
        xaxis=axis(f"{units.titled('below_70_pct')}, plus two standard errors"),
        yaxis=axis(plain(objective)),
        shapes=[guide(limit_pct, 0, limit_pct, 1, yref="paper", layer="above") | {"line": look}],
        annotations=[{"x": limit_pct, "y": 1, "yref": "paper", "yanchor": "bottom"} | label],
        margin={"t": 64},
        showlegend=True,
    )


def curves(scores: pd.DataFrame, units: Units) -> Figure:
    traces = [
        {
            "name": plain(arm),
            "x": rows["below_70_pct"].tolist(),
            "y": rows["tir_pct"].tolist(),
            "text": rows["options"].map(_hover).map(units.translated).tolist(),
            "mode": "lines+markers",
            "cliponaxis": False,
            "line": {"color": colour(index), "dash": "dot" if rows["oracle"].any() else "solid"},
            "marker": marker(index) | {"size": [6 if each else 14 for each in rows["dial"]]},
            "hovertemplate": "%{y:.1f}% in range, %{x:.2f}% below<br>%{text}",
        }
        for index, (arm, rows) in enumerate(scores.groupby("arm", sort=False))
    ]
    axes = (
        axis(units.titled("below_70_pct"), rangemode="tozero"),
        axis(units.titled("tir_pct"), ticksuffix="  "),
    )
    return chart(traces, 480, xaxis=axes[0], yaxis=axes[1], showlegend=True)


def _hover(options: str) -> str:
    return "<br>".join(plain(f"{key}: {value}") for key, value in json.loads(options).items())
