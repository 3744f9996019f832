"""The worst run of a hazard, or of a search."""

import pandas as pd

from dashboard.figures.patient import MEAL, dots, line, timeline
from dashboard.style import INK, Figure
from studies.outcomes.units import Units


def worst_run(runs: pd.DataFrame, start_min: int, units: Units, minute: int | None) -> Figure:
    """The first of the `arm`s is drawn with what its device saw, and its lowest or highest
    `minute`."""
    runs = runs.astype({"alarm": bool})
    runs.attrs["start_min"] = start_min
    names = runs["arm"].unique().tolist()
    own = runs[runs["arm"] == names[0]]
    figure = timeline(runs, names, "plasma", units, (names[0], minute))
    seen = line("sensor", own["minute"], own["cgm_mgdl"], units, color=INK, width=1, dash="dot")
    entered = dots(
        own, "announced_g", "y2", MEAL | {"symbol": "circle-open", "size": 13}, "%{y:.0f} g"
    )
    figure["data"] += [seen, *([entered | {"name": "entered"}] if entered["x"] else [])]
    for each in figure["data"]:  # a report has hundreds of these, and no click to answer
        each.pop("customdata", None)
    return figure
