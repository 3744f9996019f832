"""A twin beside its record, and beside the population."""

import pandas as pd

from base.settings.units import MINUTES_PER_DAY
from dashboard.figures.patient import MEAL, dots, line, stacked
from dashboard.style import (
    INK,
    MUTED,
    Figure,
    axis,
    chart,
    colour,
    glucose_axis,
    glucose_levels,
    guide,
    marker,
)
from sim.history import STEP_MIN
from studies.outcomes.units import Units

PARAMETERS = {
    "insulin_mgdl_day": "Fall from a day's insulin (mg/dL)",
    "glucose_exponent": "Its growth with glucose (exponent)",
    "settling": "Return without insulin",
    "late_share": "Share of insulin that acts late",
    "absorption_min": "Absorption (min)",
    "action_min": "Delay of action (min)",
    "late_min": "Delay of the late share (min)",
    "tissue_share": "Glucose in tissue, over plasma's",
    "tissue_min": "Exchange with tissue (min)",
    "carb_mgdl_g": "Rise from a gram (mg/dL)",
}
_FIRST_SHOWN_DAYS = 3


def fit(rows: pd.DataFrame, units: Units) -> Figure:
    """All days, opened at the first with all their insulin."""
    rows = rows.drop(columns="time").reset_index(drop=True)
    rows = rows.assign(minute=1 + STEP_MIN * rows.index / MINUTES_PER_DAY).round(4)  # as days
    day = rows["minute"]
    readings = line("reading", day, rows["cgm_mgdl"], units)
    traces = [
        readings | {"mode": "markers", "marker": {"color": INK, "size": 3}},
        line("twin", day, rows["twin_mgdl"], units, color=colour(1), width=2),
        line("the model alone", day, rows["model_alone_mgdl"], units, color=colour(2), dash="dot"),
        {"name": "logged meal"} | dots(rows, "carbs_g", "y2", MEAL, "%{y:.0f} g"),
        {"name": "found in the readings"} | dots(rows, "unlogged_g", "y2", marker(4), "%{y:.0f} g"),
        {"name": "bolus"} | dots(rows, "bolus_u", "y3", marker(3, 6), "%{y:.1f} U"),
        {
            "name": "basal",
            "x": day.tolist(),
            "y": (rows["basal_u"] * 60 / STEP_MIN).round(2).tolist(),
        }
        | {"yaxis": "y4", "mode": "lines", "line": {"color": MUTED, "shape": "hv", "width": 1}},
    ]
    first = int(day[rows["basal_u"].notna()].iloc[0] + 0.99)
    times = axis("Day (drag to move)", range=[first, first + _FIRST_SHOWN_DAYS], tickformat=".2~f")
    glucose = glucose_axis(units, range=[30 * units.per_mgdl, 400 * units.per_mgdl])
    figure = stacked(
        traces, times, glucose, ["Food (g)", "Bolus (U)", "Basal (U/h)"], glucose_levels(units)
    )
    figure["layout"]["dragmode"] = "pan"
    for panel in ("yaxis", "yaxis2", "yaxis3", "yaxis4"):
        figure["layout"][panel]["fixedrange"] = True
    return figure


def parameters(table: pd.DataFrame, units: Units) -> Figure:
    """In SDs from what is typical, over the band that holds 95% of the population."""
    labels = table["parameter"].map(PARAMETERS)
    factors = labels.map(lambda label: units.per_mgdl if "mg/dL" in label else 1)
    table = table.assign(**{k: table[k] * factors for k in ("value", "low", "high", "typical")})
    points = {
        "x": table["deviations"].tolist(),
        "y": labels.str.replace("mg/dL", units.name).tolist(),
        "error_x": {"array": (1.96 * table["deviations_sd"]).tolist(), "color": colour(1)},
        "text": [
            f"{r.value:.3g} [{r.low:.3g}, {r.high:.3g}]; typical {r.typical:.3g}"
            for r in table.itertuples()
        ],
        "mode": "markers",
        "marker": marker(1),
        "hovertemplate": "%{text}",
    }
    band = {"type": "rect", "x0": -1.96, "x1": 1.96, "y0": 0, "y1": 1, "yref": "paper"}
    return chart(
        [points],
        360,
        xaxis=axis("SDs from what is typical"),
        yaxis={"autorange": "reversed", "automargin": True, "ticksuffix": " "},
        shapes=[
            band | {"fillcolor": colour(0, 0.12), "layer": "below"},
            guide(0, 0, 0, 1, yref="paper"),
        ],
    )
