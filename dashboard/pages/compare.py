"""Which therapy did best, by how much, how sure that is, and who was harmed."""

from functools import lru_cache
from typing import Any

import pandas as pd
from dash import html

from base.errors import InputError
from dashboard.figures import cohort, sweeps
from dashboard.figures.forecasts import error_against_outcome
from dashboard.marking import marked_page
from dashboard.pages import verdict
from dashboard.view import View
from dashboard.widgets import (
    Column,
    card,
    download,
    figure_card,
    grid_table,
    heading,
    message,
    naming,
    number_table,
    outcome_columns,
    picker,
    save_table,
    switch,
    term,
)
from scenarios.outcomes import FORECAST_OUTCOMES
from sim.bodies.parameters import GROUPS
from studies.outcomes.comparison import patient_means
from studies.outcomes.units import Units
from studies.results import matched, views
from studies.results.comparison import Comparison
from studies.results.study import Study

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
_LISTED_ARMS = 8
_HOLLOW = ". A hollow mark has too few patients who differ."


def selection(study: Study, view: View) -> dict[str, Any]:
    """The keywords of `Study.select` that the address asks for."""
    group = view.choice("group", ["all", *study.views["group"].unique()], spellings=GROUPS)
    return {
        "signal": view.choice("signal", SIGNALS, study.scenario["outcomes"]["signal"]),
        "window": view.choice("window", study.scoring.every_window),
        "group": None if group == "all" else group,
    }


def comparing(study: Study, view: View) -> dict[str, Any]:
    """The keywords of `Study.compare` that the address asks for."""
    primaries = _primaries(study)
    short = {name.removesuffix("_pct").removesuffix("_mgdl"): name for name in primaries}
    return selection(study, view) | {
        "reference": view.choice("reference", _references(study)),
        "primary": view.choice("primary", primaries, study.scoring.primary, spellings=short),
    }


def comparison(study: Study, view: View) -> Comparison:
    return _comparison(study, units=view.units.name, **comparing(study, view))


_comparison = lru_cache(maxsize=4)(Comparison)


def _references(study: Study) -> list[str]:
    """One variant cannot be the reference of all conditions, since each is judged by itself."""
    variants = study.arms if len(study.sweeps.by_condition()) == 1 else []
    return list(dict.fromkeys([*study.sweeps.bases, *variants]))


def _primaries(study: Study) -> list[str]:
    judged = [name for name, each in study.scoring.outcomes.items() if each.better]
    usual = [name for name in judged if name not in FORECAST_OUTCOMES]
    return list(dict.fromkeys([*usual, study.scoring.primary]))


def subtitle(found: Comparison) -> str:
    study, hours = found.study, found.study.duration_min / 60
    length = f"{hours / 24:.3g} d" if hours >= 24 else f"{hours:.3g} h"
    return (
        f"{found.everybody['patient'].nunique():,} {study.wording.people}, "
        f"{length}, {study.scenario['replicates']} run(s) each, "
        f"{found.scope}"
    )


def page(study: Study, view: View) -> list[Any]:
    found = comparison(study, view)
    chosen, present = comparing(study, view), set(study.views["group"].unique())
    groups = {"all": "All"} | {
        group: plural.capitalize() for plural, group in GROUPS.items() if group in present
    }
    primaries = {name: found.units.label(name) for name in _primaries(study)}
    judging = (
        picker("reference", _references(study), chosen["reference"], "Reference"),
        picker("primary", primaries, chosen["primary"], "Judge on"),
    )
    filters = (
        *(judging if len(study.arms) > 1 else ()),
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
    return [heading(view.title or study.name, subtitle(found), *filters), *cards(found, view)]


def cards(found: Comparison, view: View) -> list[Any]:
    study, arms, units, primary = found.study, found.study.arms, found.units, found.primary
    view.chosen.update(found.named)
    if found.runs["tir_pct"].isna().all():
        return [message("Nothing to show", "This study has no glucose values in the chosen hours.")]
    summary, runs, means = found.summary, found.everybody, patient_means(found.everybody)
    marked = summary.rename(index=found.name)
    some_means, some_runs = cohort.first_patients(means), cohort.first_patients(runs)
    zones = views.cvga_zones(runs)
    counted = zones[found.runs.index].dropna()
    in_a_or_b = counted.str.endswith(("A", "B")).groupby(runs["arm"], sort=False).mean()
    shares = (
        ", ".join(f"{found.name(str(arm))} {share:.0%}" for arm, share in in_a_or_b.items())
        if len(arms) <= _LISTED_ARMS
        else f"from {in_a_or_b.min():.0%} to {in_a_or_b.max():.0%} of an arm's runs"
    )
    columns = outcome_columns(found.outcomes(_TABLED), units)
    columns.append(
        Column(
            "flagged", "Flagged runs", f"Runs that {found.left_the_range}; they count in full", 0
        )
    )
    mean_note = (
        f"The mean over patients. {found.about_averages} {found.about_readings(arms)}".strip()
    )
    settings, own_ranges = study.sweeps.paths, [f"{name}_pct" for name in study.scoring.ranges]
    parts = [
        *(html.P(caveat, className="wide warning") for caveat in study.wording.caveats),
        *verdict.cards(found, view),
        study.warnings
        and card(
            "Warnings",
            "From its run.",
            html.Ul([html.Li(each) for each in study.warnings]),
            wide=True,
        ),
        *(
            figure_card(
                f"sweep-{index}",
                f"Sweep of {setting}",
                mean_note,
                sweeps.curves(summary, study.sweeps, setting, primary, units),
                wide=len(settings) % 2 == 1,
            )
            for index, setting in enumerate(settings)
        ),
        figure_card(
            "ranges",
            "Time in ranges",
            mean_note,
            cohort.ranges(marked, units),
            least_width_px=200 + 6 * max(map(len, arms)),
            wide=len(arms) == 1,
        ),
        len(arms) > 1
        and figure_card(
            "differences",
            f"Difference from {found.reference_name}",
            ["Paired by patient, with ", term("95% intervals", verdict.INTERVAL), _HOLLOW],
            cohort.differences(found.differences, arms, primary, units),
            least_width_px=260 + 6 * max(map(len, arms)),
            tools=[download(view, "comparison")],
        ),
        own_ranges
        and figure_card(
            "own-ranges",
            "Your own ranges",
            mean_note,
            cohort.own_ranges(marked, own_ranges, units),
            wide=True,
        ),
        card(
            "Outcomes",
            mean_note,
            number_table("summary", "Arm", marked, columns),
            tools=[download(view, "summary")],
            wide=True,
        ),
        _rates(found),
        _matched(study),
        *_forecasts(study, summary, units),
        figure_card(
            "hypo-hyper",
            "Lows against highs",
            "A point per patient and arm, which opens their riskiest run. The green corner "
            "meets both consensus targets." + _first_only(some_means, means),
            cohort.hypo_against_hyper(some_means, arms, units),
            opens="run",
            tools=[download(view, "outcomes")],
        ),
        figure_card(
            "cvga",
            [
                "Extremes of each run (",
                term("CVGA", "Control-variability grid analysis: A is best, E worst"),
                ")",
            ],
            f"A point per run, which a click opens. In zones A and B: {shares}."
            + _first_only(some_runs, runs),
            cohort.cvga(some_runs, zones, arms, units),
            opens="run",
        ),
        _heat_map(found, means, view),
        _profiles(study, found.signal, tuple(found.means["patient"].unique()), units),
        figure_card(
            "events",
            "Events",
            "An event lasts at least 15 minutes, and ends after 15 minutes of recovery. It "
            "counts in the hours in which it begins.",
            cohort.events(summary, arms, units),
            wide=True,
            least_width_px=380 + 6 * max(map(len, arms)),
        ),
        _arms(study),
    ]
    return marked_page([part for part in parts if part], study.oracles)


def _matched(study: Study) -> Any:
    if not (rows := matched.rows(study.scenario)):
        return None
    table, tools = grid_table("matched", matched.HEADERS, rows), [save_table("matched")]
    return card("The matched cohort", f"{matched.title(study.scenario)}.", table, tools=tools)


def _rates(found: Comparison) -> Any:
    arms = found.study.arms
    headers = [
        "Arm",
        *(term(found.rate_title(name), found.units.meaning(name)) for name in found.counted),
    ]
    rows = ([found.name(arm), *(found.rate(arm, name) for name in found.counted)] for arm in arms)
    table, tools = grid_table("rates", headers, rows), [save_table("rates")]
    return card("Lows and extremes", found.about_rates, table, tools=tools, wide=True)


def _heat_map(found: Comparison, means: pd.DataFrame, view: View) -> Any:
    known = [name for name in found.units.outcomes if found.summary[name].notna().any()]
    usual = found.primary if found.primary in known else None
    outcome, units = view.choice("outcome", known, usual), found.units
    patients, view.chosen["outcome"] = means["patient"].nunique(), units.column(outcome)
    blue, orange = ("better", "worse") if units.outcomes[outcome].better else ("less", "more")
    than = f"the same patient with {found.reference_name}" if found.references else "the median"
    note = (
        f"{units.meaning(outcome)}. Blue is {blue} than {than}, and orange {orange}. "
        "A click opens that patient and arm at the worst moment."
        + (
            f" These are the {cohort.HEAT_MAP_PATIENTS} who fare worst."
            if patients > cohort.HEAT_MAP_PATIENTS
            else ""
        )
    )
    return figure_card(
        "heat-map",
        f"Each patient: {units.titled(outcome)}",
        note,
        cohort.heat_map(means, outcome, found.references, units),
        opens=outcome,
        tools=[picker("outcome", {name: units.label(name) for name in known}, outcome, "")],
        wide=True,
        least_width_px=190 + 22 * min(patients, cohort.HEAT_MAP_PATIENTS),
    )


def _forecasts(study: Study, summary: pd.DataFrame, units: Units) -> list[Any]:
    forecasting = views.forecasts_in_the_loop(summary)
    if forecasting.empty:
        return []
    columns = outcome_columns(FORECAST_OUTCOMES, units)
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
            tools=[save_table("forecast-errors")],
        ),
    ]


def _first_only(shown: pd.DataFrame, whole: pd.DataFrame) -> str:
    return (
        f" Drawn for the first {shown['patient'].nunique():,} patients."
        if len(shown) < len(whole)
        else ""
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
        f"{'the first ' if count < len(patients) else ''}{count} patients."
    )
    figure = cohort.profiles(percentiles, study.arms, units)
    least_px = 220 * figure["layout"]["grid"]["columns"]
    drawn = figure_card("profiles", title, note, figure, wide=True, least_width_px=least_px)
    return naming(drawn, window="all")


def _arms(study: Study) -> Any:
    described = views.arms_described(study)
    table = grid_table("conditions", list(described), described.to_numpy().tolist(), "words")
    note = "Each arm's controller, and the body and therapy that it met."
    return card("What was simulated", note, table, tools=[save_table("arms")], wide=True)
