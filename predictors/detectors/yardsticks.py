"""What an ECG detector is measured against. None of these reads the ECG."""

from typing import ClassVar

import numpy as np

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings
from base.settings.units import Glucose
from predictors.detectors.features import Signals
from sim.history import Weights

YARDSTICKS = ("always-on", "clock", "cgm")
_CLOCK_STEP_MIN = 30


class AlwaysOn(Settings):
    """An alarm that never stops."""

    is_fixed: ClassVar[bool] = True

    def fit(self, features: Floats, low: Bools) -> Weights:
        return {"threshold": np.array(1.0)}

    def score(self, weights: Weights, features: Floats) -> Floats:
        return np.ones(features.shape[1])


class Clock(Settings):
    """How often the training patients were low in this half hour of the night."""

    def fit(self, signals: Signals, low: Bools) -> Weights:
        known = signals.scored
        step = np.broadcast_to(signals.into_night_min[:, None] // _CLOCK_STEP_MIN, low.shape)[known]
        return {"share": np.bincount(step, low[known]) / np.maximum(np.bincount(step), 1)}

    def start(self, weights: Weights, lanes: int) -> Floats:
        return weights["share"]

    def step(self, share: Floats, reading: Signals) -> Floats:
        step = np.clip(reading.into_night_min // _CLOCK_STEP_MIN, 0, len(share) - 1)
        return np.full(len(reading.hr_bpm), share[step])


class Cgm(Settings):
    """The glucose sensor's own low alarm. Without a reading it is silent."""

    reads_cgm: ClassVar[bool] = True
    is_fixed: ClassVar[bool] = True

    below_mgdl: Glucose = 70.0
    """It sounds at or below this."""

    def fit(self, signals: Signals, low: Bools) -> Weights:
        return {"threshold": np.array(-self.below_mgdl)}

    def start(self, weights: Weights, lanes: int) -> None:
        """It remembers nothing."""

    def step(self, state: None, reading: Signals) -> Floats:
        return -np.nan_to_num(reading.cgm_mgdl, nan=1000)
