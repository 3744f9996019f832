"""A record as whole days of five-minute rows, and which of them can carry a twin."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from base.errors import InputError
from base.kernels.arrays import Bools, Floats
from base.settings.units import MINUTES_PER_DAY
from records.grid import basal_by_row, minutes_of
from sim.bodies.twin.twin import LEAST_DAYS, complete_days, lacks_boluses, near, stretches
from sim.history import STEP_MIN, STEPS_PER_DAY

_LONGEST_BRIDGED_MIN = 30
_MOST_DAYS = 3 * 366
_USUAL_U_KG = 0.55
_USUAL_AGE_YEARS = 40.0


class Days(NamedTuple):
    first_midnight: pd.Timestamp
    cgm_mgdl: Floats
    carbs_g: Floats
    bolus_u: Floats
    basal_u: Floats
    has_readings: Bools
    has_doses: Bools
    basal_known: Bools

    @property
    def watched(self) -> Bools:
        return self.has_readings & self.has_doses

    @property
    def complete(self) -> Bools:
        """By row."""
        days = complete_days(self.watched, self.basal_known).repeat(STEPS_PER_DAY)
        return np.append(days, np.zeros(len(self.cgm_mgdl) - len(days), dtype=bool))

    @property
    def daily_u(self) -> float:
        return STEPS_PER_DAY * float((self.basal_u + self.bolus_u)[self.complete].mean())

    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first_midnight, periods=len(self.cgm_mgdl), freq="5min")

    def settings(self) -> dict[str, float]:
        """A record holds none, so these are what its amounts imply."""
        complete, daily_u = self.complete, self.daily_u
        meal_u = self.bolus_u[complete & near(self.carbs_g)].sum()
        bolused_g = self.carbs_g[complete & near(self.bolus_u)]
        ratio_g_u = bolused_g.sum() / meal_u if np.count_nonzero(bolused_g) >= 5 else 450 / daily_u
        return {
            "basal": max(60 / STEP_MIN * float(self.basal_u[complete].mean()), 0.01),
            "CR": float(np.clip(ratio_g_u, 1, 200)),
            "CF": min(1700 / daily_u, 600),
            "TDI": daily_u,
            "BW": float(np.clip(daily_u / _USUAL_U_KG, 20, 130)),
            "age": _USUAL_AGE_YEARS,
        }

    def left_out(self) -> pd.DataFrame:
        """The stretches that the fit does not use, or that no run scores."""
        reasons = {
            "no readings: never scored": ~self.has_readings & self.has_doses,
            "no insulin, or no bolus, recorded: never scored": ~self.has_doses,
            "basal not recorded: the usual rate stands in": self.watched & ~self.basal_known,
        }
        step, first = pd.Timedelta(minutes=STEP_MIN), self.first_midnight
        found = [
            (first + rows.start * step, first + rows.stop * step, reason)
            for reason, chosen in reasons.items()
            for rows in stretches(chosen)
            if len(rows) * STEP_MIN >= _LONGEST_BRIDGED_MIN
        ]
        return pd.DataFrame(sorted(found), columns=["from", "to", "reason"])


def lay_out(record: pd.DataFrame) -> Days:
    """From the first midnight of a day with readings and insulin. Refuses what is too little."""
    if "time" not in record:
        raise InputError("a twin needs a record with the column `time`")
    record = record.sort_values("time", kind="stable")
    minutes, origin = minutes_of(record)
    assert origin is not None
    cgm_mgdl = record["cgm_mgdl"].to_numpy(dtype=float)
    read_min, cgm_mgdl = minutes[cgm_mgdl > 0], cgm_mgdl[cgm_mgdl > 0]
    _require_doses(record, read_min)
    if read_min[-1] - read_min[0] > _MOST_DAYS * MINUTES_PER_DAY:
        raise InputError(f"it spans more than {_MOST_DAYS:,} days; export a shorter part")
    # A first reading by 00:05 counts as that of midnight.
    first_day = int(np.ceil((read_min[0] - STEP_MIN) / MINUTES_PER_DAY))
    grid_min = np.arange(first_day * MINUTES_PER_DAY, read_min[-1] + STEP_MIN / 2, STEP_MIN)
    count = len(grid_min)
    if count < LEAST_DAYS * STEPS_PER_DAY - 3:
        raise InputError(
            f"it is too short: {count / STEPS_PER_DAY:.1f} days from its first midnight, where a "
            f"twin needs {LEAST_DAYS}, and two weeks are better"
        )
    grid_min = grid_min[0] + STEP_MIN * np.arange(-(-count // STEPS_PER_DAY) * STEPS_PER_DAY)
    count = len(grid_min)

    def by_row(at_min: Floats, amounts: Floats) -> Floats:
        rows = ((at_min - grid_min[0]) // STEP_MIN).astype(int)
        within = (rows >= 0) & (rows < count)
        return np.bincount(rows[within], amounts[within], count).astype(float)

    nearest_min = np.maximum(read_min + STEP_MIN / 2, grid_min[0] * (read_min >= grid_min[0]))
    with np.errstate(invalid="ignore"):
        readings_mgdl = by_row(nearest_min, cgm_mgdl) / by_row(nearest_min, np.ones(len(cgm_mgdl)))
    has_readings = ~np.isnan(readings_mgdl)
    for gap in stretches(~has_readings):
        has_readings[gap.start : gap.stop] = (len(gap) + 1) * STEP_MIN <= _LONGEST_BRIDGED_MIN
    carbs_g, bolus_u = (
        by_row(minutes, record.get(name, 0 * record["cgm_mgdl"]).fillna(0).to_numpy(dtype=float))
        for name in ("carbs_g", "bolus_u")
    )
    basal_u = basal_by_row(record, minutes, grid_min)
    known = ~np.isnan(basal_u)
    by_day = (-1, STEPS_PER_DAY)
    dosed = (known.reshape(by_day).mean(axis=1) > 0.5) | bolus_u.reshape(by_day).any(axis=1)
    has_doses = dosed.repeat(STEPS_PER_DAY) & ~lacks_boluses(bolus_u)
    basal_u[~known] = basal_u[known].mean() if known.any() else 0.0

    usable = np.flatnonzero((has_readings & has_doses).reshape(by_day).any(axis=1))
    kept = (
        slice(usable[0] * STEPS_PER_DAY, (usable[-1] + 1) * STEPS_PER_DAY)
        if len(usable)
        else slice(0, 0)
    )
    columns = readings_mgdl, carbs_g * has_doses, bolus_u, basal_u, has_readings, has_doses, known
    midnight = origin + pd.Timedelta(days=first_day + kept.start // STEPS_PER_DAY)
    days = Days._make([midnight, *(column[kept] for column in columns)])
    _require_enough(days)
    return days


def _require_doses(record: pd.DataFrame, read_min: Floats) -> None:
    if not len(read_min):
        raise InputError("it holds no glucose readings")
    basal, boluses = (
        name in record and (record[name] > 0).any() for name in ("basal_u", "bolus_u")
    )
    if not basal:
        lacks = "no basal insulin (pump rates or long-acting doses)" if boluses else "no insulin"
        raise InputError(f"it holds {lacks}, and a twin learns from the doses")


def _require_enough(days: Days) -> None:
    if (count := int(days.complete.sum()) // STEPS_PER_DAY) < LEAST_DAYS:
        raise InputError(
            f"it is too short: {count} day(s) have both readings and all insulin, where a twin "
            f"needs {LEAST_DAYS}, and two weeks are better"
        )
    if not 2 <= days.daily_u <= 400:
        raise InputError(f"it has {days.daily_u:.3g} U of insulin a day; check the units")
