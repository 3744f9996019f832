"""One patient: a run's glucose profile, a day in every arm, and one moment in detail."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from dash import dcc, html

from base.errors import InputError
from base.settings.units import CLOCK, MINUTES_PER_DAY
from dashboard.figures import logs
from dashboard.figures import patient as figures
from dashboard.marking import marked_page
from dashboard.pages import ambulatory
from dashboard.pages.compare import SIGNALS, selection
from dashboard.style import clock
from dashboard.view import View
from dashboard.widgets import (
    Column,
    card,
    download,
    figure_card,
    grid_table,
    heading,
    message,
    number_table,
    outcome_columns,
    picker,
    save_table,
    switch,
    term,
)
from studies.outcomes.comparison import LEAST_ACTIVE_PCT
from studies.outcomes.units import Units
from studies.results.ambulatory import Agp
from studies.results.comparison import FEW_READINGS
from studies.results.study import Study
from studies.results.views import arms_described, worth_showing
from studies.results.wording import SEES_THE_FUTURE

_TABLED = (
    "tir_pct",
    "below_70_pct",
    "below_54_pct",
    "rescue_g_day",
    "glucagon_ug_day",
    "above_180_pct",
    "mean_mgdl",
    "min_mgdl",
    "max_mgdl",
    "insulin_u_day",
)
_STRIP_S, _MOST_OFFERED = 12, 200


def offered(study: Study, chosen: str, typed: str = "") -> list[str]:
    """A menu of thousands takes the browser seconds to build, so the rest are found by typing."""
    found = [name for name in study.patients if typed.lower() in name.lower()][:_MOST_OFFERED]
    return found if chosen in found else [chosen, *found]


def whose(study: Study, view: View) -> tuple[str, int]:
    return view.choice("patient", study.patients), int(
        view.choice("replicate", range(study.scenario["replicates"]))
    )


class _Moment(NamedTuple):
    arm: str
    own: pd.DataFrame  # the arm's whole trace
    day: int | None  # counted from 0; None for all days
    minute: int


def _days(study: Study) -> range:
    return range((study.start_min + study.duration_min - 1) // MINUTES_PER_DAY + 1)


def _on_day(trace: pd.DataFrame, day: int | None, study: Study) -> pd.DataFrame:
    days = (trace["minute"] + study.start_min) // MINUTES_PER_DAY
    return trace if day is None else trace[days == day]


def _moment(study: Study, view: View, trace: pd.DataFrame) -> _Moment:
    """Without a minute, that of the day's largest bolus; without a day, that of the minute."""
    arm = view.choice("arm", study.arms, [*study.explaining, *study.arms][0])
    own, asked = trace[trace["arm"] == arm], view.query.get("minute", "")
    day = view.choice("day", ["", "all", *(each + 1 for each in _days(study))])
    if asked.isdecimal():
        minute = min(int(asked[:9]), study.duration_min - 1)
    else:
        rows = _on_day(own, int(day) - 1 if day.isdecimal() else None, study)
        rows = rows if len(rows) else own
        minute = int(rows.loc[rows["bolus_u"].idxmax(), "minute"])
    row_min = own.loc[own["minute"] <= minute, "minute"].max()
    shown = None if day == "all" else int(row_min + study.start_min) // MINUTES_PER_DAY
    return _Moment(arm, own, shown, minute)


def profile(study: Study, view: View, trace: pd.DataFrame) -> Agp:
    """Of the chosen run, over the hours that its outcomes are scored on."""
    patient, own = whose(study, view)[0], _moment(study, view, trace).own
    own = own[own["minute"] >= study.scored_from_min(patient)]
    glucose_mgdl = own[f"{selection(study, view)['signal']}_mgdl"]
    return Agp.of(glucose_mgdl.set_axis(own["minute"] + study.start_min))


def _name_of_day(day: int) -> str:
    return f"Day {day + 1}"


def page(study: Study, view: View) -> list[Any]:
    (patient, replicate), units = whose(study, view), view.units
    signal, trace = selection(study, view)["signal"], study.trace(patient, replicate)
    chosen = _moment(study, view, trace)
    runs = study.select(signal=signal).query("patient == @patient and replicate == @replicate")
    replicates = map(str, range(study.scenario["replicates"]))
    controls = (
        picker("patient", offered(study, patient), patient, "Patient"),
        picker("arm", study.arms, chosen.arm, "Arm"),
        picker("replicate", replicates, str(replicate), "Replicate"),
        switch(view, "signal", SIGNALS, signal, "True glucose in plasma, or what the sensor shows"),
    )
    try:
        report = ambulatory.cards(profile(study, view, trace), _name_of_day, view)
    except InputError as error:
        report = [message("No glucose profile", str(error))]
    own = [f"{name}_pct" for name in study.scoring.ranges]
    names = [
        *worth_showing(_TABLED, runs),
        *own,
        *(["sensor_active_pct"] if signal == "cgm" else []),
    ]
    columns = outcome_columns(names, replace(units, outcomes=study.scoring.outcomes))
    few = (runs["sensor_active_pct"] < LEAST_ACTIVE_PCT) & (signal == "cgm")
    runs = runs.assign(arm=runs["arm"].mask(few, runs["arm"] + f" {FEW_READINGS}"))
    note = (
        f" {FEW_READINGS} The sensor was active under {LEAST_ACTIVE_PCT}% of the time."
        if few.any()
        else ""
    )
    table = number_table("runs", "Arm", runs.set_index("arm"), columns)
    tools = [save_table("runs")]
    parts = [
        *report,
        card("This patient in every arm", f"Over all hours.{note}", table, tools=tools, wide=True),
        *_one_day(study, view, trace, chosen, patient),
    ]
    arm = chosen.arm + SEES_THE_FUTURE if chosen.arm in study.oracles else chosen.arm
    title = heading(patient, f"With {arm}, in {study.name}", *controls)
    return [title, *marked_page(parts, study.oracles)]


def _one_day(
    study: Study, view: View, trace: pd.DataFrame, chosen: _Moment, patient: str
) -> list[Any]:
    (arm, own, day, minute), units = chosen, view.units
    own, signal = _on_day(own, day, study), selection(study, view)["signal"]
    days = {str(each + 1): _name_of_day(each) for each in _days(study)} | {"all": "All days"}
    day_of_moment = _on_day(chosen.own, (minute + study.start_min) // MINUTES_PER_DAY, study)
    times = {
        str(each): CLOCK.format((each + study.start_min) % MINUTES_PER_DAY)
        for each in sorted({minute, *day_of_moment["minute"]})
    }
    parts = [
        heading(
            clock(minute + study.start_min).capitalize(),
            f"The chosen moment, for {patient} with {arm}",
            ambulatory.day_steps(day, _days(study), view),
            picker("day", days, "all" if day is None else str(day + 1), "Day"),
            picker("minute", times, str(minute), "Time"),
            id="day",
        ),
        figure_card(
            "timeline",
            "Every arm on the same days",
            "Click a point to examine that arm and moment, drag to zoom, and click a name to hide "
            "its arm.",
            figures.timeline(_on_day(trace, day, study), study.arms, signal, units, (arm, minute)),
            opens="minute",
            tools=[download(view, "trace")],
            wide=True,
        ),
        dcc.Loading(html.Div(id="moment", className="grid"), parent_className="wide", type="dot"),
    ]
    if own["forecast_30_mgdl"].notna().any():
        figure = figures.forecast_and_outcome(own, study.arms.index(arm), units)
        title = f"What {arm} expected, and what happened"
        note = "A forecast cannot know of a meal that is still to come."
        parts.append(figure_card("forecast", title, note, figure, wide=True))
    if names := logs.logged(own):
        figure = logs.panels(own, names, study.arms.index(arm), signal, units)
        note = "The controller's own numbers, in its own units, under glucose."
        parts.append(figure_card("log", f"What {arm} logged", note, figure, wide=True))
    return parts


def moment(study: Study, view: View) -> list[Any]:
    """Loaded after the page, because the run has to be simulated again."""
    patient, replicate = whose(study, view)
    arm, own, _, minute = _moment(study, view, study.trace(patient, replicate))
    return [
        _decision(study, view, own, minute),
        _ecg(study, patient, replicate, arm, minute),
        *_settings(study, patient, arm, view.units),
    ]


def _settings(study: Study, patient: str, arm: str, units: Units) -> list[Any]:
    try:
        therapy, body = study.settings(patient, arm=arm, with_code=False)
    except InputError as error:
        return [message("No settings to show", str(error))]
    k, person = units.per_mgdl, therapy.iloc[0]
    columns = [
        Column("basal_u_h", "Basal (U/h)", "The rate that a controller starts from", 2),
        Column("carb_ratio_g_u", "Carb ratio (g/U)", "The food that one unit covers"),
        Column("correction_mgdl_u", f"Correction ({units.name}/U)", "The fall from one unit", 1, k),
    ]
    if therapy["target_mgdl"].notna().any():
        columns.append(Column("target_mgdl", f"Target ({units.name})", "The profile's own", 1, k))
    note = (
        f"{person['age_years']:.0f} years, {person['weight_kg']:.1f} kg, "
        f"{person['daily_insulin_u']:.1f} U a day. Worked out again from the stored scenario."
    ) + study.wording.of_settings
    table = number_table("settings", "From", therapy, columns)
    device = card(
        f"Settings in the device, with {arm}", note, table, tools=[save_table("settings")]
    )
    if not study.wording.lists_the_body:
        return [device]
    rows = ([name, f"{value:.4g}", unit, meaning] for name, value, unit, meaning in body.values)
    listed = grid_table("body", ["Parameter", "Value", "Unit", "Meaning"], rows, "words")
    model = arms_described(study).set_index("Arm").loc[arm, "Body"]
    details = html.Details([html.Summary(f"{len(body)} parameters"), listed])
    tools = [save_table("body")]
    return [device, card(f"The body: {model}", "No controller knows these.", details, tools=tools)]


def _decision(study: Study, view: View, own: pd.DataFrame, minute: int) -> Any:
    (patient, replicate), arm, units = whose(study, view), own["arm"].iloc[0], view.units
    if arm not in study.explaining:
        return message(
            "No reasons to show",
            f"Unlike the MPC and the learned controller, {arm} does not explain its doses.",
        )
    try:
        why = study.explain(patient, minute, arm=arm, replicate=replicate, with_code=False)
    except InputError as error:
        return message("No reasons to show", str(error))
    believed = "It put glucose at" if why.curves is None else "Its last trustworthy reading was"
    note = [
        html.B(f"It gave {why.bolus_u:.2f} U as a bolus and set {why.basal_u_h:.2f} U/h. "),
        html.B(f"It gave {why.glucagon_ug:.0f} ug of glucagon. ") if why.glucagon_ug else "",
        f"{why.reason} {believed} {units.level(why.estimate_mgdl)} "
        f"{units.name}, with {why.insulin_on_board_u:z.1f} U ",
        term("on board", "Given above the basal rate, and yet to act"),
    ]
    announced, index = f"{why.carbs_on_board_g:.0f} g of announced food", study.arms.index(arm)
    if why.curves is None:
        note.append(f", {announced} and {why.hidden_carbs_g:.0f} g of suspected food to come.")
        figure = figures.decision(why, own, index, units)
        return figure_card("decision", "Why the MPC dosed as it did", note, figure)
    note.append(
        f" and {announced} to come. The curves are what it would have asked for before any limit: "
        "at another glucose with the same trend, and after another dose half an hour ago."
    )
    figure = figures.dose_curves(why, why.curves, index, units)
    return figure_card("decision", f"Why {arm} dosed as it did", note, figure)


def _ecg(study: Study, patient: str, replicate: int, arm: str, minute: int) -> Any:
    try:
        strips = {
            title: study.ecg(patient, start, _STRIP_S, arm=arm, replicate=replicate)
            for title, start in (("This moment", minute), ("Start of the run", 0))
        }
    except InputError as error:
        return message("No ECG to show", str(error))
    qt = term(
        "QT", "From the start of a beat to the end of its T wave. QTc is corrected for heart rate"
    )
    note = [
        "The shaded interval is ",
        qt,
        ". It lengthens in hypoglycaemia, and varies for many other reasons.",
    ]
    return figure_card("ecg", "Synthetic ECG", note, figures.ecg_strips(strips))
