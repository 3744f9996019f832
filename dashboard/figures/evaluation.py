"""Figures of predictors and detectors."""

import numpy as np
import pandas as pd

from dashboard.figures.patient import glucose_chart, line
from dashboard.style import (
    INK,
    MUTED,
    Figure,
    axis,
    chart,
    colour,
    glucose_levels,
    guide,
    marker,
    plain,
    time_axis,
)
from predictors.scores.grids import CLARKE_BORDERS, PARKES_LOWER, PARKES_UPPER
from studies.outcomes.units import Units
from studies.results.detectors import roc_points

MOST_GRID_POINTS = 2500
_BORDERS = {"Clarke": CLARKE_BORDERS, "Parkes": PARKES_UPPER + PARKES_LOWER}
_ZONE_LABELS = {
    "Clarke": {
        "A": [(370, 385)],
        "B": [(280, 375), (370, 240)],
        "C": [(160, 375), (165, 18)],
        "D": [(30, 130), (370, 125)],
        "E": [(30, 375), (370, 30)],
    },
    "Parkes": {
        "A": [(370, 385)],
        "B": [(235, 380), (370, 235)],
        "C": [(145, 380), (370, 135)],
        "D": [(72, 380), (370, 35)],
        "E": [(20, 380)],
    },
}


def errors_by_subject(
    scores: pd.DataFrame, predictors: list[str], order: list[str], units: Units
) -> Figure:
    traces = [
        {
            "type": "box",
            "name": plain(name),
            "x": (scores.loc[scores["predictor"] == name, "rmse_mgdl"] * units.per_mgdl).tolist(),
            "text": scores.loc[scores["predictor"] == name, "subject"].map(plain).tolist(),
            "customdata": [
                [each, name] for each in scores.loc[scores["predictor"] == name, "subject"]
            ],
            "boxpoints": "all",
            "pointpos": 0,
            "jitter": 0.5,
            "hoveron": "points",
            "line": {"width": 1},
            "marker": {"color": colour(predictors.index(name)), "size": 5},
        }
        for name in order
    ]
    rows = {"type": "category", "autorange": "reversed", "ticksuffix": " "}
    return chart(
        traces,
        90 + 36 * len(order),
        xaxis=axis(f"RMSE ({units.name})", rangemode="tozero"),
        yaxis=rows,
        showlegend=False,
    )


def error_grid(samples: pd.DataFrame, grid: str, index: int, units: Units) -> Figure:
    shown, k = samples[:: -(-len(samples) // MOST_GRID_POINTS)], units.per_mgdl
    points = {
        "x": (shown["cgm_mgdl"] * k).round(2).tolist(),
        "y": (shown["forecast_mgdl"] * k).round(2).tolist(),
    }
    traces = [
        points
        | {
            "mode": "markers",
            "marker": {"color": colour(index, 0.35), "size": 4},
            "hoverinfo": "x+y",
        }
    ]
    for border in _BORDERS[grid]:
        x, y = (np.array(border) * k).T.tolist()
        traces.append(
            {
                "x": x,
                "y": y,
                "mode": "lines",
                "line": {"color": MUTED, "width": 1},
                "hoverinfo": "skip",
            }
        )
    labels = [
        {"x": x * k, "y": y * k, "text": f"<b>{zone}</b>"}
        for zone, places in _ZONE_LABELS[grid].items()
        for x, y in places
    ]
    frame = {"range": [0, 400 * k], "showgrid": False}
    axes = {
        "xaxis": axis(f"CGM reading ({units.name})", **frame),
        "yaxis": axis(f"Forecast ({units.name})", **frame),
    }
    return chart(traces, 420, showlegend=False, annotations=labels, **axes)


def forecast_series(samples: pd.DataFrame, index: int, units: Units, start_min: int) -> Figure:
    """The last two days that were scored. Gaps stay gaps."""
    last = samples["minute"].max()
    own = samples.set_index("minute").reindex(
        range(max(samples["minute"].min(), last - 2880), last + 1, 5)
    )
    traces: list[Figure] = []
    if own["low_mgdl"].notna().any():
        for _, run in own.dropna(subset="low_mgdl").groupby(own["low_mgdl"].isna().cumsum()):
            outline = [*run.index, *run.index[::-1]], [*run["low_mgdl"], *run["high_mgdl"][::-1]]
            shade = {
                "fill": "toself",
                "fillcolor": colour(index, 0.18),
                "hoverinfo": "skip",
                "showlegend": not traces,
            }
            traces.append(line("90% interval", *outline, units, width=0) | shade)
    traces.append(line("CGM", own.index, own["cgm_mgdl"], units, color=INK, width=1.4))
    traces.append(
        line("forecast", own.index, own["forecast_mgdl"], units, color=colour(index), width=1.4)
    )
    return glucose_chart(traces, own.index[0], last, units, start_min)


def roc_curves(samples: pd.DataFrame, scores: pd.DataFrame) -> Figure:
    traces = []
    for index, row in enumerate(scores.itertuples()):
        curve = roc_points(samples, row.detector)
        group = {"name": plain(row.detector), "legendgroup": str(index)}
        values = {
            "x": (100 - 100 * curve["specificity"]).tolist(),
            "y": (100 * curve["sensitivity"]).tolist(),
        }
        traces.append(
            group
            | values
            | {"mode": "lines", "line": {"color": colour(index), "width": 1.5}, "showlegend": False}
        )
        chosen = {"x": [100 - 100 * row.specificity], "y": [100 * row.sensitivity]}
        traces.append(group | chosen | {"mode": "markers", "marker": marker(index, 10)})
    axes = {
        "xaxis": axis("Alarms outside a low (% of readings)", range=[0, 100]),
        "yaxis": axis("Alarms in a low (% of readings)", range=[0, 100]),
    }
    return chart(traces, 440, shapes=[guide(0, 0, 100, 100)], **axes)


def night(samples: pd.DataFrame, scores: pd.DataFrame, low_mgdl: float, units: Units) -> Figure:
    minutes, low = samples["minute"], low_mgdl * units.per_mgdl
    traces = [line("plasma", minutes, samples["plasma_mgdl"], units, color=INK)]
    for column, y in (("hr_bpm", "y2"), ("qtc_ms", "y3")):
        traces.append(
            {
                "x": minutes.tolist(),
                "y": samples[column].tolist(),
                "yaxis": y,
                "name": "",
                "mode": "lines",
                "line": {"color": MUTED, "width": 1},
            }
        )
    for index, row in enumerate(scores.itertuples()):
        alarms = minutes[samples[f"score {row.detector}"] >= row.threshold].tolist()
        place = {
            "x": [minutes.iloc[0] - 60, *alarms],
            "y": [plain(row.detector)] * (len(alarms) + 1),
            "yaxis": "y4",
        }
        traces.append(
            place
            | {
                "mode": "markers",
                "marker": {"color": colour(index), "symbol": "square", "size": 5},
                "hoverinfo": "y",
            }
        )
    return chart(
        traces,
        max(440, 40 * len(scores)),
        xaxis=time_axis(minutes.min(), minutes.max()) | {"anchor": "y4"},
        yaxis=axis(f"Glucose<br>({units.name})", domain=[0.72, 1]),
        yaxis2=axis("Heart rate<br>(bpm)", domain=[0.53, 0.69]),
        yaxis3=axis("QTc<br>(ms)", domain=[0.34, 0.5]),
        yaxis4=axis(
            "Alarms",
            domain=[0, 0.31],
            type="category",
            autorange="reversed",
            dtick=1,
            tickfont={"size": 10},
        ),
        shapes=[*glucose_levels(units), guide(0, low, 1, low, xref="paper")],
        showlegend=False,
        margin={"t": 8},
    )
