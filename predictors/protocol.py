"""What a glucose predictor is, and the data it learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from base.errors import InputError
from base.kernels.arrays import Bools, Floats, Ints
from base.settings.units import MINUTES_PER_DAY
from sim.history import STEP_MIN, STEPS_PER_DAY, History, Weights
from sim.protocol import Profile

MAX_READING_AGE_MIN = 15
LEAST_TRAINING_SAMPLES = 72
LEAST_VALIDATION_SAMPLES = 24
ONLY_IN_THE_MPC = "forecasts only as the MPC's `predictor`, and not from a record"


@dataclass(frozen=True)
class Training:
    """One person's data, or several people's in a row. A sample is a row of `history`, taken as the
    moment of a forecast."""

    history: History
    horizons_min: tuple[int, ...]
    targets_mgdl: Floats
    """Shaped (horizons, steps): the reading to be forecast, or NaN where there is none to learn."""
    validation: Bools
    """The rows to hold out when choosing among models. A final refit may use them."""
    person: Ints | None = None
    """Each row's place in `profiles`, and -1 between people. None for one person."""
    profiles: tuple[Profile | None, ...] = (None,)
    """Each person's settings, as plain numbers. None where they are not known, as for a record."""

    def during(self, rows: slice) -> "Training":
        history = self.history.map(lambda column: column[rows])
        person = None if self.person is None else self.person[rows]
        targets_mgdl, validation = self.targets_mgdl[:, rows], self.validation[rows]
        return Training(history, self.horizons_min, targets_mgdl, validation, person, self.profiles)

    @classmethod
    def of_people(cls, people: Sequence["Training"], gap_min: int) -> "Training":
        if len(people) == 1:
            return people[0]
        whole = cls.joined(people, gap_min)
        numbered = [
            replace(each, targets_mgdl=np.full((1, len(each.history)), place), horizons_min=(0,))
            for place, each in enumerate(people)
        ]
        (places,) = np.nan_to_num(cls.joined(numbered, gap_min).targets_mgdl, nan=-1).astype(int)
        return replace(whole, person=places, profiles=tuple(each.profiles[0] for each in people))

    @classmethod
    def joined(cls, parts: Sequence["Training"], gap_min: int) -> "Training":
        """Several records as one, on one clock, with at least `gap_min` of nothing between them."""
        pieces, horizons_min = [parts[0]], parts[0].horizons_min
        for part in parts[1:]:
            ended_min, after = pieces[-1].history.minute_of_day[-1], part.history
            least = gap_min // STEP_MIN
            steps = (
                least
                + int((after.minute_of_day[0] - ended_min) // STEP_MIN - 1 - least) % STEPS_PER_DAY
            )
            clock = (ended_min + STEP_MIN * np.arange(1, steps + 1)) % MINUTES_PER_DAY
            nothing = np.zeros(steps)
            gap = History(nothing + np.nan, nothing, nothing, nothing + after.basal_u[0], clock)
            unknown = np.full((len(horizons_min), steps), np.nan)
            pieces += [cls(gap, horizons_min, unknown, np.zeros(steps, dtype=bool)), part]
        columns = zip(*(piece.history.columns() for piece in pieces), strict=True)
        return cls(
            History(*map(np.concatenate, columns)),
            horizons_min,
            np.hstack([piece.targets_mgdl for piece in pieces]),
            np.concatenate([piece.validation for piece in pieces]),
            profiles=parts[0].profiles,
        )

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
    """Each patient has an object of their own. What it learns it returns, or keeps on `self`.

    One that comes trained has no `fit`, and may state its `horizons_min`. Optional are `interval`,
    like `predict` but giving the bounds of a 90% interval; `describe(weights)`, a mapping of what
    it chose with a count of `parameters`; `adapt(weights, training)`, which gives the weights for
    a person's own or newer data; and `refit_min`, how often a closed loop should do that;
    and `save(weights) -> bytes` with `load(bytes) -> weights`, for what is no dict of arrays.
    """

    @property
    def history_min(self) -> int:
        """How far back `predict` looks."""

    def fit(self, training: Training) -> Any:
        """Learn one person, or a population. Only a dict of arrays can be saved."""

    def predict(self, weights: Any, recent: History) -> Floats:
        """Forecast CGM, shaped (horizons, lanes), from each lane's last `history_min` minutes.

        A dict of arrays has gained a last axis: one entry per lane, or a single one for all lanes.
        Anything else comes back as `fit` returned it. It may return a `Forecast`.
        """


class OnlyInTheMpc:
    """A predictor that has no use for a record alone. It leads, unless its arm says otherwise."""

    history_min: ClassVar[int] = STEP_MIN

    def predict(self, weights: Any, recent: History) -> Floats:
        raise InputError(f"it {ONLY_IN_THE_MPC}")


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
