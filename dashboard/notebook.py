"""The dashboard's figures, for notebooks and papers."""

from typing import Any

import plotly.graph_objects as go

from base.errors import InputError, unknown
from dashboard.figures import cohort, patient, sweeps
from dashboard.figures.forecasts import error_against_outcome
from dashboard.style import MUTED, plain
from scenarios.sweeps import references
from studies.outcomes.comparison import arm_means, independent, patient_means
from studies.outcomes.units import Units
from studies.results import views
from studies.results.study import Study

_KEY_PX = 24


def figure(
    study: Study,
    kind: str = "ranges",
    *,
    units: str = "mg/dL",
    replicate: int = 0,
    averages: bool = True,
    **view: Any,
) -> go.Figure:
    """`ranges`, `differences`, `hypo-hyper`, `heat-map`, `profiles`, `cvga`, `events`,
    `forecasts`, `sweep`, or a patient's name for their trace. `view` is as for `select`.

    Without `averages` the average patients are left out, as in `table`; the heat map keeps them."""
    if not isinstance(study, Study):
        raise InputError("a figure needs a Study: use glycoloop.run or glycoloop.load")
    everybody, arms = study.select(**view), study.arms
    runs = everybody if averages else independent(everybody)
    shown = Units.named(units, view.get("window", "all"))
    signal = view.get("signal") or study.scenario["outcomes"]["signal"]
    primary = study.scoring.primary
    makers = {
        "ranges": lambda: cohort.ranges(arm_means(runs), shown),
        "differences": lambda: cohort.differences(study.compare(**view), arms, primary, shown),
        "hypo-hyper": lambda: cohort.hypo_against_hyper(patient_means(runs), arms, shown),
        "heat-map": lambda: cohort.heat_map(
            patient_means(everybody), primary, references(arms), shown
        ),
        "profiles": lambda: cohort.profiles(
            views.daily_profiles(study, signal, list(runs["patient"].unique()))[0], arms, shown
        ),
        "cvga": lambda: cohort.cvga(runs, views.cvga_zones(runs), arms, shown),
        "events": lambda: cohort.events(arm_means(runs), arms, shown),
        "forecasts": lambda: error_against_outcome(
            arm_means(runs).dropna(subset="forecast_rmse_30_mgdl"), arms, shown
        ),
    }
    if kind == "sweep":
        if not (settings := sweeps.swept_settings(arms)):
            raise InputError("this study has no sweep to draw")
        return go.Figure(sweeps.curves(arm_means(runs), settings[0], primary, shown))
    keys = {
        "profiles": "The median, with bands from 25 to 75% and from 5 to 95%.",
        "differences": f"From {plain(views.reference_name(arms))}, with 95% intervals. "
        "Hollow: too few patients differ.",
    }
    if kind in makers:
        drawn = go.Figure(makers[kind]())
        return _with_key(drawn, keys[kind]) if kind in keys else drawn
    if kind not in study.patients:
        raise InputError(unknown("figure or patient", kind, [*makers, *study.patients]))
    return go.Figure(patient.timeline(study.trace(kind, replicate), arms, signal, shown))


def _with_key(drawn: go.Figure, key: str) -> go.Figure:
    """What the dashboard says beside the figure."""
    place = {"x": 0.01, "y": 1, "yref": "container", "yanchor": "top", "pad": {"t": 6}}
    return drawn.update_layout(
        title=place | {"text": key, "font": {"size": 12, "color": MUTED}},
        margin_t=(drawn.layout.margin.t or _KEY_PX) + _KEY_PX,
        height=drawn.layout.height + _KEY_PX,
    )
