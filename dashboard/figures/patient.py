"""Figures of one patient."""

from typing import Any

import numpy as np
import pandas as pd

from controllers.mpc.explanation import Explanation
from dashboard.style import (
    BAND_COLOURS,
    INK,
    MUTED,
    Figure,
    axis,
    chart,
    clock,
    colour,
    dash,
    glucose_axis,
    glucose_levels,
    guide,
    marker,
    plain,
    time_axis,
)
from records.ecg.files import Waveform
from sim.history import STEP_MIN
from sim.trace import INJECTED, MANUAL
from studies.outcomes.units import Units

MEAL = {"color": INK, "symbol": "triangle-up", "size": 9}
_SPANS = {
    "exercise_pct": ("exercise", "rgba(86,180,233,0.25)"),
    "sensor_fault": ("sensor fault", "rgba(120,120,120,0.18)"),
    "pump_fault": ("pump fault", "rgba(230,159,0,0.2)"),
    MANUAL: ("automation off", "rgba(204,121,167,0.2)"),
}


def timeline(
    trace: pd.DataFrame,
    arms: list[str],
    signal: str,
    units: Units,
    moment: tuple[str, int | None] | None = None,
) -> Figure:
    """Glucose, food and insulin of every arm on one time axis. `moment` is an arm and a minute."""
    optional = "glucagon_ug", INJECTED, MANUAL
    trace = trace.assign(**{name: trace.get(name, 0.0) for name in optional})
    focus, minute = moment or (None, None)
    traces = [
        each
        | {"name": plain(arm), "legendgroup": str(index), "legendrank": index}
        | {"customdata": [arm] * len(each["x"]), "opacity": 1 if focus in (None, arm) else 0.55}
        for index, arm in sorted(enumerate(arms), key=lambda pair: pair[1] == focus)
        for each in _arm(trace[trace["arm"] == arm], index, signal, units, arm == focus)
    ]
    eaten = trace[trace["arm"] == (focus or arms[0])]
    traces.append({"name": "meal"} | dots(eaten, "carbs_g", "y2", MEAL, "%{y:.0f} g"))
    for column, name, symbol in (
        ("rescue_g", "rescue", "cross"),
        ("alarm", "ECG alarm", "circle-open"),
        (INJECTED, "long-acting", "diamond-open"),
    ):
        if trace[column].any():
            traces.append(_key(name, {"symbol": symbol, "color": INK}))
    shapes = glucose_levels(units)
    for column, (name, fill) in _SPANS.items():
        active = trace.groupby("minute")[column].max() > 0
        changes = np.flatnonzero(np.diff(active.astype(int), prepend=0, append=0))
        edges = np.append(active.index, active.index[-1])[changes]
        box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": fill}
        shapes += [box | {"x0": start, "x1": end} for start, end in edges.reshape(-1, 2).tolist()]
        traces += [_key(name, {"symbol": "square", "color": fill, "size": 14})] * bool(len(edges))
    if minute is not None:
        shapes.append(guide(minute, 0, minute, 1, yref="paper", layer="above", name="moment"))
    doses = ["Food (g)", "Bolus (U)", "Basal (U/h)"]
    doses += ["Glucagon<br>(ug)"] * bool(trace["glucagon_ug"].any())
    times = time_axis(trace["minute"].min(), trace["minute"].max() + 5, _start_min(trace))
    title = f"{'CGM' if signal == 'cgm' else 'Plasma'} glucose"
    return stacked(traces, times, glucose_axis(units, title), doses, shapes)


def stacked(
    traces: list[Figure], times: Figure, glucose: Figure, doses: list[str], shapes: list[Figure]
) -> Figure:
    """Glucose on top, and under it a low panel for each of `doses`, from `y2` on."""
    height, panel = 350 + 90 * len(doses), 1 / (3.3 + len(doses))
    layout = {"yaxis": glucose | {"domain": [panel * len(doses), 1]}}
    for index, title in enumerate(doses):
        bottom = panel * (len(doses) - 1 - index)
        own = axis(title, domain=[bottom, bottom + 0.8 * panel], rangemode="tozero", nticks=4)
        layout[f"yaxis{index + 2}"] = own
    times = times | {"anchor": "free", "position": 0}
    return chart(traces, height, xaxis=times, shapes=shapes, showlegend=True, **layout)


def _arm(own: pd.DataFrame, index: int, signal: str, units: Units, bold: bool) -> list[Figure]:
    minutes, look = own["minute"], {"color": colour(index), "width": 2.4 if bold else 1.4}
    look |= {"dash": "solid" if bold else dash(index)}
    glucose = (own[f"{signal}_mgdl"] * units.per_mgdl).round(2)
    curve = {
        "x": minutes.tolist(),
        "y": glucose.tolist(),
        "mode": "lines" if glucose.diff().notna().any() else "markers",
        "line": look,
        "text": [clock(each + _start_min(own)) for each in minutes],
        "hovertemplate": "%{text}: %{y:.1f}",
    }
    # Half-hour means: a pump's single pulses would hide the rate.
    period_min = minutes.diff().max() if len(own) > 1 else np.nan
    rate_u_h = own["basal_u"].groupby(minutes // 30 * 30).mean() * 60 / period_min
    basal = {
        "x": [*rate_u_h.index, rate_u_h.index[-1] + 30],
        "y": [*rate_u_h, rate_u_h.iloc[-1]],
        "yaxis": "y4",
        "mode": "lines",
        "line": look | {"shape": "hv"},
        "hovertemplate": "%{y:.2f} U/h",
    }
    alarms = {
        "x": minutes[own["alarm"]].tolist(),
        "y": glucose[own["alarm"]].tolist(),
        "mode": "markers",
        "marker": marker(index, 9) | {"symbol": "circle-open"},
        "hovertemplate": "ECG alarm",
    }
    rescue = marker(index, 8) | {"symbol": "cross"}
    injected = marker(index, 8) | {"symbol": "diamond-open"}
    others = [
        basal,
        alarms,
        dots(own, "bolus_u", "y3", marker(index, 6), "%{y:.2f} U"),
        dots(own, INJECTED, "y3", injected, "%{y:.1f} U long-acting"),
        dots(own, "rescue_g", "y2", rescue, "%{y:.0f} g of rescue"),
        dots(own, "glucagon_ug", "y5", marker(index, 6), "%{y:.0f} ug of glucagon"),
    ]
    return [curve, *(each | {"showlegend": False} for each in others if each["x"])]


def _start_min(trace: pd.DataFrame) -> int:
    return trace.attrs.get("start_min", 0)


def dots(own: pd.DataFrame, column: str, y: str, look: dict[str, Any], hover: str) -> Figure:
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
        "yaxis": glucose_axis(units),
    }
    return chart(traces, 320, shapes=glucose_levels(units), showlegend=True, **axes)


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
    return glucose_chart(traces, own["minute"].min(), own["minute"].max(), units, _start_min(own))


def decision(why: Explanation, own: pd.DataFrame, index: int, units: Units) -> Figure:
    ahead = why.forecast
    near = own[own["minute"].between(why.minute - 120, ahead["minute"].max())]
    minutes = [why.minute, *ahead["minute"]]
    traces = [
        line("what happened", near["minute"], near["plasma_mgdl"], units, color=INK, width=1.5)
    ]
    look: dict[str, Any]
    for column, name, look in (
        ("on_basal_mgdl", "on basal alone", {"color": MUTED, "dash": "dot"}),
        ("planned_mgdl", "with the plan", {"color": colour(index), "width": 2.5}),
        ("cautious_mgdl", "cautious", {"color": colour(index), "dash": "dash"}),
    ):
        traces.append(line(name, minutes, [why.estimate_mgdl, *ahead[column]], units, **look))
    floor = f"floor, {units.level(why.floor_mgdl)}"
    ends, look = [why.minute, minutes[-1]], {"color": BAND_COLOURS["very low"], "dash": "dashdot"}
    traces.append(line(floor, ends, [why.floor_mgdl] * 2, units, **look))
    figure = glucose_chart(traces, max(why.minute - 120, 0), minutes[-1], units, _start_min(own))
    # After a meal, the forecast on basal alone would squeeze the floor out of sight.
    shown_mgdl = np.r_[near["plasma_mgdl"], ahead["planned_mgdl"], ahead["cautious_mgdl"]]
    ends_mgdl = min(np.nanmin(shown_mgdl) - 5, 45), max(np.nanmax(shown_mgdl) + 20, 220)
    figure["layout"]["yaxis"]["range"] = [end * units.per_mgdl for end in ends_mgdl]
    return figure


def dose_curves(why: Explanation, curves: pd.DataFrame, index: int, units: Units) -> Figure:
    """The dose against glucose, and beside it against insulin on board."""
    given_u, traces = why.bolus_u + why.basal_u_h * STEP_MIN / 60, []
    for x, cause, dose, now, scale in (
        ("x", "glucose_mgdl", "at_glucose_u", why.estimate_mgdl, units.per_mgdl),
        ("x2", "on_board_u", "at_on_board_u", why.insulin_on_board_u, 1.0),
    ):
        shared = {"xaxis": x, "showlegend": x == "x", "hovertemplate": "%{x:.3~g}: %{y:.2f} U"}
        asked = {
            "x": (scale * curves[cause]).round(2).tolist(),
            "y": curves[dose].round(4).tolist(),
        }
        asked |= {"name": "asked for", "mode": "lines", "line": {"color": colour(index)}}
        given = {"x": [scale * now], "y": [given_u], "name": "given", "mode": "markers"}
        traces += [asked | shared, given | shared | {"marker": {"color": INK, "size": 10}}]
    return chart(
        traces,
        320,
        xaxis=axis(f"Reading ({units.name})", domain=[0, 0.47]),
        xaxis2=axis("Insulin on board (U)", domain=[0.53, 1], anchor="y"),
        yaxis=axis(f"Insulin in these {STEP_MIN} min (U)", rangemode="tozero"),
        hovermode="closest",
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
