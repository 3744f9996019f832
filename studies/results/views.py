"""Summaries of a study that the dashboard draws."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sim.risk import symmetrised
from sim.trace import Trace
from studies.outcomes.scoring import rows_of
from studies.results.study import Study

SMALL_SAY_PCT = 75
PROFILE_PATIENTS = 66
_PROFILE_ROWS = 1_500_000
_PROFILE_STEP_MIN = 30
_OF_LOWS = ("below", "under", "hypo", "lbgi", "min_", "rescue", "glucagon", "alarm", "wakings")
_OF_HIGHS = ("above", "over_", "hyper", "hbgi", "max_")
CVGA_ZONES = (("A", "lower B", "lower C"), ("upper B", "B", "lower D"), ("upper C", "upper D", "E"))


def bands(summary: pd.DataFrame) -> pd.DataFrame:
    """Time in the five consensus ranges, which do not overlap, from lowest to highest."""
    return pd.DataFrame(
        {
            "very low": summary["below_54_pct"],
            "low": summary["below_70_pct"] - summary["below_54_pct"],
            "in range": summary["tir_pct"],
            "high": summary["above_180_pct"] - summary["above_250_pct"],
            "very high": summary["above_250_pct"],
        }
    )


def cvga_zones(outcomes: pd.DataFrame) -> pd.Series:
    """Each run's zone in the grid of Magni et al. 2008, by its true lowest and highest glucose."""
    row = (outcomes["max_mgdl"] >= 180).astype(int) + (outcomes["max_mgdl"] >= 300)
    column = (outcomes["min_mgdl"] <= 90).astype(int) + (outcomes["min_mgdl"] <= 70)
    return pd.Series(np.array(CVGA_ZONES)[row, column], outcomes.index).where(
        outcomes["min_mgdl"].notna()
    )


def daily_profiles(study: Study, signal: str, patients: list[str]) -> tuple[pd.DataFrame, int]:
    """Percentiles of glucose by arm and half hour, and how many of `patients` they rest on.

    In a large study only the first few patients' traces are read.
    """
    rows_each = len(study.arms) * study.scenario["replicates"] * study.duration_min / 5
    chosen = patients[: int(np.clip(_PROFILE_ROWS // rows_each, 1, PROFILE_PATIENTS))]
    traces = study.traces_of(chosen, ["arm", "patient", "minute", f"{signal}_mgdl"])
    codes, names = traces.pop("patient").factorize()
    traces = traces[traces["minute"] >= np.array([*map(study.scored_from_min, names)])[codes]]
    hour = (
        ((traces["minute"] + study.start_min) % 1440 // _PROFILE_STEP_MIN + 0.5)
        * _PROFILE_STEP_MIN
        / 60
    )
    grouped = traces[f"{signal}_mgdl"].groupby([traces["arm"], hour.rename("hour")], sort=False)
    return grouped.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack().sort_index(), len(chosen)


def worst_moment(
    study: Study,
    patient: str,
    arm: str,
    outcome: str,
    signal: str,
    window: str,
    given: int | None = None,
) -> tuple[int, int]:
    """The `given` replicate or the worst in `outcome`, and a minute of it within the window: the
    lowest glucose for an outcome of lows, the highest for one of highs, and else the riskiest."""
    runs = study.select(signal=signal, window=window).query("patient == @patient and arm == @arm")
    sign = -1 if outcome == "min_mgdl" else -study.scoring.outcomes[outcome].better or 1
    replicate = int(runs["replicate"].iloc[(sign * runs[outcome]).fillna(-np.inf).argmax()])
    replicate = replicate if given is None else given
    if not study.scenario["traces"]:
        return replicate, 0
    own = study.trace(patient, replicate).query("arm == @arm")
    minutes, glucose_mgdl = own["minute"].to_numpy(), own[f"{signal}_mgdl"].to_numpy()
    period_min = int(np.diff(minutes, append=study.duration_min)[0])
    trace = Trace(1, study.duration_min, period_min, study.start_min)
    trace.meal_starts[:, 0] = own["carbs_g"].diff().fillna(own["carbs_g"]) > 1e-9
    scored = rows_of(study.scoring.every_window[window], trace)[:, 0]
    scored &= (minutes >= study.scored_from_min(patient)) & ~np.isnan(glucose_mgdl)
    if any(word in outcome for word in _OF_LOWS):
        badness = -glucose_mgdl
    elif any(word in outcome for word in _OF_HIGHS):
        badness = glucose_mgdl
    else:
        badness = np.abs(symmetrised(glucose_mgdl))
    return replicate, int(minutes[np.where(scored, badness, -np.inf).argmax()])


def forecasts_in_the_loop(summary: pd.DataFrame) -> pd.DataFrame:
    """The arms that forecast, if any of them has a predictor."""
    has_predictor = summary["predictor_share_pct"].notna()
    return summary[has_predictor | (summary["forecast_rmse_30_mgdl"].notna() & has_predictor.any())]


def small_say_warning(summary: pd.DataFrame, arms: dict[str, Any]) -> str:
    """Empty unless a predictor has too little say for its arm to tell how good it is."""
    quiet_pct = summary["predictor_share_pct"].loc[lambda share_pct: share_pct < SMALL_SAY_PCT]
    if quiet_pct.empty:
        return ""
    where = ", ".join(f"{arm} ({share_pct:.0f}%)" for arm, share_pct in quiet_pct.items())
    remedy = (
        "Set `led_by: predictor` to let it decide the dose."
        if any(arms[arm].get("led_by") == "model" for arm in quiet_pct.index)
        else "Even with `led_by: predictor`, the model stands in where there is no forecast."
    )
    return f"The predictor had little say in {where}, so the outcomes tell little of it. {remedy}"


def worth_showing(names: Iterable[str], table: pd.DataFrame) -> list[str]:
    """Most studies have no glucagon, and need no column for it."""
    return [name for name in names if name != "glucagon_ug_day" or table[name].any()]


def arms_described(study: Study) -> pd.DataFrame:
    """From the manifest alone, since a controller's code is not to be loaded."""

    def name(setting: Any) -> str:
        if not isinstance(setting, dict):
            return str(setting)
        return str(setting.get("model", ""))

    rows, scenario = [], study.scenario
    for arm, own in scenario["arms"].items():
        changes = own.get("with", {})
        extras = [name(own.get(key, "none")) for key in ("predictor", "detector")]
        extras += ["glucagon"] * (own.get("glucagon") is True)
        layers = own.get("layers")
        if isinstance(layers, list) and all(isinstance(each, dict) for each in layers):
            extras += map(name, layers)
        row = {
            "Arm": arm,
            "Controller": " + ".join([own["controller"], *(e for e in extras if e != "none")]),
            "Body": name(changes.get("model", {})) or name(scenario["model"]),
            "Insulin": changes.get("insulin", scenario.get("insulin", "standard")),
            "Therapy": changes.get("therapy", scenario.get("therapy", "table")),
        }
        others = [key for key in changes if key not in ("model", "insulin", "therapy")]
        rows.append(row | dict(study.wording.of_arms) | {"Also differs in": ", ".join(others)})
    return pd.DataFrame(rows)
