"""Colours, units and the look that all figures share."""

import colorsys
import html
from typing import Any

import plotly.graph_objects as go

from base.settings.units import MINUTES_PER_DAY
from studies.outcomes.units import Units

INK, MUTED, GRID = "#1c2733", "#5b6875", "#e7ebef"
Figure = dict[str, Any]
# The AGP's usual colours, with the green turned towards blue and neighbours apart in lightness.
BAND_COLOURS = {
    "very low": "#5c0a14",
    "low": "#cc3311",
    "in range": "#5bbfae",
    "high": "#f7e05a",
    "very high": "#e69500",
}
TARGET_FILL = "rgba(91,191,174,0.14)"
# The first are Okabe and Ito's, which stay apart under colour blindness. Shapes and dashes help.
_COLOURS = (
    "#555f6b", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288",
    "#882255", "#999933", "#000000", "#ee3377", "#7a4a1e", "#9467e0", "#115522", "#a8adb3",
)  # fmt: skip
_SYMBOLS = (
    "circle", "diamond", "square", "triangle-up", "x", "star", "cross", "triangle-down",
    "pentagon", "hourglass", "triangle-left", "bowtie", "triangle-right",
)  # fmt: skip
_GOLDEN_TURN = 0.381966


def colour(index: int, opacity: float = 1.0) -> str:
    """No two arms have the same."""
    if index < len(_COLOURS):
        red, green, blue = bytes.fromhex(_COLOURS[index][1:])
    else:
        shares = colorsys.hls_to_rgb(index * _GOLDEN_TURN % 1, 0.3 + 0.1 * (index % 3), 0.7)
        red, green, blue = (round(255 * each) for each in shares)
    return f"rgba({red},{green},{blue},{opacity})"


def dash(index: int) -> str:
    return ("solid", "dash", "dot")[index // 8 % 3]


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


def glucose_levels(units: Units, x: str = "x", y: str = "y") -> list[dict[str, Any]]:
    """The target range as a band, with lines at 54, 70 and 180 mg/dL."""
    across, k = {"xref": f"{x} domain", "x0": 0, "x1": 1, "yref": y}, units.per_mgdl
    band = {"type": "rect", "fillcolor": TARGET_FILL, "y0": 70 * k, "y1": 180 * k}
    looks = {54: ("#cc3311", "dash"), 70: ("#2a8576", "solid"), 180: ("#2a8576", "solid")}
    lines = (
        {"type": "line", "y0": mgdl * k, "y1": mgdl * k, "layer": "above"}
        | {"line": {"color": ink, "dash": dash, "width": 1}}
        for mgdl, (ink, dash) in looks.items()
    )
    return [across | shape for shape in (band, *lines)]


def glucose_axis(units: Units, title: str = "Glucose", **more: Any) -> dict[str, Any]:
    """With ticks at the limits of the ranges."""
    levels_mgdl = [54, 70, 120, 180, 250, 300, 350, 400, 500, 600, 800, 1000]
    return axis(
        f"{title} ({units.name})" if title else "",
        tickvals=[mgdl * units.per_mgdl for mgdl in levels_mgdl],
        ticktext=[units.level(mgdl) for mgdl in levels_mgdl],
        tickfont={"size": 10},
        **more,
    )


def band_limits(units: Units) -> dict[str, str]:
    """What each of the five ranges covers."""
    low, least, most, high = map(units.level, (54, 70, 180, 250))
    limits = (f"< {low}", f"{low}-{least}", f"{least}-{most}", f"{most}-{high}", f"> {high}")
    return dict(zip(BAND_COLOURS, limits, strict=True))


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
