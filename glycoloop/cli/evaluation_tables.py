"""The tables that end an evaluation."""

import pandas as pd

from glycoloop.cli.terminal import number, print_table
from studies.outcomes.units import Units
from studies.results import detectors, forecasts
from studies.results.evaluation import Evaluation

_FORECAST = {
    "rmse_mgdl": ("RMSE\nmg/dL", 2),
    "mae_mgdl": ("MAE\nmg/dL", 2),
    "gfit": ("gFIT", 3),
    "gr2": ("gR2", 3),
    "gesod_n": ("gESODn", 2),
    "clarke_a_pct": ("Clarke\nA %", 1),
    "lag_min": ("Lag\nmin", 1),
    "parameters": ("Para-\nmeters", 0),
    "fit_s": ("Fit\ns", 2),
}
_DETECTOR = {
    "sensitivity": ("Sensi-\ntivity", 2),
    "specificity": ("Speci-\nficity", 2),
    "gamma": ("Gamma", 2),
    "auc": ("AUC", 2),
    "episodes_caught": ("Episodes\ncaught", 2),
    "delay_min": ("Delay\nmin", 0),
    "alarm_share": ("Alarm\non", 2),
    "false_alarms_per_night": ("False alarms\nper night", 1),
}
_WITH_INTERVAL = ("gamma", "auc")


def print_detector_scores(result: Evaluation) -> None:
    def cell(row: pd.Series, name: str, decimals: int) -> str:
        value, low, high = (number(row[name + end], decimals) for end in ("", "_low", "_high"))
        return f"{value} [{low}, {high}]" if name in _WITH_INTERVAL else value

    print_table(
        f"Detectors, then yardsticks, on {result.samples['patient'].nunique()} patients that they "
        "were not trained on [95% interval]",
        ["Detector", *(header for header, _ in _DETECTOR.values())],
        (
            [row["detector"], *(cell(row, name, places) for name, (_, places) in _DETECTOR.items())]
            for _, row in detectors.best_first(result.scores).iterrows()
        ),
    )
    print()
    for label, found in result.manifest["descriptions"].items():
        if "polynomial" in found:
            print(f"{label}, on standardised inputs: {found['polynomial']}")
    print(detectors.answer(result), detectors.detector_verdict(result.scores), sep="\n")
    print("Better means ahead in both AUC and gamma, beyond chance.")
    _print_notes(result)


def print_diary_scores(result: Evaluation) -> None:
    _print_notes(result)
    for subject, scores in result.scores.groupby("subject", sort=False):
        table = scores.pivot_table("rmse_mgdl", "predictor", "interval", sort=False)
        title = f"{subject}: RMSE in mg/dL, 10-fold cross-validation"
        _print_scores(title, table, {interval: (interval.capitalize(), 1) for interval in table})


def _print_notes(result: Evaluation) -> None:
    for note in result.manifest.get("notes", []):
        print(note)


def print_forecast_scores(result: Evaluation) -> None:
    _print_notes(result)
    print(forecasts.how_forecasts_were_tested(result.manifest))
    for horizon_min, scores in result.scores.groupby("horizon_min"):
        means = scores.groupby("predictor")[list(_FORECAST)].mean().sort_values("rmse_mgdl")
        title = f"{horizon_min}-minute forecasts, mean of {scores['subject'].nunique()} subject(s)"
        _print_scores(title, means, _FORECAST)
        print(forecasts.answer(result, int(str(horizon_min)), Units()))


def _print_scores(title: str, table: pd.DataFrame, columns: dict[str, tuple[str, int]]) -> None:
    print_table(
        title,
        [str(table.index.name).capitalize(), *(header for header, _ in columns.values())],
        (
            [label, *(number(row[name], decimals) for name, (_, decimals) in columns.items())]
            for label, row in table.iterrows()
        ),
    )
