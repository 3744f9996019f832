"""The scores of hypoglycaemia detectors."""

from typing import Any

from base.settings.units import GLUCOSE
from dashboard.figures import evaluation as figures
from dashboard.view import View
from dashboard.widgets import (
    Column,
    card,
    download,
    figure_card,
    heading,
    number_table,
    picker,
    term,
)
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
        "Alarms with no low during them or within 30 minutes",
    ),
    Column("fit_s", "Training (s)", "Time to train", 2),
)


def page(result: Evaluation, view: View) -> list[Any]:
    samples, low_mgdl = result.samples, GLUCOSE.parse(result.manifest["watching"]["low"])
    patients = list(samples["patient"].unique())
    patient = view.choice("patient", patients, samples.loc[samples["low"].idxmax(), "patient"])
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
        "The ECG is synthetic, so these scores are no clinical evidence."
    )
    table = number_table("scores", "Detector", result.scores.set_index("detector"), _COLUMNS)
    controls = (
        picker("patient", patients, patient, "Patient"),
        picker("night", numbers, shown, "Night"),
    )
    return [
        heading(
            result.manifest["name"],
            f"Detectors tested on {len(patients)} patients that they were not trained on",
            *controls,
        ),
        card("Scores", note, table, tools=[download(view, "scores")], wide=True),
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
            figures.roc_curves(samples, result.scores),
        ),
        figure_card(
            "night",
            f"Alarms through a night of {patient}",
            "The dotted line is the limit of hypoglycaemia.",
            figures.night(nights[int(shown) - 1], result.scores, low_mgdl, view.units),
        ),
    ]
