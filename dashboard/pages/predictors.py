"""The scores of glucose predictors, on continuous records and on diaries."""

from typing import Any

import pandas as pd
from dash import html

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
    number_table,
    p_value,
    picker,
    save_table,
    term,
)
from studies.results import forecasts as said
from studies.results.evaluation import Evaluation

_RMSE = "Root mean squared error"


def page(result: Evaluation, view: View) -> list[Any]:
    parts = _diary(result, view) if result.manifest["kind"] == "diary" else _forecasts(result, view)
    if notes := result.manifest.get("notes"):
        listed = html.Details(
            [
                html.Summary(f"{len(notes)} notes"),
                html.Ul([html.Li(view.units.translated(note)) for note in notes]),
            ]
        )
        parts.append(card("What was read, dropped and assumed", "", listed, wide=True))
    return parts


def _forecasts(result: Evaluation, view: View) -> list[Any]:
    units, predictors = view.units, list(result.scores["predictor"].unique())
    horizons = sorted(result.scores["horizon_min"].unique())
    horizon_min = int(view.choice("horizon", horizons, 30 if 30 in horizons else None))
    scores = result.scores[result.scores["horizon_min"] == horizon_min]
    means, subjects = said.forecast_means(scores), list(scores["subject"].unique())
    name, subject = view.choice("predictor", means.index), view.somebody("subject", subjects)
    samples = result.samples.query("predictor == @name and horizon_min == @horizon_min")
    columns = [
        Column("rmse_mgdl", f"RMSE ({units.name})", _RMSE, 2, units.per_mgdl),
        Column("mae_mgdl", f"MAE ({units.name})", "Mean absolute error", 2, units.per_mgdl),
        Column(
            "low_rmse_mgdl",
            f"RMSE in lows ({units.name})",
            units.translated("Over readings below 70 mg/dL"),
            2,
            units.per_mgdl,
        ),
        Column(
            "gfit",
            "gFIT",
            "1 less the glucose-weighted error, as a share of the subject's range",
            3,
        ),
        Column("gr2", "gR2", "The glucose-weighted share of variance explained", 3),
        Column("gesod_n", "gESODn", "How much rougher the forecast is than the readings", 2),
        Column("clarke_a_pct", "Clarke A (%)", "Forecasts within 20% of the reading"),
        Column("parkes_a_pct", "Parkes A (%)", "Forecasts whose error would not change treatment"),
        Column("lag_min", "Lag (min)", "How far the forecast trails the readings"),
        Column("coverage_pct", "Coverage (%)", "Readings inside the 90% interval, if there is one"),
        Column("parameters", "Parameters", "Fitted numbers", 0),
        Column("fit_s", "Fit (s)", "Time to fit one subject", 2),
    ]
    index = predictors.index(name)
    grids = [
        figure_card(
            grid.lower(),
            f"{grid} error grid: {name}",
            "From A, harmless, to E, dangerous. "
            + ", ".join(
                f"{zone.upper()} {means.loc[name, f'{grid.lower()}_{zone}_pct']:.1f}%"
                for zone in "abcde"
            ),
            figures.error_grid(samples, grid, index, units),
        )
        for grid in ("Clarke", "Parkes")
    ]
    controls = (
        picker("horizon", {str(h): f"{h} min" for h in horizons}, str(horizon_min), "Horizon"),
        picker("predictor", means.index, name, "Predictor"),
    )
    return [
        heading(
            view.title or result.manifest["name"],
            f"Forecasts for {len(subjects)} subjects. "
            f"{said.how_forecasts_were_tested(result.manifest)}",
            *controls,
        ),
        answer(said.answer(result, horizon_min, units)),
        card(
            "Scores",
            "The mean over subjects, best first.",
            number_table("scores", "Predictor", means, columns),
            tools=[download(view, "scores")],
            wide=True,
        ),
        figure_card(
            "errors",
            "Error of each subject",
            [term("RMSE", _RMSE), ". A click on a point shows its forecasts."],
            figures.errors_by_subject(scores, predictors, list(means.index), units),
            opens="subject",
        ),
        _tests(result.tests, horizon_min, name, view),
        *grids,
        figure_card(
            "series",
            f"{name} against the readings",
            "The end of the test data.",
            figures.forecast_series(
                samples[samples["subject"] == subject],
                index,
                units,
                said.start_min(result, subject),
            ),
            tools=[picker("subject", subjects, subject, "")],
            wide=True,
        ),
    ]


def _tests(tests: pd.DataFrame, horizon_min: int, name: str, view: View) -> Any:
    own = tests[(tests["score"] == "rmse_mgdl") & (tests["horizon_min"] == horizon_min)]
    rows = []
    for row in own[(own["first"] == name) | (own["second"] == name)].itertuples():
        k = view.units.per_mgdl * (1 if row.first == name else -1)
        low, high = (number(bound, 2, "+") for bound in sorted((k * row.ci_low, k * row.ci_high)))
        rows.append(
            [
                row.second if row.first == name else row.first,
                number(k * row.difference, 2, "+"),
                f"{low} to {high}",
                p_value(row.p_holm),
            ]
        )
    method = term(
        "GEE",
        "Generalised estimating equations: a test that allows for each "
        "subject being scored by every predictor",
    )
    headers = [
        "Against",
        f"RMSE difference ({view.units.name})",
        "95% interval",
        term("p", "Corrected for the number of pairs, by Holm's method"),
    ]
    note = (
        ["By ", method, "; negative favours it."]
        if rows
        else "Tests need three subjects and two predictors."
    )
    return card(
        f"Does {name} differ?",
        note,
        grid_table("tests", headers, rows),
        tools=[download(view, "tests")],
    )


def _diary(result: Evaluation, view: View) -> list[Any]:
    parts: list[Any] = [
        heading(
            view.title or result.manifest["name"],
            "The next finger-stick reading, by 10-fold cross-validation",
        ),
        answer(said.diary_answer(result, view.units)),
    ]
    for index, (subject, scores) in enumerate(result.scores.groupby("subject", sort=False)):
        table = scores.pivot_table("rmse_mgdl", "predictor", "interval", sort=False)
        table = table.loc[table.mean(axis=1).sort_values().index]
        columns = [Column(name, name.capitalize(), _RMSE, 1, view.units.per_mgdl) for name in table]
        body = number_table(f"scores-{index}", "Predictor", table, columns)
        tools = [save_table("scores") if index else download(view, "scores")]
        parts.append(
            card(str(subject), [term("RMSE", _RMSE), f" in {view.units.name}"], body, tools=tools)
        )
    return parts
