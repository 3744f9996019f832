"""Which therapy did best, by how much, how sure that is, and who was harmed."""

from functools import lru_cache
from typing import Any

import pandas as pd
from dash import dcc, html

from base.errors import InputError
from dashboard.figures import cohort
from dashboard.figures.forecasts import error_against_outcome
from dashboard.view import View
from dashboard.widgets import (
    Column,
    card,
    download,
    figure_card,
    heading,
    message,
    number,
    number_table,
    picker,
    switch,
    term,
)
from scenarios.outcomes import FORECAST_OUTCOMES, OUTCOMES
from scenarios.sweeps import by_condition
from sim.bodies.parameters import GROUPS
from studies.outcomes.comparison import arm_means, independent, patient_means
from studies.outcomes.scoring import CREDIBLE_MGDL
from studies.outcomes.units import Units
from studies.results import views
from studies.results.study import Study
from studies.results.views import worth_showing

SIGNALS = {"plasma": "Plasma", "cgm": "CGM"}
_WINDOWS = {"all": "24 h", "day": "Day", "night": "Night"}
_TABLED = (
    "tir_pct",
    "titr_pct",
    "below_70_pct",
    "below_54_pct",
    "rescue_g_day",
    "glucagon_ug_day",
    "above_180_pct",
    "above_250_pct",
    "mean_mgdl",
    "cv_pct",
    "gmi_pct",
    "gri",
    "lbgi",
    "hbgi",
    "insulin_u_day",
)
_NAMED_HARMED = 6
_INTERVAL = "The range in which the true mean difference over such patients lies, 19 times in 20"


def selection(study: Study, view: View) -> dict[str, Any]:
    """The keywords of `Study.select` that the address asks for."""
    group = view.choice("group", ["all", *study.views["group"].unique()])
    return {
        "signal": view.choice("signal", SIGNALS, study.scenario["outcomes"]["signal"]),
        "window": view.choice("window", study.scoring.every_window),
        "group": None if group == "all" else group,
    }


def subtitle(study: Study) -> str:
    return (
        f"{len(study.patients):,} virtual patients, {study.duration_min / 1440:.3g} d, "
        f"{study.scenario['replicates']} run(s) each"
    )


def page(study: Study, view: View) -> list[Any]:
    chosen, present = selection(study, view), set(study.views["group"].unique())
    groups = {"all": "All"} | {
        group: plural.capitalize() for plural, group in GROUPS.items() if group in present
    }
    filters = (
        switch(view, "group", groups, chosen["group"] or "all", "Patients"),
        switch(
            view,
            "window",
            _WINDOWS | {name: name for name in study.scoring.windows},
            chosen["window"],
            "Night is 00:00 to 06:00",
        ),
        switch(
            view,
            "signal",
            SIGNALS,
            chosen["signal"],
            "True glucose in plasma, or what the sensor shows",
        ),
    )
    return [heading(study.name, subtitle(study), *filters), *cards(study, view)]


def cards(study: Study, view: View) -> list[Any]:
    chosen, units, arms = selection(study, view), view.units, study.arms
    runs = study.select(**chosen)
    if runs["tir_pct"].isna().all():
        return [message("Nothing to show", "This study has no glucose values in the chosen hours.")]
    summary, means = arm_means(runs), patient_means(runs)
    known = [name for name in OUTCOMES if summary[name].notna().any()]
    outcome = view.choice("outcome", known)
    some_means, some_runs = cohort.first_patients(means), cohort.first_patients(runs)
    zones = views.cvga_zones(runs)
    in_a_or_b = zones.dropna().str.endswith(("A", "B")).groupby(runs["arm"], sort=False).mean()
    worst = f" These are the {cohort.HEAT_MAP_PATIENTS} who fare worst." * (
        means["patient"].nunique() > cohort.HEAT_MAP_PATIENTS
    )
    columns = [
        Column(name, units.titled(name), OUTCOMES[name].meaning, 1, units.factor(name))
        for name in worth_showing(_TABLED, summary)
    ]
    columns.append(
        Column(
            "flagged",
            "Flagged runs",
            "Runs that left {} to {} mg/dL; they count in full".format(*CREDIBLE_MGDL),
            0,
        )
    )
    parts = [
        study.warnings
        and card(
            "Warnings",
            "From its run.",
            html.Ul([html.Li(each) for each in study.warnings]),
            wide=True,
        ),
        *(
            _verdict(runs[runs["arm"].isin(group)], summary.loc[group], condition, view)
            for condition, group in by_condition(arms).items()
        ),
        figure_card(
            "ranges",
            "Time in ranges",
            "The mean over patients.",
            cohort.ranges(summary, units),
            wide=len(arms) == 1,
        ),
        len(arms) > 1
        and figure_card(
            "differences",
            f"Difference from {views.reference_name(arms)}",
            ["Paired by patient, with ", term("95% intervals", _INTERVAL), "."],
            cohort.differences(study.compare(**chosen), arms, units),
            tools=[download(view, "comparison")],
        ),
        card(
            "Outcomes",
            "The mean over patients.",
            number_table("summary", "Arm", summary, columns),
            tools=[download(view, "summary")],
            wide=True,
        ),
        *_forecasts(study, summary, units),
        figure_card(
            "hypo-hyper",
            "Lows against highs",
            "A point per patient and arm; the green corner meets both consensus targets."
            + _first_only(some_means, means),
            cohort.hypo_against_hyper(some_means, arms, units),
            opens="patient",
            tools=[download(view, "outcomes")],
        ),
        figure_card(
            "cvga",
            [
                "Extremes of each run (",
                term("CVGA", "Control-variability grid analysis: A is best, E worst"),
                ")",
            ],
            "In zones A and B: "
            + ", ".join(f"{arm} {share:.0%}" for arm, share in in_a_or_b.items())
            + "."
            + _first_only(some_runs, runs),
            cohort.cvga(some_runs, zones, arms, units),
            opens="patient",
        ),
        figure_card(
            "heat-map",
            f"Each patient: {units.titled(outcome)}",
            f"{OUTCOMES[outcome].meaning}. Darker is "
            f"{'worse' if OUTCOMES[outcome].better else 'more'}.{worst}",
            cohort.heat_map(means, outcome, OUTCOMES[outcome].better, units),
            opens="patient",
            tools=[picker("outcome", {name: units.label(name) for name in known}, outcome, "")],
            wide=True,
        ),
        _profiles(study, chosen["signal"], tuple(means["patient"].unique()), units),
        figure_card(
            "events",
            "Events",
            "An event lasts at least 15 minutes, and ends after 15 minutes of recovery.",
            cohort.events(summary, arms, units),
            wide=True,
        ),
    ]
    return [part for part in parts if part]


def _forecasts(study: Study, summary: pd.DataFrame, units: Units) -> list[Any]:
    forecasting = views.forecasts_in_the_loop(summary)
    if forecasting.empty:
        return []
    columns = [
        Column(name, units.titled(name), outcome.meaning, 1, units.factor(name))
        for name, outcome in FORECAST_OUTCOMES.items()
    ]
    return [
        figure_card(
            "forecasts",
            "Forecast error against outcome",
            "The mean over patients. Food and insulin that come after a forecast count as error.",
            error_against_outcome(forecasting, study.arms, units),
        ),
        card(
            "Forecasts in the loop",
            views.small_say_warning(summary, study.scenario["arms"])
            or "Without a predictor, the error is that of the MPC's own model.",
            number_table("forecast-errors", "Arm", forecasting, columns),
        ),
    ]


def _first_only(shown: pd.DataFrame, whole: pd.DataFrame) -> str:
    return f" Drawn for the first {shown['patient'].nunique():,} patients." * (
        len(shown) < len(whole)
    )


@lru_cache(maxsize=32)
def _percentiles(study: Study, signal: str, patients: tuple[str, ...]) -> tuple[pd.DataFrame, int]:
    return views.daily_profiles(study, signal, list(patients))


def _profiles(study: Study, signal: str, patients: tuple[str, ...], units: Units) -> Any:
    try:
        percentiles, count = _percentiles(study, signal, patients)
    except InputError as error:
        return message("No daily profiles", str(error))
    title = [
        "Daily profiles (",
        term("AGP", "Ambulatory glucose profile: all days laid over one"),
        ")",
    ]
    note = (
        "The median, with the middle 50% and 90% of values, of "
        f"{'the first ' * (count < len(patients))}{count} patients."
    )
    return figure_card(
        "profiles", title, note, cohort.profiles(percentiles, study.arms, units), wide=True
    )


def _verdict(runs: pd.DataFrame, summary: pd.DataFrame, condition: str, view: View) -> Any:
    found, units = views.verdict(runs, summary.index[0]), view.units
    if found is None:
        return message(
            "One therapy", "This study has a single arm, so there is nothing to compare it with."
        )
    patients = independent(runs)["patient"].nunique()
    if patients < 2:
        certainty = "With one patient, nothing can be said of how sure that is."
    else:
        lead = "beyond" if found.ahead_of_runner_up else "within"
        certainty = (
            f"Its lead over the next best, {found.runner_up}, is {lead} what chance would explain."
        )
    tiles = []
    for name in (
        "tir_pct",
        "below_70_pct",
        "rescue_g_day" if summary["rescue_g_day"].any() else "above_180_pct",
    ):
        row, unit = found.differences.loc[name], units.unit(name)
        sure = "good" if row["low"] * row["high"] > 0 else ""
        tone = sure if row["estimate"] * OUTCOMES[name].better > 0 else sure and "bad"
        change: list[Any] = [
            html.B(number(row["estimate"], 1, "+")),
            " points" if unit == "%" else f" {unit}",
        ]
        levels = f"{number(row['arm_mean'])} against {number(row['reference_mean'])} {unit}"
        interval: list[Any] = [
            term("95% interval", _INTERVAL),
            f" {number(row['low'], 1, '+')} to {number(row['high'], 1, '+')}",
        ]
        lines = [
            term(units.label(name), OUTCOMES[name].meaning),
            html.P(change, className="big"),
            html.P(levels),
            html.P(interval),
        ]
        tiles.append(html.Div(lines, className=f"tile {tone}"))
    harm = (
        f"Over {views.HARM_BELOW_70_POINTS:g} point more time below range, or over "
        f"{views.HARM_IN_RANGE_POINTS:g} points less time in range"
    )
    names = [
        dcc.Link(name, href=view.link("patient", patient=name))
        for name in found.harmed.index[:_NAMED_HARMED]
    ]
    more = f"and {len(found.harmed) - len(names):,} more" * (len(found.harmed) > len(names))
    count = html.P(
        [html.B(f"{len(found.harmed):,}"), f" of {patients:,} patients"], className="big"
    )
    tiles.append(
        html.Div(
            [term("Did worse", harm), count, html.P([*names, more], className="names")],
            className="tile bad" if names else "tile",
        )
    )
    gri = term("glycaemia risk", OUTCOMES["gri"].meaning)
    basis: list[Any] = [
        "It has the lowest ",
        gri,
        f", {summary.loc[found.best, 'gri']:.1f}. {certainty} Against {found.against}:",
    ]
    body = [
        html.H2(f"{found.best} did best" + f" with {condition}" * bool(condition)),
        html.P(basis, className="muted"),
        html.Div(tiles, className="tiles"),
    ]
    return html.Section(body, className="card wide verdict", id=f"verdict {condition}".strip())
