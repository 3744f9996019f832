"""What a controller has logged, under the glucose of the same hours."""

import numpy as np
import pandas as pd

from dashboard.figures.patient import line
from dashboard.style import (
    INK,
    Figure,
    axis,
    chart,
    colour,
    glucose_axis,
    glucose_levels,
    time_axis,
)
from sim.trace import LOG
from studies.outcomes.units import Units

_GLUCOSE_PX, _PANEL_PX, _MARGINS_PX = 190, 95, 70


def logged(own: pd.DataFrame) -> list[str]:
    return [name for name in own if str(name).startswith(LOG) and own[name].notna().any()]


def panels(own: pd.DataFrame, names: list[str], index: int, signal: str, units: Units) -> Figure:
    whole_px = _GLUCOSE_PX + _PANEL_PX * len(names)
    panel = _PANEL_PX / whole_px
    glucose = line("glucose", own["minute"], own[f"{signal}_mgdl"], units, color=INK, width=1.5)
    traces = [
        glucose | {"mode": "lines" if own[f"{signal}_mgdl"].diff().notna().any() else "markers"}
    ]
    layout = {"yaxis": glucose_axis(units, domain=[panel * len(names), 1])}
    titles = []
    for place, name in enumerate(names):
        given, bottom = own[np.isfinite(own[name])], panel * (len(names) - 1 - place)
        is_sparse = 20 * len(given) < len(own)
        traces.append(
            {
                "name": name.removeprefix(LOG),
                "x": given["minute"].tolist(),
                "y": given[name].tolist(),
                "yaxis": f"y{place + 2}",
                "mode": "markers" if is_sparse else "lines",
                "line": {"color": colour(index), "shape": "hv", "width": 1.6},
                "cliponaxis": False,
                "hovertemplate": "%{y:.4g}",
            }
        )
        layout[f"yaxis{place + 2}"] = axis("", domain=[bottom, bottom + 0.68 * panel], nticks=4)
        at = {"xref": "paper", "yref": "paper", "x": 0, "y": bottom + 0.68 * panel}
        look = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        titles.append(at | look | {"text": name.removeprefix(LOG)})
    start_min = own.attrs.get("start_min", 0)
    times = time_axis(own["minute"].min(), own["minute"].max() + 5, start_min)
    return chart(
        traces,
        whole_px + _MARGINS_PX,
        xaxis=times | {"anchor": "free", "position": 0},
        shapes=glucose_levels(units),
        annotations=titles,
        showlegend=False,
        **layout,
    )
