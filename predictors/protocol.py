"""What a glucose predictor is, and the data it learns from."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from base.errors import InputError
from base.kernels.arrays import Bools, Floats
from sim.history import STEP_MIN, History, Weights

MAX_READING_AGE_MIN = 15
LEAST_TRAINING_SAMPLES = 72
LEAST_VALIDATION_SAMPLES = 24


@dataclass(frozen=True)
class Training:
    """One person's data. A sample is a row of `history`, taken as the moment of a forecast."""

    history: History
    horizons_min: tuple[int, ...]
    targets_mgdl: Floats
    """Shaped (horizons, steps): the reading to be forecast, or NaN where there is none to learn."""
    validation: Bools
    """The rows to hold out when choosing among models. A final refit may use them."""

    @property
    def usable(self) -> Bools:
        """The rows that have a target at some horizon."""
        return np.count_nonzero(np.isfinite(self.targets_mgdl), axis=0) > 0

    @property
    def middle_horizon(self) -> int:
        """The one on which to choose a structure that all horizons then share."""
        return (len(self.horizons_min) - 1) // 2

    def require_enough(self) -> None:
        """Raise an error that says how much data is needed, if there is too little."""
        usable = np.isfinite(self.targets_mgdl)
        fitting = int((usable & ~self.validation).sum(axis=1).min())
        held_out = int((usable & self.validation).sum(axis=1).min())
        if fitting < LEAST_TRAINING_SAMPLES or held_out < LEAST_VALIDATION_SAMPLES:
            raise InputError(
                f"too little history to fit a predictor: it needs {LEAST_TRAINING_SAMPLES} "
                "readings "
                f"({LEAST_TRAINING_SAMPLES * STEP_MIN // 60} h at one per {STEP_MIN} min) to train "
                f"on and {LEAST_VALIDATION_SAMPLES} more to validate on, each with a reading "
                f"{max(self.horizons_min)} min before it; found {fitting} and {held_out}"
            )


class Predictor(Protocol):
    """Settings live on the object; what it learns is returned as plain arrays.

    Two more methods are optional: `interval`, like `predict` but giving the bounds of a 90%
    interval, and `describe(weights)`, a mapping of what it chose with a count of `parameters`.
    """

    @property
    def history_min(self) -> int:
        """How far back `predict` looks."""

    def fit(self, training: Training) -> Weights:
        """Learn one person. Each array must have the same shape for everybody."""

    def predict(self, weights: Weights, recent: History) -> Floats:
        """Forecast CGM, shaped (horizons, lanes), from each lane's last `history_min` minutes.

        `weights` has gained a last axis: one entry per lane, or a single one for all lanes.
        """


def has_recent_reading(recent: History) -> Bools:
    """Where a forecast can be made at all."""
    newest_mgdl = recent.cgm_mgdl[-(MAX_READING_AGE_MIN // STEP_MIN + 1) :]
    return np.count_nonzero(np.isfinite(newest_mgdl), axis=0) > 0


def for_all_lanes(weights: Weights) -> Weights:
    """One person's weights as `predict` takes them."""
    return {name: values[..., None] for name, values in weights.items()}


def windows(history: History, history_min: int, rows: slice = slice(None)) -> History:
    """One person's history as a batch: each lane holds what was known at one row, and no more."""
    steps = history_min // STEP_MIN
    # As in a closed loop, the time before the first row has no readings and an unchanged basal.
    before = History(*(np.full(steps - 1, x) for x in (np.nan, 0.0, 0.0, history.basal_u[0], 0.0)))
    pairs = zip(before.columns(), history.columns(), strict=True)
    padded = History(*(np.concatenate(pair) for pair in pairs))
    return padded.map(lambda column: sliding_window_view(column, len(history))[:, rows].copy())


def later_readings(history: History, horizons_min: tuple[int, ...]) -> Floats:
    """For each horizon and each row with a recent reading, the reading that far ahead."""
    targets = np.full((len(horizons_min), len(history)), np.nan)
    for target, horizon_min in zip(targets, horizons_min, strict=True):
        later = history.cgm_mgdl[horizon_min // STEP_MIN :]
        target[: len(later)] = later
    targets[:, ~has_recent_reading(windows(history, MAX_READING_AGE_MIN + STEP_MIN))] = np.nan
    return targets


def training_for_control(history: History, horizons_min: tuple[int, ...]) -> Training:
    """Learn what happens if basal simply continues: drop targets after a new meal or bolus."""
    targets = later_readings(history, horizons_min)
    events_so_far = np.cumsum((history.carbs_g > 0) | (history.bolus_u > 0))
    rows = np.arange(len(history))
    for target, horizon_min in zip(targets, horizons_min, strict=True):
        ahead = np.minimum(rows + horizon_min // STEP_MIN, len(history) - 1)
        target[events_so_far[ahead] > events_so_far] = np.nan
    return Training(history, horizons_min, targets, validation=rows >= 2 * len(history) // 3)
