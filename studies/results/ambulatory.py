"""The numbers of one person's ambulatory glucose profile (AGP), real or simulated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from base.errors import InputError
from base.settings.units import MGDL_PER_MMOLL, MINUTES_PER_DAY
from records.joining.account import cadence, minutes_of_each
from studies.outcomes.metrics import glucose_metrics

PERCENTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
TARGETS_PCT = {
    "above_250_pct": 5,
    "above_180_pct": 25,
    "tir_pct": 70,
    "below_70_pct": 4,
    "below_54_pct": 1,
    "cv_pct": 36,
}
"""For most people with type 1 diabetes (Battelino et al. 2019)."""
_LEAST_DAYS, _LEAST_COVERED_PCT = 14, 70
# 10.0 mmol/L is in range, though it is 180.16 mg/dL; and 13.9 is not yet very high.
_LIMITS_IN_MMOLL = {10.0: 180.0, 13.9: 250.0}


@dataclass(frozen=True)
class Agp:
    readings: pd.Series
    """In mg/dL, by minutes since the first midnight."""
    metrics: pd.Series
    """Named like a study's outcomes. Readings are weighted by time, and no gap is filled."""
    percentiles: pd.DataFrame
    """By hour of the day, with no smoothing. An hour without readings is blank."""
    period_min: float
    covered_pct: float
    cautions: list[str]

    @classmethod
    def of(cls, readings_mgdl: pd.Series) -> "Agp":
        readings = readings_mgdl.dropna()
        if readings.empty:
            raise InputError("there are no glucose readings in these days")
        column = readings.to_numpy(dtype=float, copy=True)[:, None]
        for mmoll, mgdl in _LIMITS_IN_MMOLL.items():
            column[np.abs(column - mmoll * MGDL_PER_MMOLL) < 1e-5] = mgdl
        gaps_min = readings.index.to_series().diff()
        # Each is repeated for as long as it stands.
        halves = (2 * minutes_of_each(gaps_min)).round().astype(int).clip(1).to_numpy()
        repeats = halves // np.gcd.reduce(halves)
        column, by_time = column.repeat(repeats, axis=0), readings.repeat(repeats)
        found = glucose_metrics(column, 5, {"all": np.ones(len(column), dtype=bool)})["all"]
        # Events need readings on a grid, which these need not be.
        metrics = pd.Series({k: v[0] for k, v in found.items() if not k.endswith("_events")})
        hours = (by_time.index % MINUTES_PER_DAY // 60).astype(int)
        percentiles = by_time.groupby(hours).quantile(list(PERCENTILES)).unstack()
        period_min, covered = cadence(gaps_min) if len(readings) > 1 else (5.0, np.nan)
        days = readings.index[-1] // MINUTES_PER_DAY - readings.index[0] // MINUTES_PER_DAY + 1
        cautions = {
            f"The consensus asks for {_LEAST_DAYS} days of readings.": days < _LEAST_DAYS,
            f"The consensus asks for readings {_LEAST_COVERED_PCT}% of the time.": (
                100 * covered < _LEAST_COVERED_PCT
            ),
            "Readings so far apart give shares of readings, and not of time.": period_min > 30,
        }
        return cls(
            readings,
            metrics,
            percentiles.reindex(range(24)).rename_axis("hour"),
            period_min,
            100 * covered,
            [caution for caution, applies in cautions.items() if applies],
        )

    @property
    def days(self) -> range:
        """From the first reading's to the last's, counted from 0."""
        first, last = (int(self.readings.index[end] // MINUTES_PER_DAY) for end in (0, -1))
        return range(first, last + 1)

    def percentile_table(self) -> pd.DataFrame:
        return self.percentiles.rename(columns=lambda p: f"p{100 * p:.0f}_mgdl").reset_index()
