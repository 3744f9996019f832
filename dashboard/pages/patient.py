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
from dashboard.pages import ambulatory, reasons
from dashboard.pages.compare import SIGNALS, selection
from dashboard.style import clock
from dashboard.view import View
from dashboard.widgets import (
    card,
    download,
    figure_card,
    heading,
    message,
    naming,
    number_table,
    outcome_columns,
    picker,
    save_table,
    switch,
)
from studies.outcomes.comparison import LEAST_ACTIVE_PCT
from studies.results.ambulatory import Agp
from studies.results.comparison import FEW_READINGS
from studies.results.study import Study
from studies.results.views import worst_moment, worth_showing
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
_PAST_THE_END_MIN = 5  # as far as a figure can be clicked
_WAITING = "Simulating this run again, for its reasons\N{HORIZONTAL ELLIPSIS}"
_MOST_OFFERED = 200


def offered(study: Study, chosen: str, typed: str = "") -> list[str]:
    """A menu of thousands takes the browser seconds to build, so the rest are found by typing."""
    found = [name for name in study.patients if typed.lower() in name.lower()][:_MOST_OFFERED]
    return found if chosen in found else [chosen, *found]


def whose(study: Study, view: View) -> tuple[str, int]:
    patient = view.somebody("patient", study.patients)
    return patient, int(view.choice("replicate", range(study.scenario["replicates"])))


def at_its_moment(study: Study, view: View) -> View:
    """With the replicate and minute that `worst` stands for, which take a trace to find."""
    if "worst" not in view.query:
        return view
    (patient, replicate), chosen = whose(study, view), selection(study, view)
    arm, outcome = _arm(study, view), view.choice("worst", study.scoring.outcomes)
    given = replicate if "replicate" in view.query else None
    found = worst_moment(study, patient, arm, outcome, chosen["signal"], chosen["window"], given)
    query = {key: value for key, value in view.query.items() if key not in ("worst", "day")}
    moment = dict(zip(("replicate", "minute"), map(str, found), strict=True))
    return replace(view, query=query | moment, chosen={})


def view_of_moment(name: str) -> View:
    return View.at(bytes.fromhex(name).decode())


def _arm(study: Study, view: View) -> str:
    return view.choice("arm", study.arms, [*study.explaining, *study.arms][0])


def _signal(study: Study, view: View) -> str:
    return view.choice("signal", SIGNALS, study.scoring.signal)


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
    arm = _arm(study, view)
    own, asked = trace[trace["arm"] == arm], view.query.get("minute", "")
    day = view.choice("day", ["", "all", *(each + 1 for each in _days(study))])
    del view.chosen["day"]  # the figures of a day show it themselves, and the others are of all
    if asked and not (
        asked.isdecimal() and int(asked[:9]) <= study.duration_min + _PAST_THE_END_MIN
    ):
        view.ignored["minute"] = asked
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
    glucose_mgdl = own[f"{_signal(study, view)}_mgdl"]
    return Agp.of(glucose_mgdl.set_axis(own["minute"] + study.start_min))


def _name_of_day(day: int) -> str:
    return f"Day {day + 1}"


def page(study: Study, view: View) -> list[Any]:
    (patient, replicate), signal = whose(study, view), _signal(study, view)
    arm = _arm(study, view)
    replicates = map(str, range(study.scenario["replicates"]))
    controls = (
        picker("patient", offered(study, patient), patient, "Patient"),
        picker("arm", study.arms, arm, "Arm"),
        picker("replicate", replicates, str(replicate), "Replicate"),
        switch(view, "signal", SIGNALS, signal, "True glucose in plasma, or what the sensor shows"),
    )
    parts = [_every_arm(study, view)]
    if study.scenario["traces"]:
        trace = study.trace(patient, replicate)
        try:
            report = ambulatory.cards(profile(study, view, trace), _name_of_day, view)
        except InputError as error:
            report = [message("No glucose profile", str(error))]
        chosen = _moment(study, view, trace)
        parts = [*report, *parts, *_one_day(study, view, trace, chosen, patient)]
    else:
        parts.append(message("No days to show", "This study's scenario has `traces: false`."))
    arm += SEES_THE_FUTURE if arm in study.oracles else ""
    where = f"With {arm}, in replicate {replicate} of {view.title or study.name}"
    return [heading(patient, where, *controls), *marked_page(parts, study.oracles)]


def _every_arm(study: Study, view: View) -> Any:
    (patient, replicate), signal = whose(study, view), _signal(study, view)
    runs = study.select(signal=signal).query("patient == @patient and replicate == @replicate")
    own = [f"{name}_pct" for name in study.scoring.ranges]
    names = [
        *worth_showing(_TABLED, runs),
        *own,
        *(["sensor_active_pct"] if signal == "cgm" else []),
    ]
    columns = outcome_columns(names, replace(view.units, outcomes=study.scoring.outcomes))
    runs = runs.set_index("arm")
    few = (runs["sensor_active_pct"] < LEAST_ACTIVE_PCT) & (signal == "cgm")
    note = f"Replicate {replicate} alone, over all hours. A name opens its run's riskiest moment."
    if few.any():
        note += f" {FEW_READINGS} The sensor was active under {LEAST_ACTIVE_PCT}% of the time."
    all_hours = replace(view, query=view.query | {"window": "all"})

    def name(arm: str) -> Any:
        link = dcc.Link(arm, href=all_hours.of_run(patient, arm, "gri", replicate))
        return [link, f" {FEW_READINGS}"] if few[arm] else link

    table = number_table("runs", "Arm", runs, columns, name)
    whole = card("This patient in every arm", note, table, tools=[save_table("runs")], wide=True)
    return naming(whole, arm=None)


def _one_day(
    study: Study, view: View, trace: pd.DataFrame, chosen: _Moment, patient: str
) -> list[Any]:
    (arm, own, day, minute), units = chosen, view.units
    own, signal = _on_day(own, day, study), _signal(study, view)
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
        html.Div(
            html.Div(_WAITING, id={"moment": view.link().encode().hex()}, className="grid"),
            id="moment",
            className="wide live",
        ),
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
    now = (
        reasons.decision(study, own, minute, view.units),
        reasons.ecg(study, patient, replicate, arm, minute),
    )
    return [
        *(naming(each, moment=clock(minute + study.start_min)) for each in now),
        *reasons.settings(study, patient, arm, view.units),
    ]
