"""The outcomes of each lane, on each glucose signal and in each part of the day."""

from typing import Any

import numpy as np
import pandas as pd

from base.kernels.arrays import Bools, Floats
from base.settings.units import MINUTES_PER_DAY
from scenarios.outcomes import FORECAST_OUTCOMES
from scenarios.scoring import Scoring, Window
from sim.trace import SEVERE_LOWS, Trace
from studies.outcomes.metrics import column_totals, glucose_metrics

LANE_COLUMNS = ["arm", "patient", "group", "replicate"]
SIGNALS = ("plasma", "cgm")
CREDIBLE_MGDL = (40, 600)
OF_A_RUN = ["scored_days", "flagged"]
"""The columns after the outcomes: for how many days' worth of the window the signal has values;
and whether plasma glucose left `CREDIBLE_MGDL`."""


def score(trace: Trace, lanes: pd.DataFrame, scoring: Scoring) -> pd.DataFrame:
    """A row per lane, signal and window; `lanes` holds the columns that name each lane."""
    warm = (trace.minutes >= scoring.from_min)[:, None]
    days: Floats | float = (trace.duration_min - trace.minutes[warm[:, 0]][0]) / MINUTES_PER_DAY
    if trace.scored_from_min is not None:
        warm = warm & (trace.minutes[:, None] >= trace.scored_from_min)
        warm &= ~np.isnan(trace["plasma_mgdl"])
        days = np.maximum(warm.sum(axis=0), 1) * trace.period_min / MINUTES_PER_DAY
    windows = {name: warm & rows_of(each, trace) for name, each in scoring.every_window.items()}
    metrics = {
        signal: glucose_metrics(trace[f"{signal}_mgdl"], trace.period_min, windows)
        for signal in SIGNALS
    }
    whole = metrics["plasma"]["all"]
    credible = (whole["min_mgdl"] >= CREDIBLE_MGDL[0]) & (whole["max_mgdl"] <= CREDIBLE_MGDL[1])
    has_value = {signal: ~np.isnan(trace[f"{signal}_mgdl"]) for signal in SIGNALS}
    amounts = {
        window: _amounts(trace, counts, days)
        | _forecasts(trace, counts)
        | extremes(whole["min_mgdl"], whole["max_mgdl"])
        | {"sensor_active_pct": _share_pct(has_value["cgm"], counts)}
        for window, counts in windows.items()
    }
    views = [(signal, window) for signal in SIGNALS for window in windows]
    for signal in SIGNALS:
        glucose_mgdl = trace[f"{signal}_mgdl"]
        for window, each in scoring.every_window.items():
            hours = warm & rows_of(each.model_copy(update={"after_meals_min": None}), trace)
            scored_min = _count(has_value[signal], hours) * trace.period_min
            metrics[signal][window]["scored_days"] = scored_min / each.daily_min
        for name, (low, high) in ((k, each.limits_mgdl) for k, each in scoring.ranges.items()):
            within = (low <= glucose_mgdl) & (glucose_mgdl <= high)
            for window, counts in windows.items():
                metrics[signal][window][f"{name}_pct"] = _share_pct(
                    within, counts & has_value[signal]
                )
    scores = [metrics[signal][window] | amounts[window] for signal, window in views]
    table = lanes.take(np.tile(np.arange(len(lanes)), len(views))).reset_index(drop=True)
    labels = pd.DataFrame(views, columns=["signal", "window"])
    labels = labels.take(np.repeat(labels.index, len(lanes))).reset_index(drop=True)
    names = [*scoring.outcomes, "scored_days"]
    values = {name: np.concatenate([each[name] for each in scores]) for name in names}
    flags = {"flagged": np.tile(~credible, len(views))}
    return pd.concat([table, labels, pd.DataFrame(values | flags)], axis=1)


def extremes(lowest_mgdl: Any, highest_mgdl: Any) -> dict[str, Floats]:
    """From the plasma glucose of whole runs."""
    return {
        "under_40_runs_pct": 100.0 * (lowest_mgdl < CREDIBLE_MGDL[0]),
        "over_600_runs_pct": 100.0 * (highest_mgdl > CREDIBLE_MGDL[1]),
    }


def _count(marked: Bools, counts: Bools) -> Floats:
    return column_totals(marked.view(np.uint8), counts)


def _share_pct(marked: Bools, counts: Bools) -> Floats:
    rows = counts.sum(axis=0)
    return 100 * _count(marked, counts) / np.where(rows > 0, rows, np.nan)


def rows_of(window: Window, trace: Trace) -> Bools:
    """Shaped (rows, 1), or (rows, lanes) where it depends on the lane's meals."""
    clock_min = (trace.minutes + trace.start_min)[:, None]
    counts = np.ones(clock_min.shape, dtype=bool)
    if window.from_min is not None and window.to_min is not None:
        length_min = (window.to_min - window.from_min) % MINUTES_PER_DAY
        counts &= (clock_min - window.from_min) % MINUTES_PER_DAY < length_min
    if window.days:
        counts &= np.isin(clock_min // MINUTES_PER_DAY + 1, window.days)
    if window.after_meals_min:
        last_meal_min = np.maximum.accumulate(np.where(trace.meal_starts, clock_min, -np.inf))
        counts = counts & (clock_min - last_meal_min < window.after_meals_min)
    return counts


def _amounts(trace: Trace, counts: Bools, days: Floats | float) -> dict[str, Floats]:
    rows = counts.sum(axis=0)
    names = ("basal_u", "bolus_u", "carbs_g", "rescue_g", "alarm", "wakings", "fallbacks")
    total = {name: column_totals(trace[name], counts) for name in names}
    given = trace.columns.get("glucagon_ug")
    glucagon_ug = np.zeros_like(total["basal_u"]) if given is None else column_totals(given, counts)
    helped = trace.columns.get(SEVERE_LOWS)
    return {
        "severe_events": glucagon_ug * np.nan if helped is None else column_totals(helped, counts),
        "glucagon_ug_day": glucagon_ug / days,
        "insulin_u_day": (total["basal_u"] + total["bolus_u"]) / days,
        "bolus_u_day": total["bolus_u"] / days,
        "carbs_g_day": total["carbs_g"] / days,
        "rescue_g_day": total["rescue_g"] / days,
        "alarm_pct": 100 * total["alarm"] / np.where(rows > 0, rows, np.nan),
        "wakings": total["wakings"],
        "fallbacks": total["fallbacks"],
    }


def _forecasts(trace: Trace, counts: Bools) -> dict[str, Floats]:
    """The forecast is the predictor's, or without one the model's. It cannot know of the food and
    insulin that came after it, which so count as error."""
    if "predictor_share_pct" not in trace.columns:
        return dict.fromkeys(FORECAST_OUTCOMES, np.full(trace["cgm_mgdl"].shape[1], np.nan))
    found = {"predictor_share_pct": _known_mean(trace["predictor_share_pct"], counts)}
    for ahead_min in (30, 60):
        later_mgdl = trace["cgm_mgdl"][round(ahead_min / trace.period_min) :]
        errors_mgdl = trace[f"on_basal_{ahead_min}_mgdl"][: len(later_mgdl)] - later_mgdl
        mean_square = _known_mean(errors_mgdl**2, counts[: len(later_mgdl)])
        found[f"forecast_rmse_{ahead_min}_mgdl"] = np.sqrt(mean_square)
    return found


def _known_mean(values: Floats, counts: Bools) -> Floats:
    known = column_totals(~np.isnan(values) * 1.0, counts)
    return column_totals(np.nan_to_num(values), counts) / np.where(known > 0, known, np.nan)
