"""The scores of hypoglycaemia detectors."""

from typing import Any

import pandas as pd
from dash import html

from base.settings.units import GLUCOSE
from dashboard.figures import evaluation as figures
from dashboard.view import View
from dashboard.widgets import (
    Column,
    answer,
    card,
    download,
    figure_card,
    grid_table,
    heading,
    number,
    picker,
    save_table,
    term,
)
from studies.results import detectors as said
from studies.results.evaluation import Evaluation

_COLUMNS = (
    Column("sensitivity", "Sensitivity (%)", "Low readings with the alarm on", 1, 100),
    Column("specificity", "Specificity (%)", "Other readings with the alarm off", 1, 100),
    Column("gamma", "Gamma", "0.6 sensitivity + 0.4 specificity; always alarming scores 0.6", 3),
    Column("auc", "AUC", "The area under the ROC curve: 0.5 is chance, and 1 is perfect", 3),
    Column(
        "episodes_caught",
        "Episodes caught (%)",
        "Lows of 15 minutes or more with an alarm in them",
        1,
        100,
    ),
    Column("delay_min", "Delay (min)", "From the start of a caught low to its first alarm"),
    Column(
        "false_alarms_per_night",
        "False alarms per night",
        "Alarms with no low within 30 minutes. One that stays on counts again every 30 minutes",
    ),
    Column("alarm_share", "Night under alarm (%)", "Readings with the alarm on", 1, 100),
    Column("fit_s", "Training (s)", "Time to train", 2),
)


def page(result: Evaluation, view: View) -> list[Any]:
    samples, low_mgdl = result.samples, GLUCOSE.parse(result.manifest["watching"]["low"])
    ranked = said.best_first(result.scores)
    patients = list(samples["patient"].unique())
    patient = view.somebody("patient", patients, samples.loc[samples["low"].idxmax(), "patient"])
    nights = [
        night for _, night in samples[samples["patient"] == patient].groupby(["replicate", "night"])
    ]
    numbers = [str(index + 1) for index in range(len(nights))]
    shown = view.choice(
        "night",
        numbers,
        next((n for n, night in zip(numbers, nights, strict=True) if night["low"].any()), None),
    )
    note = (
        f"Hypoglycaemia is plasma glucose below {view.units.level(low_mgdl)} {view.units.name}. "
        "Best first. Small figures are 95% intervals, from resampling patients. "
        "The ECG is synthetic, so these scores are no clinical evidence."
    )
    controls = (
        picker("patient", patients, patient, "Patient"),
        picker("night", numbers, shown, "Night"),
    )
    return [
        heading(
            view.title or result.manifest["name"],
            f"Detectors tested on {len(patients)} patients that they were not trained on",
            *controls,
        ),
        _verdict(result),
        card("Scores", note, _table(ranked), tools=[download(view, "scores")], wide=True),
        *_leads(result, view),
        figure_card(
            "roc",
            [
                term(
                    "ROC",
                    "Receiver operating characteristic: what every possible threshold would give",
                ),
                " curves",
            ],
            "The marks are the thresholds chosen on the training patients.",
            figures.roc_curves(samples, ranked),
        ),
        figure_card(
            "night",
            f"Alarms through a night of {patient}",
            "The dotted line is the limit of hypoglycaemia.",
            figures.night(nights[int(shown) - 1], ranked, low_mgdl, view.units),
        ),
        *_polynomials(result),
    ]


def _verdict(result: Evaluation) -> Any:
    note = "Better means ahead in both AUC and gamma, with 95% intervals of the difference above 0."
    lines = [said.detector_verdict(result.scores), *result.manifest.get("notes", [])]
    return answer(said.answer(result), *map(html.P, lines), html.P(note, className="muted"))


def _leads(result: Evaluation, view: View) -> list[Any]:
    ranked = said.best_first(result.scores)["detector"]
    tests = result.tests.reindex(
        columns=["score", "first", "second", "difference", "ci_low", "ci_high"]
    )
    own = tests[(tests["score"] == "auc") & (tests["first"] == ranked.iloc[0])].set_index("second")
    rows = [
        [name, *(number(own.loc[name, k], 3, "+") for k in ("difference", "ci_low", "ci_high"))]
        for name in ranked
        if name in own.index
    ]
    table = grid_table("tests", ["Against", "Lead in AUC", "95% interval, from", "to"], rows)
    note, tools = (
        "From resampling patients, and not corrected for their number.",
        [download(view, "tests")],
    )
    return (
        [card(f"The lead of {ranked.iloc[0]}", note, table, tools=tools, wide=True)] if rows else []
    )


def _table(scores: pd.DataFrame) -> Any:
    """Results of the first release have no intervals, and lack a column."""
    columns = [column for column in _COLUMNS if column.name in scores]

    def cell(row: pd.Series, column: Column) -> Any:
        value, low, high = (
            number(row.get(column.name + end, float("nan")) * column.factor, column.decimals)
            for end in ("", "_low", "_high")
        )
        return (
            value
            if low == high
            else [value, " ", html.Small(f"{low} to {high}", className="muted")]
        )

    rows = (
        [
            row["detector"] + (" (yardstick)" if row.get("yardstick") else ""),
            *(cell(row, each) for each in columns),
        ]
        for _, row in scores.iterrows()
    )
    return grid_table("scores", ["Detector", *(term(c.title, c.meaning) for c in columns)], rows)


def _polynomials(result: Evaluation) -> list[Any]:
    described = result.manifest.get("descriptions", {})
    rows = [
        [label, found["polynomial"]] for label, found in described.items() if "polynomial" in found
    ]
    note = "Glucose in mg/dL, from standardised inputs. A fuzzy coefficient is (centre, spread)."
    table = grid_table("polynomials", ["Detector", "Polynomial"], rows, kind="words")
    return (
        [
            card(
                "What the explicit models found",
                note,
                table,
                tools=[save_table("polynomials")],
                wide=True,
            )
        ]
        if rows
        else []
    )
