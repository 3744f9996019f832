"""The power of simulated trials."""

import pandas as pd

from dashboard.style import Figure, axis, chart, colour, guide, marker, plain


def power_curves(scores: pd.DataFrame, enough: float) -> Figure:
    arms = list(scores["arm"].unique())
    traces = [
        {
            "name": plain(f"{arm}, {design}"),
            "x": rows["people"].tolist(),
            "y": (100 * rows["power"]).tolist(),
            "error_y": {
                "array": (100 * (rows["power_high"] - rows["power"])).tolist(),
                "arrayminus": (100 * (rows["power"] - rows["power_low"])).tolist(),
                "color": colour(arms.index(arm), 0.35),
                "width": 0,
            },
            "mode": "lines+markers",
            "cliponaxis": False,
            "line": {
                "color": colour(arms.index(arm)),
                "dash": "solid" if design == "parallel" else "dash",
            },
            "marker": marker(arms.index(arm)),
            "hovertemplate": "%{y:.0f}% power with %{x} people",
        }
        for (arm, design), rows in scores.groupby(["arm", "design"], sort=False)
    ]
    return chart(
        traces,
        440,
        xaxis=axis("People randomised, in all", type="log", tickvals=sorted(set(scores["people"]))),
        yaxis=axis("Power (%)", range=[0, 102]),
        shapes=[guide(0, 100 * enough, 1, 100 * enough, xref="paper")],
        showlegend=True,
    )
