"""A predictor that has learned: it forecasts, adapts to a person, and describes itself."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from base.errors import InputError, PluginError, StudyWarning, blaming
from base.kernels.arrays import Floats, one_thread
from base.settings.plugins import Plugin
from predictors.briefing import Briefing, Forecast, Lessons
from predictors.forecasters.baselines import Arx
from predictors.inputs.features import lagged_glucose
from predictors.learned import is_arrays, learn_on, own_copy, plain
from predictors.protocol import (
    ONLY_IN_THE_MPC,
    OnlyInTheMpc,
    Training,
    for_all_lanes,
    has_recent_reading,
    windows,
)
from sim.history import STEP_MIN, STEPS_PER_DAY, History, Weights

LOWEST_READING_MGDL = 40.0
HIGHEST_READING_MGDL = 600.0
LONGEST_HORIZON_MIN = 240
MOST_POPULATION_ROWS = 100_000  # nearly a year; fitting holds a window for each in memory
_ROWS_AT_ONCE = 4096


def check_horizons(horizons_min: Any) -> tuple[int, ...]:
    horizons = list(np.atleast_1d(horizons_min))
    if not horizons or any(
        h not in range(STEP_MIN, LONGEST_HORIZON_MIN + 1, STEP_MIN) for h in horizons
    ):
        raise InputError(
            f"a horizon is a multiple of {STEP_MIN} min up to {LONGEST_HORIZON_MIN}; "
            f"got {horizons_min}"
        )
    return tuple(sorted({int(horizon) for horizon in horizons}))


def _thinned(people: Sequence[Training]) -> Sequence[Training]:
    """If they have too many rows, each gives a stretch of at least a day, about where their
    validation begins."""
    rows = sum(len(each.history) for each in people)
    if len(people) == 1 or rows <= MOST_POPULATION_ROWS:
        return people
    share, parts = MOST_POPULATION_ROWS / rows, []
    for each in people:
        length = min(max(int(share * len(each.history)), STEPS_PER_DAY), len(each.history))
        first = int(np.argmax(each.validation) * (1 - length / len(each.history)))
        parts.append(each.during(slice(first, first + length)))
    warnings.warn(
        f"these {len(people):,} people have {rows:,} rows, which is too many to fit at once; each "
        f"gives one stretch, {sum(len(each.history) for each in parts) / rows:.0%} of them in all",
        StudyWarning,
        stacklevel=4,
    )
    return parts


def _as_forecast(given: Any) -> Forecast:
    parts = given if isinstance(given, Forecast) else Forecast(given)
    mean_mgdl, *others = parts
    own = (None if each is None else np.asarray(each, dtype=float) for each in others)
    return Forecast(np.asarray(mean_mgdl, dtype=float), *own)


def longest_window_min(plugin: Plugin) -> int:
    """How far back the predictor, or a correction of it, looks."""
    with blaming(f"predictor '{plugin.name}'"):
        return max(plugin.create().history_min, Arx.history_min)


@dataclass(frozen=True)
class Fitted:
    plugin: Plugin
    horizons_min: tuple[int, ...]
    predictor: Any
    weights: Any
    keeps_state: bool = False
    """Whether some of what it learned is on the object."""
    correction: Weights | None = None
    """A person's own regression on the errors of a predictor that has no `adapt`."""
    is_briefed: bool = False
    """Whether it learned from lessons, and so forecasts from the MPC's briefing."""

    @classmethod
    def train(cls, plugin: Plugin, *people: Training) -> "Fitted":
        """Several people become one record."""
        if not hasattr(plugin.factory, "fit"):
            return cls.ready_made(plugin, people[0].horizons_min)
        training = Training.of_people(_thinned(people), longest_window_min(plugin))
        with blaming(f"predictor '{plugin.name}' in fitting"), one_thread():
            own = plugin.create()
            return cls(
                plugin, training.horizons_min, own, *learn_on(own, partial(own.fit, training))
            )

    @classmethod
    def briefed(cls, plugin: Plugin, lessons: Lessons, horizons_min: tuple[int, ...]) -> "Fitted":
        with blaming(f"predictor '{plugin.name}' in fitting"), one_thread():
            own = plugin.create()
            learned = learn_on(own, partial(own.fit_briefed, lessons))
        return cls(plugin, horizons_min, own, *learned, is_briefed=True)

    @classmethod
    def ready_made(cls, plugin: Plugin, horizons_min: tuple[int, ...]) -> "Fitted":
        """A predictor without `fit`. It gives `horizons_min`, unless it states its own."""
        if issubclass(plugin.factory, OnlyInTheMpc):
            raise InputError(f"'{plugin.name}' {ONLY_IN_THE_MPC}")
        if not hasattr(plugin.factory, "predict"):
            raise InputError(
                f"'{plugin.name}' needs `glycoloop train`, and the model as `trained_on`"
            )
        with blaming(f"predictor '{plugin.name}'"):
            own = plugin.create()
        stated = tuple(np.atleast_1d(getattr(own, "horizons_min", horizons_min)))
        if stated != (horizons_min := check_horizons(stated)):
            raise InputError(f"the `horizons_min` of '{plugin.name}' must rise; got {stated}")
        return cls(plugin, horizons_min, own, {})

    def with_own_object(self) -> "Fitted":
        """For each user of a shared fit, since `predict` and `adapt` may change the object."""
        predictor, weights = own_copy((self.predictor, self.weights))
        return replace(self, predictor=predictor, weights=weights)

    def adapted(self, training: Training) -> "Fitted":
        """To one person's data: by the predictor's `adapt`, or else by a linear correction."""
        if hasattr(self.predictor, "adapt"):
            own = self.with_own_object()
            with blaming(f"predictor '{self.plugin.name}' in adapting"), one_thread():
                weights, changed = learn_on(
                    own.predictor, partial(own.predictor.adapt, own.weights, training)
                )
            return replace(own, weights=weights, keeps_state=self.keeps_state or changed)
        bare = replace(self, correction=None)
        (newest_mgdl,) = lagged_glucose(windows(training.history, Arx.history_min), (0,))
        errors_mgdl = training.targets_mgdl - bare.forecast(training.history)[0]
        with one_thread():
            correction = Arx().fit(replace(training, targets_mgdl=newest_mgdl + errors_mgdl))
        return replace(self, correction=correction)

    @property
    def history_min(self) -> int:
        return max(self.predictor.history_min, Arx.history_min if self.correction else 0)

    @property
    def is_arrays(self) -> bool:
        """Whether plain arrays hold all that it learned."""
        return is_arrays(self.weights) and not self.keeps_state

    @property
    def is_batched(self) -> bool:
        return not getattr(self.predictor, "per_patient", False)

    def predict(self, recent: History) -> Floats:
        """Shaped (horizons, lanes), from windows of `history_min`."""
        return self.predict_in_full(recent).mean_mgdl

    def predict_in_full(self, recent: History) -> Forecast:
        return self.predict_with(*self._with_lane_axis(), recent)

    def predict_briefed(self, briefing: Briefing) -> Forecast:
        found = _as_forecast(self.predictor.predict_briefed(self.weights, briefing))
        return self._checked(found, briefing.inputs.shape[1])

    def predict_with(self, weights: Any, correction: Weights | None, recent: History) -> Forecast:
        """The same with other weights, which have their lane axis."""
        if self.is_briefed:
            raise InputError(f"a model that has learned from briefings {ONLY_IN_THE_MPC}")
        own, lanes = self._own_window(recent), recent.cgm_mgdl.shape[1]
        if self.is_batched:
            found = _as_forecast(self.predictor.predict(weights, own))
        else:
            each = [
                _as_forecast(self.predictor.predict(weights, own.lane(k))) for k in range(lanes)
            ]
            found = Forecast.side_by_side(each)
        found = self._checked(found, lanes)
        if not correction:
            return found
        change_mgdl, newest_mgdl = Arx().predict(correction, recent), lagged_glucose(recent, (0,))
        mean_mgdl, low_mgdl = (
            None if k is None else k + change_mgdl - newest_mgdl for k in found[:2]
        )
        return found._replace(mean_mgdl=mean_mgdl, low_mgdl=low_mgdl)  # type: ignore[arg-type]

    def _checked(self, found: Forecast, lanes: int) -> Forecast:
        for each in found:
            if each is not None and each.shape != (expected := (len(self.horizons_min), lanes)):
                raise PluginError(
                    f"returned shape {each.shape}; expected (horizons, lanes) = {expected}, "
                    f"for the horizons {self.horizons_min} min"
                )
        return found

    def forecast(self, history: History, first_row: int = 0) -> Floats:
        """The forecast and its 90% interval from each row on, shaped (3, horizons, rows).

        NaN stands where there is no recent reading, and for an interval that is not offered.
        """
        has_interval = (
            self.is_batched and not self.correction and hasattr(self.predictor, "interval")
        )
        parts = []
        for start in range(first_row, len(history), _ROWS_AT_ONCE):
            recent = windows(history, self.history_min, slice(start, start + _ROWS_AT_ONCE))
            part = np.full((3, len(self.horizons_min), recent.cgm_mgdl.shape[1]), np.nan)
            with blaming(f"predictor '{self.plugin.name}' in forecasting"), one_thread():
                part[0] = self.predict(recent)
                if has_interval:
                    part[1:] = self.predictor.interval(self._with_lane_axis()[0], recent)
            # A sensor shows nothing below 40, and one that has just done so has no such limit.
            lowest_mgdl = np.fmin(lagged_glucose(recent, (0,)), LOWEST_READING_MGDL)
            part = part.clip(lowest_mgdl, HIGHEST_READING_MGDL)
            parts.append(np.where(has_recent_reading(recent), part, np.nan))
        return np.concatenate(parts, axis=-1)

    def describe(self) -> dict[str, Any]:
        """What the predictor chose: its inputs, wavelets or rules, and its count of parameters."""
        own = self.predictor.describe(self.weights) if hasattr(self.predictor, "describe") else {}
        countable = self.is_arrays and hasattr(self.predictor, "fit")
        count = sum(values.size for values in self.weights.values()) if countable else None
        found = plain({"parameters": count} | own)
        if self.correction and found["parameters"] is not None:
            found["parameters"] += self.correction["output"].shape[1]
        return found

    def _with_lane_axis(self) -> tuple[Any, Weights | None]:
        widened = self.is_batched and is_arrays(self.weights)
        correction = for_all_lanes(self.correction) if self.correction else None
        return for_all_lanes(self.weights) if widened else self.weights, correction

    def _own_window(self, recent: History) -> History:
        steps = self.predictor.history_min // STEP_MIN
        return recent.map(lambda column: column[-steps:]) if len(recent) > steps else recent
