"""The numbers of one person's ambulatory glucose profile (AGP), real or simulated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from base.errors import InputError
from base.settings.units import MGDL_PER_MMOLL, MINUTES_PER_DAY
from records.joining.account import cadence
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
_LEAST_DAYS, _LEAST_COVERED_PCT, _LEAST_REGULAR_PCT = 14, 70, 90
# 10.0 mmol/L is in range, though it is 180.16 mg/dL; and 13.9 is not yet very high.
_LIMITS_IN_MMOLL = {10.0: 180.0, 13.9: 250.0}


@dataclass(frozen=True)
class Agp:
    readings: pd.Series
    """In mg/dL, by minutes since the first midnight."""
    metrics: pd.Series
    """Named like a study's outcomes. Each reading counts once, and no gap is filled."""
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
        found = glucose_metrics(column, 5, {"all": np.ones(len(column), dtype=bool)})["all"]
        # Events need readings on a grid, which these need not be.
        metrics = pd.Series({k: v[0] for k, v in found.items() if not k.endswith("_events")})
        hours = (readings.index % MINUTES_PER_DAY // 60).astype(int)
        percentiles = readings.groupby(hours).quantile(list(PERCENTILES)).unstack()
        gaps_min = readings.index.to_series().diff()
        period_min, covered = cadence(gaps_min) if len(readings) > 1 else (5.0, np.nan)
        regular = (gaps_min.dropna() / period_min).loc[lambda ratio: ratio < 3.5].between(0.7, 1.3)
        days = readings.index[-1] // MINUTES_PER_DAY - readings.index[0] // MINUTES_PER_DAY + 1
        cautions = {
            f"The consensus asks for {_LEAST_DAYS} days of readings.": days < _LEAST_DAYS,
            f"The consensus asks for readings {_LEAST_COVERED_PCT}% of the time.": (
                100 * covered < _LEAST_COVERED_PCT
            ),
            "Readings so far apart give shares of readings, and not of time.": period_min > 30,
            "The readings are unevenly spaced, so dense stretches weigh more.": (
                period_min <= 30 and 100 * regular.mean() < _LEAST_REGULAR_PCT
            ),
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
