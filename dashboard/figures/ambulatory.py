"""The three figures of the standard AGP report."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from base.settings.units import MINUTES_PER_DAY
from dashboard.style import (
    BAND_COLOURS,
    INK,
    MUTED,
    Figure,
    axis,
    band_limits,
    chart,
    glucose_axis,
    glucose_levels,
)
from studies.outcomes.units import Units
from studies.results.ambulatory import TARGETS_PCT, Agp
from studies.results.views import bands

STRIP_DAYS = 14
_WEEK = 7
_BLUE = "rgba(31,78,140,{})"
_TARGETS = {
    "very low": "under {below_54_pct}%",
    "low": "under {below_70_pct}%, with very low",
    "in range": "over {tir_pct}%",
    "high": "under {above_180_pct}%, with very high",
    "very high": "under {above_250_pct}%",
}


def stacked_ranges(agp: Agp, units: Units) -> Figure:
    shares, traces, notes = bands(agp.metrics.to_frame().T).iloc[0], [], []
    for index, (band, limit) in enumerate(band_limits(units).items()):
        fill = {"color": BAND_COLOURS[band], "line": {"color": "white", "width": 1}}
        bar = {"type": "bar", "x": [0], "y": [shares[band]], "width": 1, "marker": fill}
        traces.append(bar | {"hovertemplate": f"%{{y:.1f}}% {band}<extra></extra>"})
        text = (
            f'<span style="color:{BAND_COLOURS[band]}">\N{BLACK SQUARE}</span> '
            f"<b>{shares[band]:z.1f}% {band}</b>, {limit.replace('<', '&lt;')}<br>"
            f'<span style="color:{MUTED}">Target: {_TARGETS[band].format(**TARGETS_PCT)}</span>'
        )
        place = {"xref": "paper", "x": 0.2, "xanchor": "left", "y": 10 + 20 * index}
        notes.append(place | {"text": text, "align": "left", "font": {"color": INK, "size": 12}})
    hidden = {"visible": False, "fixedrange": True}
    return chart(
        traces,
        215,
        barmode="stack",
        xaxis=hidden | {"domain": [0, 0.17], "range": [-0.5, 0.5]},
        yaxis=hidden | {"range": [0, 100]},
        annotations=notes,
        showlegend=False,
        margin={"t": 6, "b": 2, "l": 0, "r": 0},
    )


def _unbroken(values: pd.Series | pd.DataFrame, longest_gap: float) -> Iterator[pd.DataFrame]:
    stretch = (values.index.to_series().diff() > longest_gap).cumsum()
    return (rows for _, rows in values.groupby(stretch.to_numpy()))


def percentile_day(agp: Agp, units: Units) -> Figure:
    """Each hour is drawn at its middle, and the day wraps around midnight."""
    hours = agp.percentiles.reindex([23, *range(24), 0]).set_axis(np.arange(-0.5, 25))
    traces = []
    for index, own in enumerate(_unbroken(hours.dropna() * units.per_mgdl, 1)):
        x, first = own.index.tolist(), {"showlegend": index == 0}
        for low, high, opacity in ((0.05, 0.95, 0.16), (0.25, 0.75, 0.36)):
            outline = {"x": x + x[::-1], "y": [*own[low], *own[high][::-1]], "fill": "toself"}
            look = {"mode": "lines", "line": {"width": 0}, "fillcolor": _BLUE.format(opacity)}
            name = {"name": f"{low:.0%} to {high:.0%}", "hoverinfo": "skip"}
            traces.append(outline | look | name | first)
        median = {"x": x, "y": own[0.5].tolist(), "name": "median", "hovertemplate": "%{y:.1f}"}
        look = {"mode": "lines" if len(x) > 1 else "markers"}
        traces.append(median | look | first | {"line": {"color": _BLUE.format(1), "width": 2.5}})
    ticks = {"tickvals": list(range(0, 25, 3)), "ticktext": [f"{h:02}" for h in range(0, 25, 3)]}
    return chart(
        traces,
        290,
        xaxis=axis("Time of day (h)", range=[0, 24], **ticks),
        yaxis=glucose_axis(units, range=_span(agp.percentiles.stack(), units)),
        shapes=glucose_levels(units),
        showlegend=True,
    )


def _span(glucose_mgdl: pd.Series, units: Units) -> list[float]:
    ends_mgdl = min(glucose_mgdl.min() - 5, 35), max(glucose_mgdl.max() + 5, 260)
    return [end * units.per_mgdl for end in ends_mgdl]


def daily_strips(agp: Agp, name_of_day: Callable[[int], str], units: Units) -> Figure:
    """The last days, a week to a row. Each point carries its day, counted from 1, for a click."""
    days, k = agp.days[-STRIP_DAYS:], units.per_mgdl
    shown = agp.readings[agp.readings.index >= days[0] * MINUTES_PER_DAY]
    weeks = [days[first : first + _WEEK] for first in range(0, len(days), _WEEK)]
    traces, shapes, notes, layout = [], [], [], {}
    for row, week in enumerate(weeks):
        suffix = str(row + 1) if row else ""
        x, y = f"x{suffix}", f"y{suffix}"
        own = shown[(shown.index // MINUTES_PER_DAY).isin(week)]
        for stretch in _unbroken(own, max(2.5 * min(agp.period_min, 15), 20)):
            at = np.round(stretch.index / MINUTES_PER_DAY, 4).tolist()
            place = {"xaxis": x, "yaxis": y, "mode": "lines" if len(at) > 1 else "markers"}
            for band, limit, beyond in (("very high", 180, np.maximum), ("low", 70, np.minimum)):
                if ((edge := beyond(stretch, limit)) != limit).any():
                    outline = {"x": [at[0], *at, at[-1]], "y": np.r_[limit, edge, limit] * k}
                    look = {"fill": "toself", "fillcolor": BAND_COLOURS[band], "mode": "none"}
                    traces.append(place | outline | look | {"hoverinfo": "skip"})
            traces.append(
                place
                | {"x": at, "y": (stretch * k).round(2).tolist()}
                | {"line": {"color": INK, "width": 1}, "marker": {"size": 3, "color": INK}}
                | {"customdata": (stretch.index // MINUTES_PER_DAY + 1).astype(int).tolist()}
                | {"hovertemplate": "%{y:.1f}<extra></extra>"}
            )
        top = 1 - row / len(weeks)
        layout[f"xaxis{suffix}"] = {
            "range": [week[0], week[0] + len(weeks[0])],
            "anchor": y,
            "dtick": 1,
            "showticklabels": False,
            "gridcolor": "#aab3bd",
        }
        layout[f"yaxis{suffix}"] = {
            "domain": [top - 0.84 / len(weeks), top],
            "anchor": x,
            "range": _span(shown, units),
            "tickvals": [70 * k, 180 * k],
            "ticktext": [units.level(70), units.level(180)],
            "tickfont": {"size": 10},
            "showgrid": False,
        }
        shapes += glucose_levels(units, x, y)
        label = {"xref": x, "yref": f"{y} domain", "y": 1, "yanchor": "bottom"}
        notes += [label | {"x": day + 0.5, "text": name_of_day(day)} for day in week]
    rest = {"shapes": shapes, "annotations": notes, "margin": {"t": 20, "b": 0}}
    return chart(traces, 30 + 100 * len(weeks), showlegend=False, **layout, **rest)
