"""Colours, units and the look that all figures share."""

import html
from typing import Any

import plotly.graph_objects as go

from base.settings.units import MINUTES_PER_DAY
from studies.outcomes.units import Units

INK, MUTED, GRID = "#1c2733", "#5b6875", "#e7ebef"
BAND_COLOURS = {
    "very low": "#7a0c16",
    "low": "#e5392f",
    "in range": "#4cb06b",
    "high": "#fbd43c",
    "very high": "#f28a1f",
}
# Okabe and Ito's colours, which stay apart under colour blindness; shapes tell them apart as well.
_COLOURS = ("#555f6b", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288")
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "star", "cross")


def colour(index: int, opacity: float = 1.0) -> str:
    red, green, blue = bytes.fromhex(_COLOURS[index % len(_COLOURS)][1:])
    return f"rgba({red},{green},{blue},{opacity})"


def marker(index: int, size: int = 8, opacity: float = 1.0) -> dict[str, Any]:
    return {
        "color": colour(index, opacity),
        "symbol": _SYMBOLS[index % len(_SYMBOLS)],
        "size": size,
    }


def plain(name: object) -> str:
    """Plotly reads tags in text, so a user's name is escaped before it goes into a figure."""
    return html.escape(str(name), quote=False)


def clock(minute: float) -> str:
    day, rest = divmod(int(minute), MINUTES_PER_DAY)
    return f"day {day + 1}, {rest // 60:02}:{rest % 60:02}"


_AXIS = {
    "gridcolor": GRID,
    "zeroline": False,
    "automargin": True,
    "title": {"font": {"size": 12}, "standoff": 8},
}
_TEMPLATE = go.layout.Template(
    layout={
        "font": {
            "family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif",
            "size": 12,
            "color": INK,
        },
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "annotationdefaults": {"showarrow": False, "font": {"size": 11, "color": MUTED}},
        "shapedefaults": {"layer": "below", "line": {"width": 0}},
        "legend": {
            "orientation": "h",
            # With only one of these, Plotly would make room for the legend at the side.
            "xref": "container",
            "yref": "container",
            "x": 0.02,
            "y": 1,
            "yanchor": "top",
            "traceorder": "normal",
        },
        "margin": {"l": 8, "r": 12, "t": 28, "b": 8},
    }
)


def chart(traces: list[dict[str, Any]], height: int, **layout: Any) -> dict[str, Any]:
    """A figure as plain data, which is many times quicker to build than a validated one."""
    return {"data": traces, "layout": {"template": _TEMPLATE, "height": height, **layout}}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def target_band(units: Units, x: str = "x", y: str = "y") -> dict[str, Any]:
    place = {
        "xref": f"{x} domain",
        "x0": 0,
        "x1": 1,
        "yref": y,
        "y0": 70 * units.per_mgdl,
        "y1": 180 * units.per_mgdl,
    }
    return {"type": "rect", "fillcolor": "rgba(76,176,107,0.11)", **place}


def guide(x0: float, y0: float, x1: float, y1: float, **more: Any) -> dict[str, Any]:
    line = {"color": MUTED, "width": 1, "dash": "dot"}
    return {"type": "line", "x0": x0, "y0": y0, "x1": x1, "y1": y1, "line": line, **more}


def time_axis(first_min: float, last_min: float, start_min: int = 0) -> dict[str, Any]:
    """For minutes since `start_min`: ticks on the clock, with the day at each midnight."""
    step = next((s for s in (30, 60, 120, 180, 360, 720) if (last_min - first_min) / s <= 13), None)
    step = step or MINUTES_PER_DAY * int((last_min - first_min) / MINUTES_PER_DAY // 15 + 1)
    ticks = list(
        range(-(-int(first_min + start_min) // step) * step, int(last_min + start_min) + 1, step)
    )
    labels = [
        clock(tick).partition(", ")[0 if tick % MINUTES_PER_DAY == 0 else 2] for tick in ticks
    ]
    ticks = [tick - start_min for tick in ticks]
    return axis("Time (day, h:min)", tickvals=ticks, ticktext=labels, range=[first_min, last_min])
