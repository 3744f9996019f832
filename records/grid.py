"""From a table of times, readings and amounts to a history on the five-minute grid."""

import numpy as np
import pandas as pd

from base.errors import InputError
from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
from sim.history import STEP_MIN, STEPS_PER_DAY, History
from sim.trace import PUMP_LOG

LONGEST_RECORD_YEARS = 20
_LATE_INJECTION_STEPS = 6 * 60 // STEP_MIN
_SLACK_STEPS = 1e-6  # for rounding


def on_grid(record: pd.DataFrame) -> tuple[History, pd.Index]:
    """The history of a record or of one run's trace, and the time of each of its rows.

    Nothing is labelled earlier than it was known: a reading goes to the first row at or after it,
    and an amount to the first row whose reading comes after it.
    """
    minutes, origin = minutes_of(record)
    clock_min = record.attrs.get("start_min", 0)  # of a study's trace
    order = np.argsort(minutes, kind="stable")
    minutes, record = minutes[order], _as_the_device_knew(record.iloc[order])
    cgm_mgdl = record["cgm_mgdl"].to_numpy(dtype=float)
    read = np.isfinite(cgm_mgdl)
    if not read.any():
        raise InputError("the record holds no glucose readings")
    if np.median(cgm_mgdl[read]) < 20:
        raise InputError("`cgm_mgdl` looks like mmol/L; multiply it by 18.016, or use read_record")
    start_min = _first_row_min(minutes[read])
    rows = np.ceil((minutes[read] - start_min) / STEP_MIN - _SLACK_STEPS).astype(int)
    if rows[-1] * STEP_MIN > LONGEST_RECORD_YEARS * 366 * MINUTES_PER_DAY:
        raise InputError(
            f"the record spans more than {LONGEST_RECORD_YEARS} years; check its dates"
        )
    grid_min = start_min + STEP_MIN * np.arange(rows[-1] + 1)

    newest = np.append(np.diff(rows) > 0, True)
    readings_mgdl, known_at_min = np.full(len(grid_min), np.nan), grid_min.copy()
    readings_mgdl[rows[newest]] = cgm_mgdl[read][newest]
    known_at_min[rows[newest]] = minutes[read][newest]
    row_of = np.searchsorted(known_at_min, minutes, side="right")
    within = (row_of < len(grid_min)) & (minutes >= grid_min[0] - STEP_MIN)

    def gathered(name: str) -> Floats:
        amounts = record[name].to_numpy(dtype=float) if name in record else np.zeros(len(record))
        total = np.bincount(row_of[within], np.nan_to_num(amounts[within]), len(grid_min))
        return total.astype(float)

    history = History(
        readings_mgdl,
        gathered("carbs_g"),
        gathered("bolus_u"),
        _basal_u(record, minutes, grid_min),
        (grid_min + clock_min) % MINUTES_PER_DAY,
    )
    if origin is None:
        return history, pd.Index(np.ceil(grid_min).astype(int), name="minute")
    return history, pd.Index(
        origin + pd.to_timedelta(grid_min, unit="min").round("ms"), name="time"
    )


def _as_the_device_knew(record: pd.DataFrame) -> pd.DataFrame:
    """A trace also holds the food and insulin that reached the body, which no device sees."""
    seen = {"announced_g": "carbs_g"} | PUMP_LOG
    return record.assign(**{true: record[known] for known, true in seen.items() if known in record})


def _first_row_min(read_at_min: Floats) -> float:
    """The grid has the phase at which readings wait least for their row."""
    phases_min = np.sort(read_at_min.round(6) % STEP_MIN)
    later = len(phases_min) - np.searchsorted(phases_min, phases_min, side="right")
    phase_min = phases_min[np.argmin(len(phases_min) * phases_min + STEP_MIN * later)]
    return phase_min + STEP_MIN * np.ceil((read_at_min[0] - phase_min) / STEP_MIN - _SLACK_STEPS)


def minutes_of(record: pd.DataFrame) -> tuple[Floats, pd.Timestamp | None]:
    """Minutes since the first midnight, and that midnight if the record has dates."""
    if "cgm_mgdl" not in record or not ("time" in record or "minute" in record):
        raise InputError("a record needs the columns `time` (or `minute`) and `cgm_mgdl`")
    for name in ("arm", "patient", "replicate"):
        if name in record and record[name].nunique() > 1:
            raise InputError(f"the table holds more than one {name}; select one")
    if "time" not in record:
        return record["minute"].to_numpy(dtype=float), None
    times = pd.to_datetime(record["time"])
    origin = times.min().normalize()
    return (times - origin).dt.total_seconds().to_numpy() / 60, origin


def _basal_u(record: pd.DataFrame, minutes: Floats, grid_min: Floats) -> Floats:
    """Basal runs evenly until the next reading or amount, and a long-acting dose over 24 hours.

    Where the rate is unknown it is the mean of those known so far, or before any the first.
    """
    basal_u = np.zeros(len(grid_min))
    if "basal_u" not in record:
        return basal_u
    injected_u, marks_min, rates = _basal_rates(record, minutes)
    if len(spans_min := np.diff(marks_min)):
        known_min = pd.Series(spans_min).where(rates.notna())
        mean_u_min = ((rates * known_min).cumsum() / known_min.cumsum()).ffill()
        rate_u_min = rates.fillna(mean_u_min).bfill().fillna(0).to_numpy()
        so_far_u = np.interp(grid_min, marks_min, np.append(0, np.cumsum(rate_u_min * spans_min)))
        basal_u = np.diff(so_far_u, prepend=so_far_u[0] - rate_u_min[0] * STEP_MIN).clip(0)
    _add_long_acting(basal_u, injected_u, minutes - grid_min[0] + STEP_MIN)
    return basal_u


def basal_by_row(record: pd.DataFrame, minutes: Floats, grid_min: Floats) -> Floats:
    """The same from each row to the next, and NaN where it is unknown."""
    injected_u, marks_min, rates = _basal_rates(record, minutes)
    if len(marks_min) > 1:  # the last amount lasts as long as the one before it
        last_u = (record["basal_u"] - injected_u)[minutes == marks_min[-1]].sum(min_count=1)
        last_min = max(marks_min[-1] - marks_min[-2], STEP_MIN)
        rates[len(rates)], marks_min = (
            last_u / last_min,
            np.append(marks_min, marks_min[-1] + last_min),
        )
    edges_min, spans_min = np.append(grid_min, grid_min[-1] + STEP_MIN), np.diff(marks_min)
    known_min, pumped_u = (
        np.diff(np.interp(edges_min, marks_min, np.append(0, np.cumsum(spans_min * each))))
        for each in (rates.notna(), rates.fillna(0))
    )
    depot_u = np.zeros(len(grid_min))
    _add_long_acting(depot_u, injected_u, minutes - grid_min[0])
    basal_u = depot_u + pumped_u.clip(0) * STEP_MIN / np.maximum(known_min, 1)
    if injected_u.sum() > pumped_u.sum():  # injections are not a day apart to the minute
        covered = np.convolve(depot_u > 0, np.ones(_LATE_INJECTION_STEPS))[: len(depot_u)] > 0
        return np.where(covered, basal_u, np.nan)
    return np.where((known_min >= 1) | (depot_u > 0), basal_u, np.nan)


def _basal_rates(record: pd.DataFrame, minutes: Floats) -> tuple[Floats, Floats, pd.Series]:
    """The long-acting doses; and the minutes between which the pump had each rate, in U/min."""
    injected_u = record.get("long_acting_u", pd.Series(0.0, record.index)).fillna(0).to_numpy()
    blank = record.drop(columns=["time", "minute"], errors="ignore").isna().all(axis=1)
    marks = (record[["basal_u", "cgm_mgdl"]].notna().any(axis=1) | blank).to_numpy()
    spans_min = np.diff(minutes[marks])
    pumped_u = (record["basal_u"].to_numpy(dtype=float) - injected_u)[marks][:-1]
    return (
        injected_u,
        minutes[marks],
        pd.Series(pumped_u / np.where(spans_min > 0, spans_min, np.nan)),
    )


def _add_long_acting(basal_u: Floats, injected_u: Floats, minutes: Floats) -> None:
    for index in np.flatnonzero(injected_u):
        first = int(minutes[index] // STEP_MIN)
        basal_u[max(first, 0) : max(first + STEPS_PER_DAY, 0)] += injected_u[index] / STEPS_PER_DAY
