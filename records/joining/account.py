"""What an import ends with: the span, the coverage and the amounts per day."""

import numpy as np
import pandas as pd

from records.parsing.entries import Notes

_AMOUNTS = {"carbs_g": "g of carbohydrate", "bolus_u": "U of boluses", "basal_u": "U of basal"}
# The least for a typical day on which any is logged, and the most for any day.
_PLAUSIBLE_A_DAY = {"carbs_g": (15, 1200), "bolus_u": (0, 300), "basal_u": (0.5, 250)}
_LEAST_DAYS_TO_JUDGE, _LEAST_HOURS_OF_A_DAY = 3, 20
_LONGEST_PERIOD_MIN, _NEIGHBOURS = 30, 9


def give_account(record: pd.DataFrame, notes: Notes) -> None:
    readings = record.dropna(subset="cgm_mgdl")
    times, logged = readings["time"], [name for name in _AMOUNTS if record[name].count()]
    totals = [f"{record[name].sum():,.2f} {_AMOUNTS[name]}" for name in logged]
    notes.add(
        f"{len(times):,} readings from {times.iloc[0]} to {times.iloc[-1]}; "
        f"{', '.join(totals) or 'no insulin or carbohydrate'}"
    )
    if len(times) > 1:
        _describe_readings(readings, notes)
    by_day = record.groupby(record["time"].dt.normalize())
    per_day = []
    for name in logged:
        days = by_day[name].sum().loc[lambda total: total > 0]
        if len(days) > 2:  # a part of a day would pull the mean down
            days = days.drop(_part_days(record.dropna(subset=name)["time"]), errors="ignore")
        if len(days):
            per_day.append(f"{days.mean():,.1f} {_AMOUNTS[name]} ({len(days):,} d)")
            _judge(name, days, notes)
    if per_day:
        notes.add(f"per day, over the days with any: {', '.join(per_day)}")
    if record["bolus_u"].any() and not record["basal_u"].count():
        notes.add("there are boluses, but basal insulin is not recorded")


def _part_days(known: pd.Series) -> list[pd.Timestamp]:
    """The first and the last of the days on which an amount is known, unless they are whole."""
    by_day = known.groupby(known.dt.normalize())
    hours = (by_day.max() - by_day.min()).iloc[[0, -1]] / pd.Timedelta(hours=1)
    return list(hours.index[hours < _LEAST_HOURS_OF_A_DAY])


def cadence(gaps_min: pd.Series) -> tuple[float, float]:
    """From the gap before each reading: the usual period, and the share of time covered."""
    period_min, own_min = max(gaps_min.median(), 1), minutes_of_each(gaps_min)
    covered_min = gaps_min.where(gaps_min < 2 * own_min.clip(8), own_min).iloc[1:].sum()
    return period_min, covered_min / gaps_min.sum()


def minutes_of_each(gaps_min: pd.Series) -> pd.Series:
    """How long each reading stands for: the sensor's period about then, which no gap lengthens.
    Finger-sticks all count alike."""
    usual_min = gaps_min.median()
    if not usual_min <= _LONGEST_PERIOD_MIN:
        return pd.Series(np.nan_to_num(usual_min, nan=5.0), gaps_min.index)
    near_min = gaps_min.rolling(_NEIGHBOURS, center=True, min_periods=1).median()
    return near_min.round().clip(0.5, _LONGEST_PERIOD_MIN)


def _describe_readings(readings: pd.DataFrame, notes: Notes) -> None:
    gaps_min = readings["time"].diff().dt.total_seconds() / 60
    period_min, covered = cadence(gaps_min)
    mean_mgdl = np.average(readings["cgm_mgdl"], weights=minutes_of_each(gaps_min))
    notes.add(
        f"{gaps_min.sum() / 1440:,.1f} days, {covered:.0%} covered by "
        f"readings every "
        f"{period_min:.0f} min; mean {mean_mgdl:.0f} mg/dL"
    )
    if period_min > _LONGEST_PERIOD_MIN:
        notes.warn("readings so far apart are probably finger-sticks, and not a sensor's")
    steps_mgdl = readings["cgm_mgdl"].diff().where(gaps_min <= 5.5)
    zigzag = (
        (steps_mgdl * steps_mgdl.shift() < 0)
        & (steps_mgdl.abs() > 30)
        & (steps_mgdl.shift().abs() > 30)
    )
    if (crowded := zigzag.rolling(10).sum() >= 8).any():
        notes.warn(
            f"readings zigzag around {readings['time'][crowded].iloc[0]}, as if two people, "
            f"sensors or "
            "clocks were mixed"
        )


def _judge(name: str, days: pd.Series, notes: Notes) -> None:
    least, most = _PLAUSIBLE_A_DAY[name]
    if (days > most).any():
        notes.warn(
            f"{days.max():,.0f} {_AMOUNTS[name]} on {days.idxmax():%Y-%m-%d} is more than a "
            f"person could have; "
            "check the unit, and whether these are rates or running totals"
        )
    elif len(days) >= _LEAST_DAYS_TO_JUDGE and days.median() < least:
        advice = (
            "if these are servings, give --serving 10" if name == "carbs_g" else "check the unit"
        )
        notes.warn(
            f"{days.median():.2f} {_AMOUNTS[name]} a day is less than a person would have; {advice}"
        )
