"""The dashboard's figures, for notebooks and papers."""

import textwrap
from typing import Any

import plotly.graph_objects as go

from base.errors import InputError, unknown
from dashboard.figures import cohort, patient, sweeps
from dashboard.figures.forecasts import error_against_outcome
from dashboard.marking import marked_figure
from dashboard.style import MUTED, plain
from studies.outcomes.comparison import LEAST_ACTIVE_PCT, arm_means, patient_means
from studies.results import views
from studies.results.comparison import FEW_READINGS, Comparison
from studies.results.findings import briefly
from studies.results.study import Study

_KEY_PX, _AXIS_PX = 24, 100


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
    `forecasts`, `sweep`, `own-ranges`, or a patient's name for their trace. `view` is as for
    `Study.compare`.

    Without `averages` the average patients are left out, as in `table`; the heat map keeps them."""
    if not isinstance(study, Study):
        raise InputError("a figure needs a Study: use glycoloop.run or glycoloop.load")
    found, arms = Comparison(study, units=units, **view), study.arms
    runs, shown, signal = found.everybody if averages else found.runs, found.units, found.signal
    summary, primary = arm_means(runs), found.primary
    marked, own = summary.rename(index=found.name), [f"{name}_pct" for name in study.scoring.ranges]
    makers = {
        "ranges": lambda: cohort.ranges(marked, shown),
        "differences": lambda: cohort.differences(found.differences, arms, primary, shown),
        "hypo-hyper": lambda: cohort.hypo_against_hyper(patient_means(runs), arms, shown),
        "heat-map": lambda: cohort.heat_map(
            patient_means(found.everybody), primary, found.references, shown
        ),
        "profiles": lambda: cohort.profiles(
            views.daily_profiles(study, signal, list(runs["patient"].unique()))[0], arms, shown
        ),
        "cvga": lambda: cohort.cvga(runs, views.cvga_zones(runs), arms, shown),
        "events": lambda: cohort.events(summary, arms, shown),
        "forecasts": lambda: error_against_outcome(
            summary.dropna(subset="forecast_rmse_30_mgdl"), arms, shown
        ),
        "sweep": lambda: sweeps.curves(
            summary, study.sweeps, study.sweeps.paths[0], primary, shown
        ),
        "own-ranges": lambda: cohort.own_ranges(marked, own, shown),
    }
    if not {"sweep": study.sweeps.paths, "own-ranges": own}.get(kind, True):
        raise InputError(f"this study has no {kind.replace('-', ' ')} to draw")
    keys = {
        "profiles": "The median, with bands from 25 to 75% and from 5 to 95%.",
        "differences": f"From {plain(found.reference_name)}, with 95% intervals. "
        "Hollow: too few patients differ.",
    }
    if kind in makers:
        drawn = go.Figure(marked_figure(makers[kind](), study.oracles))
        lines = [keys[kind]] if kind in keys else []
        if len(few := found.few_readings.index):
            names = plain(briefly(list(few)))
            lines.append(f"{FEW_READINGS} Sensor active under {LEAST_ACTIVE_PCT}%: {names}.")
        return _with_key(drawn, lines) if lines else drawn
    if kind not in study.patients:
        raise InputError(unknown("figure or patient", kind, [*makers, *study.patients]))
    timeline = patient.timeline(study.trace(kind, replicate), arms, signal, shown)
    return go.Figure(marked_figure(timeline, study.oracles))


def captioned(drawn: go.Figure, named: dict[str, str], width_px: int) -> go.Figure:
    """With a strip under it that names its view."""
    said = " ".join(f"{key}:\N{NO-BREAK SPACE}{value}." for key, value in named.items())
    lines = textwrap.wrap(said, width_px // 7)
    room_px = _AXIS_PX + 15 * len(lines)
    place = {"xref": "paper", "x": 1, "xanchor": "right", "yref": "paper", "y": 0, "yanchor": "top"}
    drawn.add_annotation(
        place | {"text": "<br>".join(map(plain, lines)), "yshift": -_AXIS_PX, "align": "right"}
    )
    return drawn.update_layout(margin_b=room_px + 8, height=drawn.layout.height + room_px - 40)


def _with_key(drawn: go.Figure, lines: list[str]) -> go.Figure:
    """What the dashboard says beside the figure."""
    place = {
        "x": 0.01,
        "y": 1,
        "yref": "container",
        "yanchor": "top",
        "pad": {"t": 6 + 12 * (len(lines) - 1)},
    }
    return drawn.update_layout(
        title=place | {"text": "<br>".join(lines), "font": {"size": 12, "color": MUTED}},
        margin_t=(drawn.layout.margin.t or _KEY_PX) + _KEY_PX * len(lines),
        height=drawn.layout.height + _KEY_PX,
    )
