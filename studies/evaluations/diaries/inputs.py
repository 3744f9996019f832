"""The 19 inputs that the paper's Table IV makes of a diary."""

from typing import Any

import numpy as np
import pandas as pd

from records.diaries import Diary

# The points at the start of each interval, during it, and at its end.
INTERVALS = {
    "morning": ("BB", "AB", "BL"),
    "afternoon": ("BL", "AL", "BD"),
    "evening": ("BD", "AD", "BS"),
    "night": ("BS", "NT", "BB"),
}
INPUTS = (
    "glucose during the interval",
    "short-acting insulin",
    "food",
    "exercise",
    "glucose at the start",
    "long-acting insulin, all the day before",
    "stress",
    "glucose at the start, the day before",
    "short-acting insulin, the day before",
    "food, the day before",
    "exercise, the day before",
    "glucose at the end, the day before",
    "glucose at the start of the previous interval",
    "short-acting insulin in the previous interval",
    "food in the previous interval",
    "exercise in the previous interval",
    "mean exercise, all the day before",
    "length of the interval",
    "summed squared exercise, all the day before",
)
_DAY, _TICK = pd.Timedelta(days=1), pd.Timedelta(seconds=1)
_WITH_READING = pd.Timedelta(minutes=30)  # what is logged this near a reading belongs to it


def interval_samples(diary: Diary, interval: str, *, at_start: bool) -> pd.DataFrame:
    """A row per day with both ends of the interval: the inputs, numbered from 1, and the truth.

    The forecast is made at the reading during the interval, or at its start if there is none or
    `at_start` is set. It uses what is logged up to 30 minutes later, and the time of the reading to
    be forecast. An input that the diary lacks is NaN.
    """
    readings = (
        diary.readings.drop_duplicates(["day", "point"])
        .set_index(["day", "point"])
        .to_dict("index")
    )
    logs = {
        kind: rows.set_index("time")["value"].sort_index()
        for kind, rows in diary.events.groupby("kind")
    }
    if "exercise" in logs:
        logs["squared exercise"] = logs["exercise"] ** 2

    def logged(kind: str, after: Any, until: Any, how: str = "sum") -> float:
        if kind not in logs or pd.isna(after) or pd.isna(until):
            return np.nan
        values = logs[kind].iloc[
            slice(*logs[kind].index.searchsorted([after, until], side="right"))
        ]
        return values.agg(how) if len(values) or how == "sum" else 1.0  # 1: no exercise, no stress

    def points(day: pd.Timestamp, name: str) -> list[tuple[Any, float]]:
        later = int(name == "night") * _DAY
        keys = zip((day, day + later, day + later), INTERVALS[name], strict=True)
        return [
            tuple(readings.get(key, {"time": pd.NaT, "level": np.nan}).values()) for key in keys
        ]

    def amounts(start: Any, until: Any) -> list[float]:
        after = start - _WITH_READING
        return [
            logged("short", after, until),
            logged("food", after, until),
            logged("exercise", after, until, "max"),
        ]

    names, rows = list(INTERVALS), []
    for day in sorted(days := set(diary.readings["day"])):
        (start, start_mgdl), (middle, middle_mgdl), (end, end_mgdl) = points(day, interval)
        if not (2 * _WITH_READING < end - start < _DAY):
            continue
        if at_start or not start < middle < end - _WITH_READING:
            middle, middle_mgdl = start, np.nan
        now = min(middle + _WITH_READING, end - _WITH_READING)
        (then, then_mgdl), _, (then_end, then_end_mgdl) = points(day - _DAY, interval)
        previous = names[names.index(interval) - 1]
        (before, before_mgdl), *_ = points(day - int(previous == "night") * _DAY, previous)
        # The paper's "past 24 hours" are the previous calendar day.
        yesterday = (day - _DAY - _TICK, day - _TICK) if day - _DAY in days else (pd.NaT, pd.NaT)
        values = [
            middle_mgdl,
            *amounts(start, now),
            start_mgdl,
            logged("long", *yesterday),
            logged("stress", start - _WITH_READING, now, "mean"),
            then_mgdl,
            *amounts(then, then_end - _WITH_READING),
            then_end_mgdl,
            before_mgdl,
            *amounts(before, start - _WITH_READING),
            logged("exercise", *yesterday, "mean"),
            (end - start).total_seconds() / 3600,
            logged("squared exercise", *yesterday),
        ]
        last_mgdl = start_mgdl if np.isnan(middle_mgdl) else middle_mgdl
        rows.append([day, (end - middle).total_seconds() / 60, last_mgdl, end_mgdl, *values])
    return pd.DataFrame(
        rows, columns=["day", "horizon_min", "last_mgdl", "true_mgdl", *range(1, 20)]
    )
