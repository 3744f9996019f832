"""Figures of one patient."""

from typing import Any

import numpy as np
import pandas as pd

from controllers.mpc.explanation import Explanation
from dashboard.style import (
    INK,
    MUTED,
    axis,
    chart,
    clock,
    colour,
    guide,
    marker,
    plain,
    target_band,
    time_axis,
)
from records.ecg.files import Waveform
from studies.outcomes.units import Units

Figure = dict[str, Any]
_SPANS = {
    "exercise_pct": ("exercise", "rgba(86,180,233,0.25)"),
    "sensor_fault": ("sensor fault", "rgba(120,120,120,0.18)"),
    "pump_fault": ("pump fault", "rgba(230,159,0,0.2)"),
}


def timeline(
    trace: pd.DataFrame, arms: list[str], signal: str, units: Units, minute: int | None = None
) -> Figure:
    """Glucose, food and insulin of every arm on one time axis."""
    trace = trace.assign(glucagon_ug=trace.get("glucagon_ug", 0.0))  # the first release had none
    traces = []
    for index, arm in enumerate(arms):
        own = trace[trace["arm"] == arm]
        group = {"name": plain(arm), "legendgroup": str(index), "showlegend": False}
        minutes, line = own["minute"], {"color": colour(index), "width": 1.7}
        glucose = own[f"{signal}_mgdl"] * units.per_mgdl
        look = {
            "mode": "lines" if glucose.notna().mean() > 0.5 else "markers",
            "line": line,
            "showlegend": True,
        }
        hover = {
            "text": [clock(each + _start_min(trace)) for each in minutes],
            "hovertemplate": "%{text}: %{y:.1f}",
        }
        traces.append(
            group | look | hover | {"x": minutes.tolist(), "y": glucose.round(2).tolist()}
        )
        # Half-hour means: a pump's single pulses would hide the rate.
        spans = own.assign(
            length_h=np.diff(minutes, append=2 * minutes.iloc[-1] - minutes.iloc[-2:].iloc[0]) / 60
        )
        halves = spans.groupby(minutes // 30 * 30)[["basal_u", "length_h"]].sum()
        rate = {
            "x": halves.index.tolist(),
            "y": (halves["basal_u"] / halves["length_h"]).tolist(),
            "yaxis": "y4",
        }
        traces.append(
            group
            | rate
            | {
                "line": line | {"shape": "hv", "width": 1.2},
                "mode": "lines",
                "hovertemplate": "%{y:.2f} U/h",
            }
        )
        traces.append(group | _dots(own, "bolus_u", "y3", marker(index, 6), "%{y:.2f} U"))
        traces.append(
            group
            | _dots(
                own,
                "rescue_g",
                "y2",
                marker(index, 8) | {"symbol": "cross"},
                "%{y:.0f} g of rescue",
            )
        )
        dosed = own[own["glucagon_ug"] > 0]
        place = {"x": dosed["minute"].tolist(), "y": glucose[dosed.index].tolist()}
        doses = {
            "text": dosed["glucagon_ug"].round().tolist(),
            "hovertemplate": "%{text} ug of glucagon",
        }
        traces.append(
            group
            | place
            | doses
            | {"mode": "markers", "marker": marker(index, 10) | {"symbol": "star"}}
        )
        alarmed = own[own["alarm"]]
        bell = {
            "mode": "markers",
            "marker": marker(index, 9) | {"symbol": "circle-open"},
            "hovertemplate": "ECG alarm",
        }
        traces.append(
            group | bell | {"x": alarmed["minute"].tolist(), "y": glucose[alarmed.index].tolist()}
        )
    first = trace[trace["arm"] == arms[0]]
    traces.append(
        {"name": "meal"}
        | _dots(
            first, "carbs_g", "y2", {"color": INK, "symbol": "triangle-up", "size": 9}, "%{y:.0f} g"
        )
    )
    for column, name, symbol in (
        ("rescue_g", "rescue", "cross"),
        ("glucagon_ug", "glucagon", "star"),
        ("alarm", "ECG alarm", "circle-open"),
    ):
        if trace[column].any():
            traces.append(_key(name, {"symbol": symbol, "color": INK}))
    shapes = [target_band(units)]
    for column, (name, fill) in _SPANS.items():
        active = trace.groupby("minute")[column].max() > 0
        edges = np.append(active.index, active.index[-1])[
            np.flatnonzero(np.diff(active.astype(int), prepend=0, append=0))
        ]
        for start, end in edges.reshape(-1, 2).tolist():
            shapes.append(
                {
                    "type": "rect",
                    "x0": start,
                    "x1": end,
                    "yref": "paper",
                    "y0": 0,
                    "y1": 1,
                    "fillcolor": fill,
                }
            )
        traces += [_key(name, {"symbol": "square", "color": fill, "size": 14})] * bool(len(edges))
    if minute is not None:
        shapes.append(guide(minute, 0, minute, 1, yref="paper"))
    return chart(
        traces,
        620,
        xaxis=time_axis(0, trace["minute"].max() + 5, _start_min(trace)) | {"anchor": "y4"},
        yaxis=axis(
            f"{'CGM' if signal == 'cgm' else 'Plasma'} glucose ({units.name})", domain=[0.5, 1]
        ),
        yaxis2=axis("Food (g)", domain=[0.35, 0.47], rangemode="tozero"),
        yaxis3=axis("Bolus (U)", domain=[0.18, 0.32], rangemode="tozero"),
        yaxis4=axis("Basal (U/h)", domain=[0, 0.15], rangemode="tozero"),
        shapes=shapes,
    )


def _start_min(trace: pd.DataFrame) -> int:
    return trace.attrs.get("start_min", 0)


def _dots(own: pd.DataFrame, column: str, y: str, look: dict[str, Any], hover: str) -> Figure:
    given = own[own[column] > 0]
    place = {
        "x": given["minute"].tolist(),
        "y": given[column].tolist(),
        "yaxis": y,
        "cliponaxis": False,
    }
    return place | {"mode": "markers", "marker": look, "hovertemplate": hover}


def _key(name: str, look: dict[str, Any]) -> Figure:
    return {"name": name, "x": [None], "y": [None], "mode": "markers", "marker": look}


def line(name: str, x: Any, mgdl: Any, units: Units, **look: Any) -> Figure:
    values = {"x": list(x), "y": (np.asarray(mgdl) * units.per_mgdl).round(2).tolist()}
    return values | {"name": name, "mode": "lines", "line": look, "hovertemplate": "%{y:.1f}"}


def glucose_chart(
    traces: list[Figure], first_min: float, last_min: float, units: Units, start_min: int = 0
) -> Figure:
    axes = {
        "xaxis": time_axis(first_min, last_min, start_min),
        "yaxis": axis(f"Glucose ({units.name})"),
    }
    return chart(traces, 320, shapes=[target_band(units)], showlegend=True, **axes)


def forecast_and_outcome(own: pd.DataFrame, index: int, units: Units) -> Figure:
    told = own.dropna(subset="forecast_30_mgdl")
    traces = [
        line(
            "what happened (plasma)", own["minute"], own["plasma_mgdl"], units, color=INK, width=1.5
        ),
        line(
            "forecast made 30 min before",
            told["minute"] + 30,
            told["forecast_30_mgdl"],
            units,
            color=colour(index),
            width=1.5,
        ),
    ]
    return glucose_chart(traces, 0, own["minute"].max(), units, _start_min(own))


def decision(why: Explanation, own: pd.DataFrame, index: int, units: Units) -> Figure:
    ahead = why.forecast
    near = own[own["minute"].between(why.minute - 120, ahead["minute"].max())]
    minutes = [why.minute, *ahead["minute"]]
    traces = [
        line("what happened", near["minute"], near["plasma_mgdl"], units, color=INK, width=1.5)
    ]
    for column, name, look in (
        ("on_basal_mgdl", "on basal alone", {"color": MUTED, "dash": "dot"}),
        ("planned_mgdl", "with the plan", {"color": colour(index), "width": 2.5}),
        ("cautious_mgdl", "cautious", {"color": colour(index), "dash": "dash"}),
    ):
        traces.append(line(name, minutes, [why.estimate_mgdl, *ahead[column]], units, **look))
    return glucose_chart(
        traces, max(why.minute - 120, 0), ahead["minute"].max(), units, _start_min(own)
    )


def ecg_strips(strips: dict[str, Waveform]) -> Figure:
    """Three seconds of each waveform, one above the other, with the measured QT shaded."""
    traces, shapes, notes, layout = [], [], [], {}
    for index, (title, wave) in enumerate(strips.items()):
        y, beats = f"y{index + 1}" if index else "y", wave.beats().dropna()
        start_s = (beats["r_s"].iloc[0] if len(beats) else wave.start_s) - 0.3
        shown = (wave.time_s >= start_s) & (wave.time_s <= start_s + 3)
        values = {
            "x": (wave.time_s[shown] - start_s).round(3).tolist(),
            "y": wave.signal_mv[shown].round(3).tolist(),
        }
        traces.append(
            values
            | {
                "yaxis": y,
                "mode": "lines",
                "line": {"color": INK, "width": 1.2},
                "hoverinfo": "skip",
            }
        )
        for onset_s, end_s in (beats[["qrs_onset_s", "t_end_s"]] - start_s).to_numpy().tolist():
            place = {"x0": onset_s, "x1": end_s, "yref": f"{y} domain", "y0": 0, "y1": 1}
            shapes.append(place | {"type": "rect", "fillcolor": "rgba(0,114,178,0.13)"})
        median = beats.median()
        text = (
            f"<b>{title}</b>: {median['hr_bpm']:.0f} bpm, QT {median['qt_ms']:.0f} "
            f"ms, QTc {median['qtc_ms']:.0f} ms"
        )
        notes.append(
            {
                "text": text,
                "xref": "paper",
                "x": 0,
                "yref": f"{y} domain",
                "y": 1,
                "yanchor": "bottom",
                "font": {"color": INK},
            }
        )
        layout[y.replace("y", "yaxis")] = axis(
            "Lead II (mV)", domain=[0.57, 1] if index == 0 else [0, 0.43], range=[-0.45, 1.35]
        )
    return chart(
        traces,
        320,
        xaxis=axis("Time (s)", range=[0, 3], anchor="y2"),
        shapes=shapes,
        annotations=notes,
        showlegend=False,
        **layout,
    )
