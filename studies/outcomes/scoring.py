"""The outcomes of each lane, on each glucose signal and in each part of the day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
from sim.trace import Trace
from studies.outcomes.metrics import column_totals, glucose_metrics

LANE_COLUMNS = ["arm", "patient", "group", "replicate"]
SIGNALS = ("plasma", "cgm")
WINDOWS = ("all", "day", "night")
NIGHT_ENDS_MIN = 360
CREDIBLE_MGDL = (40, 600)


class Outcome(NamedTuple):
    label: str
    unit: str
    meaning: str
    better: int = 0  # 1 if more is better, -1 if less is, 0 if neither


OUTCOMES = {
    "tir_pct": Outcome("In range", "%", "Time from 70 to 180 mg/dL (3.9 to 10 mmol/L)", 1),
    "titr_pct": Outcome("In tight range", "%", "Time from 70 to 140 mg/dL (3.9 to 7.8 mmol/L)", 1),
    "below_70_pct": Outcome("Below 70", "%", "Time below 70 mg/dL (3.9 mmol/L)", -1),
    "below_54_pct": Outcome("Below 54", "%", "Time below 54 mg/dL (3.0 mmol/L)", -1),
    "above_180_pct": Outcome("Above 180", "%", "Time above 180 mg/dL (10 mmol/L)", -1),
    "above_250_pct": Outcome("Above 250", "%", "Time above 250 mg/dL (13.9 mmol/L)", -1),
    "mean_mgdl": Outcome("Mean", "mg/dL", "Mean glucose"),
    "cv_pct": Outcome("CV", "%", "Coefficient of variation: sample SD over the mean", -1),
    "min_mgdl": Outcome("Lowest", "mg/dL", "The lowest glucose of a run"),
    "max_mgdl": Outcome("Highest", "mg/dL", "The highest glucose of a run"),
    "gmi_pct": Outcome("GMI", "%", "Glucose management indicator: HbA1c expected from the mean"),
    "gri": Outcome("GRI", "", "Glycaemia risk index, from 0 (best) to 100; lows weigh most", -1),
    "lbgi": Outcome("LBGI", "", "Low blood glucose index: mean risk from lows", -1),
    "hbgi": Outcome("HBGI", "", "High blood glucose index: mean risk from highs", -1),
    "hypo_events": Outcome("Hypo events", "per run", "At least 15 min below 70 mg/dL", -1),
    "hypo_54_events": Outcome("Level 2 hypos", "per run", "At least 15 min below 54 mg/dL", -1),
    "extended_hypo_events": Outcome("Long hypos", "per run", "Over 120 min below 70 mg/dL", -1),
    "hyper_events": Outcome("Hyper events", "per run", "At least 15 min above 180 mg/dL", -1),
    "hyper_250_events": Outcome("Level 2 hypers", "per run", "At least 15 min above 250 mg/dL", -1),
    "insulin_u_day": Outcome("Insulin", "U/day", "Basal and bolus insulin delivered"),
    "bolus_u_day": Outcome("Bolus insulin", "U/day", "Bolus insulin delivered"),
    "carbs_g_day": Outcome("Meals", "g/day", "Carbohydrate served in meals"),
    "rescue_g_day": Outcome("Rescue", "g/day", "Carbohydrate eaten to treat lows", -1),
    "alarm_pct": Outcome("Alarm on", "%", "Time for which the ECG detector signals a low"),
    "wakings": Outcome("Wakings", "per run", "Times that the alarm woke the patient", -1),
    "fallbacks": Outcome("Fallbacks", "per run", "Decisions in which a safe dose stood in", -1),
}
FORECAST_OUTCOMES = {
    "predictor_share_pct": Outcome(
        "Predictor's say",
        "%",
        "How much of the predictor's disagreement with its model the MPC followed",
    ),
    "forecast_rmse_30_mgdl": Outcome(
        "Error at half an hour",
        "mg/dL",
        "RMSE of the forecast against the reading 30 min later",
        -1,
    ),
    "forecast_rmse_60_mgdl": Outcome(
        "Error at an hour", "mg/dL", "RMSE of the forecast against the reading 60 min later", -1
    ),
}
OUTCOMES |= FORECAST_OUTCOMES
OUTCOMES["glucagon_ug_day"] = Outcome("Glucagon", "ug/day", "Glucagon dosed, or taken as a rescue")


def score(trace: Trace, lanes: pd.DataFrame) -> pd.DataFrame:
    """A row per lane, signal and window; `lanes` holds the columns that name each lane."""
    night = trace.minutes % MINUTES_PER_DAY < NIGHT_ENDS_MIN
    windows = dict(zip(WINDOWS, (np.ones_like(night), ~night, night), strict=True))
    metrics = {
        signal: glucose_metrics(trace[f"{signal}_mgdl"], trace.period_min, windows)
        for signal in SIGNALS
    }
    whole = metrics["plasma"]["all"]
    credible = (whole["min_mgdl"] >= CREDIBLE_MGDL[0]) & (whole["max_mgdl"] <= CREDIBLE_MGDL[1])
    amounts = {
        window: _amounts(trace, counts) | _forecasts(trace, counts)
        for window, counts in windows.items()
    }
    views = [(signal, window) for signal in SIGNALS for window in WINDOWS]
    scores = [metrics[signal][window] | amounts[window] for signal, window in views]
    table = lanes.take(np.tile(np.arange(len(lanes)), len(views))).reset_index(drop=True)
    labels = pd.DataFrame(views, columns=["signal", "window"])
    labels = labels.take(np.repeat(labels.index, len(lanes))).reset_index(drop=True)
    values = {name: np.concatenate([each[name] for each in scores]) for name in OUTCOMES}
    flags = {"flagged": np.tile(~credible, len(views))}
    return pd.concat([table, labels, pd.DataFrame(values | flags)], axis=1)


def _amounts(trace: Trace, counts: np.ndarray) -> dict[str, Floats]:
    days = trace.duration_min / MINUTES_PER_DAY
    names = ("basal_u", "bolus_u", "carbs_g", "rescue_g", "alarm", "wakings", "fallbacks")
    total = {name: column_totals(trace[name], counts) for name in names}
    given = trace.columns.get("glucagon_ug")
    glucagon_ug = np.zeros_like(total["basal_u"]) if given is None else column_totals(given, counts)
    return {
        "glucagon_ug_day": glucagon_ug / days,
        "insulin_u_day": (total["basal_u"] + total["bolus_u"]) / days,
        "bolus_u_day": total["bolus_u"] / days,
        "carbs_g_day": total["carbs_g"] / days,
        "rescue_g_day": total["rescue_g"] / days,
        "alarm_pct": 100 * total["alarm"] / (counts.sum() or np.nan),
        "wakings": total["wakings"],
        "fallbacks": total["fallbacks"],
    }


def _forecasts(trace: Trace, counts: np.ndarray) -> dict[str, Floats]:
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


def _known_mean(values: Floats, counts: np.ndarray) -> Floats:
    known = column_totals(~np.isnan(values) * 1.0, counts)
    return column_totals(np.nan_to_num(values), counts) / np.where(known > 0, known, np.nan)
