"""The standard AGP report, for a simulated patient and for a real person alike."""

from collections.abc import Callable
from typing import Any

from dash import dcc, html

from base.settings.units import MINUTES_PER_DAY
from dashboard.figures import ambulatory as figures
from dashboard.view import View
from dashboard.widgets import card, download, figure_card, grid_table, number, save_table, term
from studies.results.ambulatory import TARGETS_PCT, Agp

_TABLED = ("mean_mgdl", "gmi_pct", "cv_pct", "below_70_pct", "above_180_pct", "gri")


def cards(agp: Agp, name_of_day: Callable[[int], str], view: View) -> list[Any]:
    units, days = view.units, agp.days
    rows: list[Any] = [
        ["Time with readings (%)", number(agp.covered_pct, 0), "over 70"],
        *(
            [
                term(units.titled(name), units.meaning(name)),
                number(agp.metrics[name] * units.factor(name)),
                f"under {TARGETS_PCT[name]}" if name in TARGETS_PCT else "",
            ]
            for name in _TABLED
        ),
    ]
    read_on = (agp.readings.index // MINUTES_PER_DAY).nunique()
    within = f", within {len(days):,}" if read_on < len(days) else ""
    span = f"{len(agp.readings):,} readings on {read_on:,} day(s){within}."
    title = term("Ambulatory glucose profile", "AGP: all days laid over one")
    last = f"The last {figures.STRIP_DAYS} days. " if len(days) > figures.STRIP_DAYS else ""
    return [
        card(
            "Glucose metrics",
            [span, html.Span(" " + " ".join(agp.cautions), className="warning")],
            grid_table("metrics", ["Metric", "Value", "Target"], rows),
            tools=[save_table("metrics")],
        ),
        figure_card(
            "stacked-ranges",
            "Time in ranges",
            f"In {units.name}, with the consensus targets.",
            figures.stacked_ranges(agp, units),
        ),
        figure_card(
            "percentile-day",
            title,
            "The percentiles of the readings in each hour of the day.",
            figures.percentile_day(agp, units),
            tools=[download(view, "percentiles")],
            wide=True,
        ),
        figure_card(
            "daily-strips",
            "Daily glucose",
            f"{last}Each from midnight to midnight, in {units.name}.",
            figures.daily_strips(agp, name_of_day, units),
            opens="day",
            wide=True,
            least_width_px=50 * min(len(days), 7),
        ),
    ]


def day_steps(day: int | None, days: range, view: View) -> html.Div:
    """Links to the day before and the day after, both counted from 0."""
    near = {} if day is None else {"Day before": day - 1, "Day after": day + 1}
    links = [
        dcc.Link(label, href=view.link(day=other + 1, minute=None) + "#day")
        for label, other in near.items()
        if other in days
    ]
    return html.Div(links, className="switch", hidden=not links)
