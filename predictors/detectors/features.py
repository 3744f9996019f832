"""The inputs of every detector, computed reading by reading so that none can see the future."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints
from base.settings.model import Settings
from base.settings.units import DURATION, Glucose, Percent

FEATURES = ("hr", "qtc", "hr_change", "qtc_change")


class Watching(Settings):
    """How heart rate and QTc are prepared for a detector, and how its threshold is chosen."""

    low_mgdl: Glucose = 60.0
    """Hypoglycaemia is plasma glucose below this (3.33 mmol/L)."""
    baseline_min: Annotated[int, DURATION.between(0, 240)] = 0
    """Ling et al. divide by the night's first reading. Beyond them: by the mean over this long."""
    smoothing_min: Annotated[int, DURATION.between(0, 240)] = 0
    """Beyond the papers: the time constant with which both signals are smoothed."""
    least_specificity_pct: Percent | None = None
    """The threshold has the best gamma at this specificity or more, on the training patients.
    Without it: the detector's own threshold if it has one, and otherwise 50%."""


@dataclass(frozen=True)
class Signals:
    """What a wearable has read, by day and by night: a row per reading, a column per lane.

    For a single reading the rows are gone, which leaves numbers and arrays of lanes.
    """

    period_min: int
    into_night_min: Ints
    """Minutes since the night began; negative by day."""
    hr_bpm: Floats
    """NaN in a dropout."""
    qtc_ms: Floats
    cgm_mgdl: Floats
    """NaN, unless the detector has `reads_cgm = True`."""
    features: Floats
    """The papers' four inputs, along a further first axis; NaN by day."""

    def row(self, index: int) -> "Signals":
        columns = self.into_night_min, self.hr_bpm, self.qtc_ms, self.cgm_mgdl
        into_night_min, hr_bpm, qtc_ms, cgm_mgdl = (each[index].copy() for each in columns)
        features = self.features[:, index].copy()
        return Signals(self.period_min, into_night_min, hr_bpm, qtc_ms, cgm_mgdl, features)

    def lanes(self, chosen: Bools) -> "Signals":
        columns = self.hr_bpm, self.qtc_ms, self.cgm_mgdl, self.features
        return Signals(
            self.period_min, self.into_night_min, *(each[..., chosen] for each in columns)
        )

    @property
    def scored(self) -> Bools:
        """Every detector is trained, judged and heard at the same readings."""
        return np.asarray(np.isfinite(self.features).all(axis=0))


class NightFeatures:
    """Heart rate and QTc over their values at the start of the night, and the changes in those."""

    def __init__(self, watching: Watching, lanes: int, period_min: int) -> None:
        self._baseline_min = watching.baseline_min
        smoothing_min = watching.smoothing_min
        self._pass = 1 - math.exp(-period_min / smoothing_min) if smoothing_min else 1.0
        self._total, self._count = np.zeros((2, lanes)), np.zeros(lanes)
        self._smooth = np.full((2, lanes), np.nan)

    def update(self, into_night_min: int, hr_bpm: Floats, qtc_ms: Floats) -> Floats:
        """Shaped (4, lanes). NaN by day, in a dropout, and at the night's first reading."""
        if into_night_min < 0:
            self._total[:], self._count[:], self._smooth[:] = 0, 0, np.nan
            return np.full((len(FEATURES), len(hr_bpm)), np.nan)
        measured = np.array([hr_bpm, qtc_ms])
        present = np.isfinite(hr_bpm + qtc_ms)
        counts = present & ((into_night_min <= self._baseline_min) | (self._count == 0))
        self._total += np.where(counts, measured, 0)
        self._count += counts
        before = self._smooth
        now = np.where(np.isnan(before), measured, before + self._pass * (measured - before))
        self._smooth = np.where(present, now, before)
        baseline = self._total / np.where(self._count > 0, self._count, np.nan)
        features = np.vstack([now / baseline, (now - before) / baseline])
        return np.where(np.isfinite(features).all(axis=0), features, np.nan)
