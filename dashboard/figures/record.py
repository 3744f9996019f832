"""One day of a real person's record."""

import numpy as np
import pandas as pd

from base.settings.units import CLOCK, MINUTES_PER_DAY
from dashboard.figures.patient import MEAL, dots, stacked
from dashboard.style import INK, Figure, axis, colour, glucose_axis, glucose_levels, marker
from studies.outcomes.units import Units


def one_day(rows: pd.DataFrame, day: int, units: Units) -> Figure:
    """Each reading is a dot, so that gaps show. Only what the record logs has a panel."""
    rows = rows.assign(minute=rows["minute"] - day * MINUTES_PER_DAY)
    first, last = np.searchsorted(rows["minute"], [0, MINUTES_PER_DAY])
    own, around = rows[first:last], rows[max(first - 1, 0) : last + 1]
    read = own.dropna(subset="cgm_mgdl")
    traces: list[Figure] = [
        {
            "name": "reading",
            "x": read["minute"].tolist(),
            "y": (read["cgm_mgdl"] * units.per_mgdl).round(2).tolist(),
            "mode": "markers",
            "marker": {"color": INK, "size": 4},
            "text": [CLOCK.format(minute) for minute in read["minute"]],
            "hovertemplate": "%{text}: %{y:.1f}",
        }
    ]
    doses: list[str] = []
    for column, name, title, look in (
        ("carbs_g", "meal", "Food (g)", MEAL),
        ("bolus_u", "bolus", "Bolus (U)", marker(1, 7)),
        ("long_acting_u", "long-acting", "Long-acting<br>(U)", marker(2, 7)),
    ):
        if rows[column].any():
            doses.append(title)
            traces.append({"name": name} | dots(own, column, f"y{len(doses) + 1}", look, "%{y}"))
    if rows["basal_u_h"].any():
        doses.append("Basal (U/h)")
        # Each rate is a step of its own, so that an unknown stretch stays blank.
        steps = around.assign(end=around["minute"].shift(-1))[:-1]
        rate = {
            "x": steps[["minute", "end"]].to_numpy().ravel().tolist(),
            "y": steps["basal_u_h"].repeat(2).round(3).tolist(),
        }
        look = {"mode": "lines", "line": {"color": colour(3)}, "hovertemplate": "%{y:.2f} U/h"}
        traces.append({"name": "basal", "yaxis": f"y{len(doses) + 1}"} | rate | look)
    ticks = {
        "tickvals": list(range(0, 1441, 180)),
        "ticktext": [f"{h:02}" for h in range(0, 25, 3)],
    }
    times = axis("Time of day (h)", range=[0, MINUTES_PER_DAY], **ticks)
    return stacked(traces, times, glucose_axis(units), doses, glucose_levels(units))
