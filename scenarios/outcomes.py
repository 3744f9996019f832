"""What is reported of each run."""

from collections.abc import Mapping
from typing import NamedTuple

from base.errors import unknown


class Outcome(NamedTuple):
    label: str
    unit: str
    meaning: str
    better: int = 0  # 1 if more is better, -1 if less is, 0 if neither
    levels_mgdl: tuple[float, ...] = ()  # of a range of one's own, for its label


OUTCOMES = {
    "tir_pct": Outcome("In range", "%", "Time from 70 to 180 mg/dL (3.9 to 10 mmol/L)", 1),
    "titr_pct": Outcome("In tight range", "%", "Time from 70 to 140 mg/dL (3.9 to 7.8 mmol/L)", 1),
    "below_70_pct": Outcome("Below 70", "%", "Time below 70 mg/dL (3.9 mmol/L)", -1),
    "below_54_pct": Outcome("Below 54", "%", "Time below 54 mg/dL (3.0 mmol/L)", -1),
    "above_180_pct": Outcome("Above 180", "%", "Time above 180 mg/dL (10 mmol/L)", -1),
    "above_250_pct": Outcome("Above 250", "%", "Time above 250 mg/dL (13.9 mmol/L)", -1),
    "mean_mgdl": Outcome("Mean", "mg/dL", "Mean glucose", -1),
    "cv_pct": Outcome("CV", "%", "Coefficient of variation: sample SD over the mean", -1),
    "min_mgdl": Outcome("Lowest", "mg/dL", "The lowest glucose of a run"),
    "max_mgdl": Outcome("Highest", "mg/dL", "The highest glucose of a run"),
    "gmi_pct": Outcome(
        "GMI", "%", "Glucose management indicator: HbA1c expected from the mean", -1
    ),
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
OUTCOMES["sensor_active_pct"] = Outcome("Sensor active", "%", "Time with sensor readings", 1)
OUTCOMES["severe_events"] = Outcome(
    "Severe lows", "per run", "Lows in which somebody else had to help; it needs `help`", -1
)
OF_WHOLE_RUNS = {
    "under_40_runs_pct": Outcome(
        "Runs under 40", "%", "Runs in which plasma glucose went below 40 mg/dL (2.2 mmol/L)", -1
    ),
    "over_600_runs_pct": Outcome(
        "Runs over 600", "%", "Runs in which plasma glucose went above 600 mg/dL (33.3 mmol/L)", -1
    ),
}
"""These are the same on either signal and in every window."""
OUTCOMES |= OF_WHOLE_RUNS


def judged_outcome(name: object, outcomes: Mapping[str, Outcome] = OUTCOMES) -> str:
    """An outcome that can be better or worse, by its column's name with or without its unit."""
    judged = [key for key, outcome in outcomes.items() if outcome.better]
    for key in judged:
        if name in (key, key.removesuffix("_pct").removesuffix("_mgdl")):
            return key
    raise ValueError(unknown("outcome", name, judged))
