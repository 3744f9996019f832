"""One patient in every arm, and one moment in detail."""

from typing import Any

import pandas as pd
from dash import dcc, html

from base.errors import InputError
from dashboard.figures import patient as figures
from dashboard.pages.compare import SIGNALS, selection
from dashboard.style import clock
from dashboard.view import View
from dashboard.widgets import (
    Column,
    card,
    download,
    figure_card,
    heading,
    message,
    number_table,
    picker,
    switch,
    term,
)
from scenarios.outcomes import OUTCOMES
from studies.results.study import Study
from studies.results.views import worth_showing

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
_STRIP_S = 12


def whose(study: Study, view: View) -> tuple[str, int]:
    return view.choice("patient", study.patients), int(
        view.choice("replicate", range(study.scenario["replicates"]))
    )


def _moment(study: Study, view: View, trace: pd.DataFrame) -> tuple[str, pd.DataFrame, int]:
    """The arm in focus, its trace, and the minute: at first, that of its largest bolus."""
    mpcs = [name for name, arm in study.scenario["arms"].items() if arm["controller"] == "mpc"]
    arm = view.choice("arm", study.arms, [*mpcs, *study.arms][0])
    own, asked = trace[trace["arm"] == arm], view.query.get("minute", "")
    minute = (
        int(asked[:9]) if asked.isdecimal() else int(own.loc[own["bolus_u"].idxmax(), "minute"])
    )
    return arm, own, min(minute, study.duration_min - 1)


def page(study: Study, view: View) -> list[Any]:
    (patient, replicate), units = whose(study, view), view.units
    signal, trace = selection(study, view)["signal"], study.trace(patient, replicate)
    arm, own, minute = _moment(study, view, trace)
    runs = study.select(signal=signal).query("patient == @patient and replicate == @replicate")
    columns = [
        Column(name, units.titled(name), OUTCOMES[name].meaning, 1, units.factor(name))
        for name in worth_showing(_TABLED, runs)
    ]
    controls = (
        picker("patient", study.patients, patient, "Patient"),
        picker(
            "replicate", map(str, range(study.scenario["replicates"])), str(replicate), "Replicate"
        ),
        switch(view, "signal", SIGNALS, signal, "True glucose in plasma, or what the sensor shows"),
    )
    parts = [
        heading(patient, study.name, *controls),
        figure_card(
            "timeline",
            "Every arm on the same days",
            "Click a point to examine that moment, drag to zoom, and click a name to hide its arm.",
            figures.timeline(trace, study.arms, signal, units, minute),
            opens="minute",
            tools=[download(view, "trace")],
            wide=True,
        ),
        heading(
            clock(minute + study.start_min).capitalize(),
            "The chosen moment",
            picker("arm", study.arms, arm, "Arm"),
        ),
        dcc.Loading(html.Div(id="moment", className="grid"), parent_className="wide", type="dot"),
    ]
    if own["forecast_30_mgdl"].notna().any():
        figure = figures.forecast_and_outcome(own, study.arms.index(arm), units)
        note = "A forecast cannot know of a meal that is still to come."
        parts.append(
            figure_card(
                "forecast", f"What {arm} expected, and what happened", note, figure, wide=True
            )
        )
    table = number_table("runs", "Arm", runs.set_index("arm"), columns)
    return [*parts, card("Outcomes of these runs", "Over all hours.", table, wide=True)]


def moment(study: Study, view: View) -> list[Any]:
    """Loaded after the page, because the run has to be simulated again."""
    patient, replicate = whose(study, view)
    arm, own, minute = _moment(study, view, study.trace(patient, replicate))
    return [_decision(study, view, own, minute), _ecg(study, patient, replicate, arm, minute)]


def _decision(study: Study, view: View, own: pd.DataFrame, minute: int) -> Any:
    (patient, replicate), arm, units = whose(study, view), own["arm"].iloc[0], view.units
    if study.scenario["arms"][arm]["controller"] != "mpc":
        return message(
            "No reasons to show", f"Only the MPC explains its doses, and {arm} is not one."
        )
    try:
        why = study.explain(patient, minute, arm=arm, replicate=replicate, with_code=False)
    except InputError as error:
        return message("No reasons to show", str(error))
    note = [
        html.B(f"It gave {why.bolus_u:.2f} U as a bolus and set {why.basal_u_h:.2f} U/h. "),
        html.B(f"It gave {why.glucagon_ug:.0f} ug of glucagon. ") if why.glucagon_ug else "",
        f"{why.reason} It put glucose at {units.level(why.estimate_mgdl)} "
        f"{units.name}, with {why.insulin_on_board_u:z.1f} U ",
        term("on board", "Given above the basal rate, and yet to act"),
        f", {why.carbs_on_board_g:.0f} g of announced food and "
        f"{why.hidden_carbs_g:.0f} g of suspected food to come.",
    ]
    return figure_card(
        "decision",
        "Why the MPC dosed as it did",
        note,
        figures.decision(why, own, study.arms.index(arm), units),
    )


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
