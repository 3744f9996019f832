"""The dashboard's figures, for notebooks and papers."""

from typing import Any

import plotly.graph_objects as go

from base.errors import InputError, unknown
from dashboard.figures import cohort, patient, sweeps
from dashboard.figures.forecasts import error_against_outcome
from scenarios.sweeps import references
from studies.outcomes.comparison import patient_means
from studies.outcomes.units import Units
from studies.results import views
from studies.results.study import Study


def figure(
    study: Study, kind: str = "ranges", *, units: str = "mg/dL", replicate: int = 0, **view: Any
) -> go.Figure:
    """`ranges`, `differences`, `hypo-hyper`, `heat-map`, `profiles`, `cvga`, `events`,
    `forecasts`, `sweep`, or a patient's name for their trace. `view` is as for `select`."""
    if not isinstance(study, Study):
        raise InputError("a figure needs a Study: use glycoloop.run or glycoloop.load")
    runs, arms, shown = (
        study.select(**view),
        study.arms,
        Units.named(units, view.get("window", "all")),
    )
    signal = view.get("signal") or study.scenario["outcomes"]["signal"]
    primary = study.scoring.primary
    makers = {
        "ranges": lambda: cohort.ranges(study.summary(**view), shown),
        "differences": lambda: cohort.differences(study.compare(**view), arms, primary, shown),
        "hypo-hyper": lambda: cohort.hypo_against_hyper(patient_means(runs), arms, shown),
        "heat-map": lambda: cohort.heat_map(patient_means(runs), primary, references(arms), shown),
        "profiles": lambda: cohort.profiles(
            views.daily_profiles(study, signal, list(runs["patient"].unique()))[0], arms, shown
        ),
        "cvga": lambda: cohort.cvga(runs, views.cvga_zones(runs), arms, shown),
        "events": lambda: cohort.events(study.summary(**view), arms, shown),
        "forecasts": lambda: error_against_outcome(
            study.summary(**view).dropna(subset="forecast_rmse_30_mgdl"), arms, shown
        ),
    }
    if kind == "sweep":
        if not (settings := sweeps.swept_settings(arms)):
            raise InputError("this study has no sweep to draw")
        return go.Figure(sweeps.curves(study.summary(**view), settings[0], primary, shown))
    if kind in makers:
        return go.Figure(makers[kind]())
    if kind not in study.patients:
        raise InputError(unknown("figure or patient", kind, [*makers, *study.patients]))
    return go.Figure(patient.timeline(study.trace(kind, replicate), arms, signal, shown))
