"""Figures that compare arms over a cohort."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.style import (
    BAND_COLOURS,
    INK,
    MUTED,
    TARGET_FILL,
    Figure,
    axis,
    band_limits,
    chart,
    colour,
    glucose_axis,
    glucose_levels,
    marker,
    plain,
)
from studies.outcomes.units import Units
from studies.results.views import CVGA_ZONES, bands

MOST_POINTS = 3000
HEAT_MAP_PATIENTS = 40
_DIFFERENCES = ("tir_pct", "below_70_pct", "above_180_pct")
_CVGA_FILLED = 0.78  # of a zone's height; its name has the rest to itself
_EVENTS = ("hypo_events", "hypo_54_events", "hyper_events", "hyper_250_events")
_TARGETS = {"very low": 1, "low": 3, "in range": 71, "high": 20, "very high": 5}


def _rows(**more: Any) -> dict[str, Any]:
    return {
        "type": "category",
        "autorange": "reversed",
        "showgrid": False,
        "ticksuffix": " ",
        "dtick": 1,
        **more,
    }


def ranges(summary: pd.DataFrame, units: Units) -> Figure:
    shares, traces = bands(summary), []
    for band, limit in band_limits(units).items():
        values = [*shares[band], _TARGETS[band]]
        labels = [f"{value:.1f}" if value >= 6 else "" for value in shares[band]]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": plain(limit + (f" {units.name}" if band == "very high" else "")),
                "y": [*map(plain, summary.index), "<i>consensus target</i>"],
                "x": values,
                "text": [*labels, "over 70" if band == "in range" else ""],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "textfont": {"color": "white" if "low" in band else INK},
                "marker": {
                    "color": BAND_COLOURS[band],
                    "opacity": [1] * len(summary) + [0.45],
                    "line": {"color": "white", "width": 1},
                },
                "hovertemplate": f"%{{y}}: %{{x:.1f}}% {band}<extra></extra>",
            }
        )
    layout = {"barmode": "stack", "bargap": 0.3, "xaxis": axis("Share of time (%)", range=[0, 100])}
    return chart(traces, _height(len(summary)), yaxis=_rows(), **layout)


def own_ranges(summary: pd.DataFrame, names: list[str], units: Units) -> Figure:
    """They may overlap the consensus ranges and each other, so each has bars of its own."""
    traces = [
        {
            "type": "bar",
            "name": plain(arm),
            "x": [plain(units.label(name)) for name in names],
            "y": row[names].tolist(),
            "text": [units.written(name, row[name]) for name in names],
            "marker": {"color": colour(index)},
            "hovertemplate": "%{text}%",
        }
        for index, (arm, row) in enumerate(summary.iterrows())
    ]
    height = 300 + _legend_px(list(summary.index)) // 2
    axes = {"xaxis": axis(f"Glucose ({units.name})"), "yaxis": axis("Share of time (%)")}
    return chart(traces, height, showlegend=True, **axes)


def _height(arms: int) -> int:
    return 140 + 30 * max(arms, 3)


def _legend_px(arms: list[str]) -> int:
    """A rough guess at the room that the names take beyond one line."""
    return min(20 * (len(arms) // max(70 // (max(map(len, arms)) + 8), 1)), 300)


def differences(comparison: pd.DataFrame, arms: list[str], primary: str, units: Units) -> Figure:
    """A hollow mark has an interval that rests on too few patients."""
    traces, layout, notes = [], {}, []
    for panel, outcome in enumerate(list(dict.fromkeys([primary, *_DIFFERENCES]))[:3], start=1):
        x, k = f"x{panel}" if panel > 1 else "x", units.factor(outcome)
        rows = comparison[comparison["outcome"] == outcome]
        for row in rows.itertuples():
            mean, low, high = k * row.estimate, k * row.low, k * row.high
            estimate, least, most = (
                units.written(outcome, v, "+") for v in (row.estimate, row.low, row.high)
            )
            look = marker(arms.index(row.arm), 9)
            bar = {"array": [high - mean], "arrayminus": [mean - low], "color": look["color"]}
            traces.append(
                {
                    "x": [mean],
                    "y": [plain(row.arm)],
                    "xaxis": x,
                    "mode": "markers",
                    "marker": look | {"symbol": look["symbol"] + ("-open" if row.too_few else "")},
                    "error_x": bar | {"width": 0},
                    "hovertemplate": f"{estimate} [{least}, {most}]<extra></extra>",
                }
            )
        ends = k * np.append(rows[["estimate", "low", "high"]].to_numpy(dtype=float), 0)
        room = 0.12 * (np.nanmax(ends) - np.nanmin(ends)) or 1
        layout[x.replace("x", "xaxis")] = axis(
            units.unit(outcome).replace("%", "% points"),
            domain=[(panel - 1) * 0.35, (panel - 1) * 0.35 + 0.3],
            range=[np.nanmin(ends) - room, np.nanmax(ends) + room],
            nticks=4,
            tickangle=0,
            anchor="y",
            zeroline=True,
            zerolinecolor=INK,
            zerolinewidth=1.5,
        )
        better = "more" if units.outcomes[outcome].better > 0 else "less"
        place = {"xref": f"{x} domain", "yref": "paper", "x": 0.5, "y": 1, "yanchor": "bottom"}
        notes.append(
            place | {"text": f"<b>{plain(units.label(outcome))}</b><br>{better} is better"}
        )
    layout |= {"yaxis": _rows(), "margin": {"t": 40}}
    return chart(traces, _height(len(arms)), showlegend=False, annotations=notes, **layout)


def _points(table: pd.DataFrame, arms: list[str], x: Any, y: Any, hover: list[str]) -> list[Figure]:
    """A trace per arm, whose points carry what a click opens: the keywords of `View.of_run`."""
    points = table.assign(x=x, y=y, hover=hover)
    carried = points.columns.intersection(["replicate"]).tolist()
    size = 8 if len(points) < 400 else 5
    return [
        {
            "name": plain(arm),
            "mode": "markers",
            "x": own["x"].tolist(),
            "y": own["y"].tolist(),
            "customdata": own[["patient", "arm", "worst", *carried]].to_numpy().tolist(),
            "text": (own["patient"].map(plain) + "<br>" + own["hover"]).tolist(),
            "hovertemplate": "%{text}",
            "cliponaxis": False,
            "marker": marker(arms.index(str(arm)), size, 0.7),
        }
        for arm, own in points.groupby("arm", sort=False)
    ]


def first_patients(table: pd.DataFrame) -> pd.DataFrame:
    """As many whole patients as a figure can show."""
    patients = table["patient"].unique()
    return table[
        table["patient"].isin(patients[: max(1, MOST_POINTS * len(patients) // len(table))])
    ]


def hypo_against_hyper(means: pd.DataFrame, arms: list[str], units: Units) -> Figure:
    """The low axis is a square root, which keeps the few per cent that matter apart."""
    low, high = means["below_70_pct"], means["above_180_pct"]
    hover = [
        f"{below:.1f}% below, {above:.1f}% above" for below, above in zip(low, high, strict=True)
    ]
    ticks = [0, 1, 4, 10, 20, 40, 70, 100]
    within = {
        "type": "rect",
        "x0": 0,
        "x1": 25,
        "y0": 0,
        "y1": 2,
        "fillcolor": TARGET_FILL,
    }
    return chart(
        _points(means.assign(worst="gri"), arms, high, np.sqrt(low), hover),
        400 + _legend_px(arms),
        xaxis=axis(f"Time above {units.level(180)} {units.name} (%)"),
        yaxis=axis(
            f"Time below {units.level(70)} {units.name} (%)",
            tickvals=np.sqrt(ticks).tolist(),
            ticktext=ticks,
        ),
        shapes=[within],
        showlegend=True,
    )


def heat_map(means: pd.DataFrame, outcome: str, references: dict[str, str], units: Units) -> Figure:
    """Patients differ far more than arms do, so a cell's colour is its difference from the same
    patient's reference. A large cohort shows the patients who fare worst."""
    table = means.pivot_table(outcome, "arm", "patient", sort=False) * units.factor(outcome)
    better = units.outcomes[outcome].better
    worst = (table * (-better or 1)).max().nlargest(HEAT_MAP_PATIENTS).index
    table = table.loc[:, table.columns.isin(worst)]
    against = table.reindex([references.get(arm, arm) for arm in table.index]).to_numpy()
    shade = table - (against if references else table.median(axis=None))
    # A few outliers are not to take up the whole scale.
    sizes = shade.abs().stack()
    reach = float(sizes[sizes > 0].quantile(0.9)) if (sizes > 0).any() else 1.0
    largest = table.max(axis=None)
    decimals = 0 if largest >= 20 else 1 if largest >= 1 else 2
    unit = units.unit(outcome).replace("%", "points")
    trace = {
        "type": "heatmap",
        "z": shade.where(table.isna() | shade.notna(), 0).to_numpy().tolist(),
        "x": [plain(patient) for patient in table.columns],
        "y": [plain(arm) for arm in table.index],
        "text": table.map(lambda value: f"{value:.{decimals}f}".replace("nan", "")).values.tolist(),
        "colorscale": [[0, "#3d8fc9"], [0.5, "#f4f4f4"], [1, "#e8802e"]],
        "reversescale": better > 0,
        "zmin": -reach,
        "zmax": reach,
        "texttemplate": "%{text}",
        "textfont": {"color": INK, "size": 11},
        "xgap": 2,
        "ygap": 2,
        "colorbar": {"title": {"text": unit, "side": "right"}, "thickness": 10, "outlinewidth": 0},
        "hovertemplate": "%{x}, %{y}: %{text} (%{z:+.2f})<extra></extra>",
    }
    columns = {
        "type": "category",
        "tickangle": -45,
        "showgrid": False,
        "tickfont": {"size": 10},
        "dtick": 1,
    }
    return chart([trace], 120 + 32 * len(table), xaxis=columns, yaxis=_rows(), margin={"t": 8})


def profiles(percentiles: pd.DataFrame, arms: list[str], units: Units) -> Figure:
    traces, layout, notes, shapes = [], {}, [], []
    columns = 2 if len(arms) == 4 or max(map(len, arms)) > 26 else min(len(arms), 3)
    rows, top = -(-len(arms) // columns), max(percentiles[0.95].max(), 190) * units.per_mgdl * 1.05
    bottom = min(percentiles[0.05].min(), 40) * units.per_mgdl
    for index, arm in enumerate(arms):
        own, suffix = percentiles.loc[arm] * units.per_mgdl, str(index + 1) if index else ""
        place = {
            "x": own.index.tolist(),
            "xaxis": f"x{suffix}",
            "yaxis": f"y{suffix}",
            "mode": "lines",
        }
        for low, high, opacity in ((0.05, 0.95, 0.16), (0.25, 0.75, 0.34)):
            edge = place | {"line": {"width": 0}, "hoverinfo": "skip"}
            traces.append(edge | {"y": own[low].tolist()})
            traces.append(
                edge
                | {"y": own[high].tolist(), "fill": "tonexty", "fillcolor": colour(index, opacity)}
            )
        median = {"y": own[0.5].tolist(), "line": {"color": colour(index), "width": 2.5}}
        traces.append(place | median | {"hovertemplate": "median %{y:.1f}<extra></extra>"})
        lowest = index >= len(arms) - columns
        layout[f"xaxis{suffix}"] = axis("Time of day (h)" if lowest else "", range=[0, 24], dtick=6)
        levels = glucose_axis(units, "Glucose" if index % columns == 0 else "", range=[bottom, top])
        levels["ticktext"][0] = ""  # in so low a panel it would run into the next
        layout[f"yaxis{suffix}"] = levels
        shapes.extend(glucose_levels(units, f"x{suffix}", f"y{suffix}"))
        where = {
            "xref": f"x{suffix} domain",
            "yref": f"y{suffix} domain",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
        }
        notes.append(where | {"text": f"<b>{plain(arm)}</b>", "font": {"color": INK, "size": 12}})
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.12, "ygap": 0.25}
    return chart(
        traces,
        60 + 230 * rows,
        grid=grid,
        showlegend=False,
        annotations=notes,
        shapes=shapes,
        **layout,
    )


def cvga(runs: pd.DataFrame, zones: pd.Series, arms: list[str], units: Units) -> Figure:
    """Both axes are bent so that the nine zones are equal squares."""
    highs, lows = (110, 180, 300, 400), (110, 90, 70, 50)
    x, y = (
        np.interp(-runs["min_mgdl"], np.negative(lows), range(4)),
        np.interp(runs["max_mgdl"], highs, range(4)),
    )
    runs = runs.assign(worst=np.where(x >= y, "min_mgdl", "max_mgdl"))
    row = np.minimum(y // 1, 2)
    y = row + (y - row) * _CVGA_FILLED
    extremes = zip(
        runs["replicate"], runs["min_mgdl"], runs["max_mgdl"], zones[runs.index], strict=True
    )
    hover = [
        f"replicate {run}, {units.level(low)} to {units.level(high)} {units.name}: zone {zone}"
        for run, low, high, zone in extremes
    ]
    fills = {"A": "#cdebe6", "B": "#e8f5f3", "C": "#fdf7d9", "D": "#fbe3bd", "E": "#f2c4ba"}
    cells = [
        (column, row, name)
        for row, names in enumerate(CVGA_ZONES)
        for column, name in enumerate(names)
    ]
    border = {"color": "white", "width": 2}
    frame = {"tickvals": [0, 1, 2, 3], "range": [0, 3], "showgrid": False}
    return chart(
        _points(runs, arms, x, y, hover),
        400 + _legend_px(arms),
        xaxis=axis(
            f"Lowest glucose ({units.name})",
            ticktext=[units.level(level) for level in lows],
            **frame,
        ),
        yaxis=axis(
            f"Highest glucose ({units.name})",
            ticktext=[units.level(level) for level in highs],
            **frame,
        ),
        shapes=[
            {
                "type": "rect",
                "x0": i,
                "x1": i + 1,
                "y0": j,
                "y1": j + 1,
                "fillcolor": fills[name[-1]],
                "line": border,
            }
            for i, j, name in cells
        ],
        annotations=[
            {
                "x": i + 0.04,
                "y": j + 0.91,
                "xanchor": "left",
                "text": name,
                "font": {"color": MUTED},
            }
            for i, j, name in cells
        ],
        showlegend=True,
    )


def events(summary: pd.DataFrame, arms: list[str], units: Units) -> Figure:
    names = [
        f"{side} {units.level(level)}"
        for side, level in (("Below", 70), ("Below", 54), ("Above", 180), ("Above", 250))
    ]
    traces, layout, notes = [], {}, []
    for panel, (name, outcome) in enumerate(zip(names, _EVENTS, strict=True)):
        x = str(panel + 1) if panel else ""
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": name,
                "x": summary[outcome].tolist(),
                "y": list(map(plain, summary.index)),
                "xaxis": f"x{x}",
                "marker": {"color": [colour(arms.index(arm)) for arm in summary.index]},
                "hovertemplate": "%{y}: %{x:.2f} per run<extra></extra>",
            }
        )
        domain = [panel * 0.26, panel * 0.26 + 0.22]
        most = 1.05 * summary[outcome].max() or 1
        layout[f"xaxis{x}"] = axis(
            "Events per run", domain=domain, anchor="y", range=[0, most], nticks=4
        )
        place = {"xref": f"x{x} domain", "yref": "paper", "x": 0.5, "y": 1, "yanchor": "bottom"}
        notes.append(place | {"text": f"<b>{name} {units.name}</b>"})
    height = 90 + 24 * max(len(summary), 3)
    return chart(traces, height, yaxis=_rows(), showlegend=False, annotations=notes, **layout)
