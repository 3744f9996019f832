"""What is known of a moment by simulating its run again: the reasons, the ECG and the settings."""

from typing import Any

import pandas as pd
from dash import html

from base.errors import InputError
from dashboard.figures import patient as figures
from dashboard.widgets import (
    Column,
    card,
    figure_card,
    grid_table,
    message,
    number_table,
    save_table,
    term,
)
from studies.outcomes.units import Units
from studies.results.study import Study
from studies.results.views import arms_described

_STRIP_S = 12


def settings(study: Study, patient: str, arm: str, units: Units) -> list[Any]:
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


def decision(study: Study, own: pd.DataFrame, minute: int, units: Units) -> Any:
    """`own` is the run's trace."""
    patient, replicate, arm = own[["patient", "replicate", "arm"]].iloc[0]
    if arm not in study.explaining:
        return message(
            "No reasons to show",
            f"Unlike the MPC and the learned controller, {arm} does not explain its doses.",
        )
    try:
        why = study.explain(patient, minute, arm=arm, replicate=int(replicate), with_code=False)
    except InputError as error:
        return message("No reasons to show", str(error))
    believed = "It put glucose at" if why.curves is None else "Its last trustworthy reading was"
    note = [
        html.B(_given(study, own, why.minute)),
        f" It had asked for a bolus of {why.bolus_u:.2f} U and {why.basal_u_h:.2f} U/h",
        f", with {why.glucagon_ug:.0f} ug of glucagon" if why.glucagon_ug else "",
        f". {why.reason} {believed} {units.level(why.estimate_mgdl)} "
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


def _given(study: Study, own: pd.DataFrame, minute: int) -> str:
    """What reached the body, which a pump's steps, limits and faults can set apart from a dose."""
    place = int(own["minute"].searchsorted(minute, "right")) - 1
    row, ends = own.iloc[place], [*own["minute"].iloc[place + 1 : place + 2], study.duration_min]
    glucagon = f", and {row['glucagon_ug']:.0f} ug of glucagon," if row.get("glucagon_ug") else ""
    return (
        f"The pump gave {row['bolus_u']:.2f} U as a bolus and {row['basal_u']:.2f} U of basal"
        f"{glucagon} in these {ends[0] - row['minute']} min."
    )


def ecg(study: Study, patient: str, replicate: int, arm: str, minute: int) -> Any:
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
