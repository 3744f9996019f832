"""Forecasts in the closed loop, against what came of them."""

from typing import Any

import pandas as pd

from dashboard.style import axis, chart, marker, plain
from studies.outcomes.units import Units

_OUTCOMES = ("tir_pct", "below_70_pct")


def error_against_outcome(
    forecasting: pd.DataFrame, arms: list[str], units: Units
) -> dict[str, Any]:
    """A mark per arm in each of two panels."""
    traces = [
        {
            "x": [row["forecast_rmse_30_mgdl"] * units.per_mgdl],
            "y": [row[outcome]],
            "xaxis": f"x{suffix}",
            "yaxis": f"y{suffix}",
            "name": plain(arm),
            "legendgroup": str(arm),
            "showlegend": not suffix,
            "mode": "markers",
            "marker": marker(arms.index(str(arm)), 12),
            "hovertemplate": "%{x:.1f}, %{y:.1f}%",
        }
        for outcome, suffix in zip(_OUTCOMES, ("", "2"), strict=True)
        for arm, row in forecasting.iterrows()
    ]
    error = f"RMSE at 30 min ({units.name})"
    return chart(
        traces,
        320,
        xaxis=axis(error, domain=[0, 0.44]),
        xaxis2=axis(error, domain=[0.56, 1], anchor="y2"),
        yaxis=axis(units.titled(_OUTCOMES[0])),
        yaxis2=axis(units.titled(_OUTCOMES[1]), anchor="x2", rangemode="tozero"),
        showlegend=True,
    )
