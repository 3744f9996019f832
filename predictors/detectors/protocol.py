"""What a detector is, and one that has been trained and given its threshold."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from base.errors import InputError, PluginError, blaming
from base.kernels.arrays import Bools, Floats, one_thread
from base.settings.plugins import Plugin
from predictors.detectors.features import Signals, Watching
from predictors.learned import own_copy, plain
from predictors.scores.alarms import choose_threshold


class Detector(Protocol):
    """`features` is shaped (4, samples): heart rate and QTc, each over its value at the start of
    the night, and the change in each since the previous reading. None is NaN.

    `describe(weights)`, a mapping of what it found, is optional. With `learns_glucose = True`,
    `fit` also gets the glucose behind each label.
    """

    def fit(self, features: Floats, low: Bools) -> Any:
        """Learn from the training patients. An entry `threshold` is used as its own threshold."""

    def score(self, weights: Any, features: Floats) -> Floats:
        """One value per sample, higher where hypoglycaemia is more likely."""


class SequentialDetector(Protocol):
    """A detector with a memory. It gets one reading after another, and so can see no future."""

    def fit(self, signals: Signals, low: Bools) -> Any:
        """Learn from the training patients' whole runs; `low` is shaped (rows, lanes)."""

    def start(self, weights: Any, lanes: int) -> Any:
        """Return the state for wearers who have just put it on."""

    def step(self, state: Any, reading: Signals) -> Floats:
        """One value per lane, updating `state` in place. It counts where `reading.scored`."""


@dataclass(frozen=True)
class Trained:
    plugin: Plugin
    detector: Any
    weights: Any
    threshold: float
    fit_s: float

    @classmethod
    def on(
        cls, plugin: Plugin, signals: Signals, glucose_mgdl: Floats, watching: Watching
    ) -> "Trained":
        known, low = signals.scored, glucose_mgdl < watching.low_mgdl
        least_specificity_pct = watching.least_specificity_pct
        known_low = low.T[known.T]
        if min(known_low.sum(), (~known_low).sum()) < 10:
            raise InputError(
                f"the training patients have {known_low.sum()} readings in hypoglycaemia and "
                f"{(~known_low).sum()} outside it; a detector needs at least 10 of each"
            )
        started_s = time.perf_counter()
        with blaming(f"detector '{plugin.name}' in fitting"), one_thread():
            own = plugin.create()
            truths = [low, glucose_mgdl] if getattr(own, "learns_glucose", False) else [low]
            if hasattr(own, "step"):
                weights = own.fit(*own_copy((_as_seen_by(own, signals), *truths)))
            else:
                weights = own.fit(_samples(signals), *(each.T[known.T] for each in truths))
        trained = cls(plugin, own, weights, 0.0, time.perf_counter() - started_s)
        its_own = weights.get("threshold") if isinstance(weights, Mapping) else None
        if its_own is not None and (
            least_specificity_pct is None or getattr(own, "is_fixed", False)
        ):
            return replace(trained, threshold=float(its_own))
        least = 0.5 if least_specificity_pct is None else least_specificity_pct / 100
        return replace(
            trained, threshold=choose_threshold(trained.score(signals)[known], low[known], least)
        )

    def score(self, signals: Signals) -> Floats:
        """Whole runs, shaped (rows, lanes); NaN where a reading is not scored."""
        if not hasattr(self.detector, "step"):
            return self._score_samples(self.detector, signals)
        listen = self.listener(signals.hr_bpm.shape[1])
        return np.array([listen(signals.row(row)) for row in range(len(signals.hr_bpm))])

    def listener(self, lanes: int) -> Callable[[Signals], Floats]:
        """For new wearers: from each reading in turn to its scores."""
        own, weights = own_copy((self.detector, self.weights))
        if not hasattr(own, "step"):
            return partial(self._score_samples, own)
        with blaming(f"detector '{self.plugin.name}'"):
            state = own.start(weights, lanes)

        def listen(reading: Signals) -> Floats:
            known = reading.scored
            with blaming(f"detector '{self.plugin.name}'"):
                found = _checked(own.step(state, _as_seen_by(own, reading)), known)
            return np.where(known, found, np.nan)

        return listen

    def describe(self) -> dict[str, Any]:
        with blaming(f"detector '{self.plugin.name}'"):
            return (
                plain(self.detector.describe(self.weights))
                if hasattr(self.detector, "describe")
                else {}
            )

    def _score_samples(self, own: Any, signals: Signals) -> Floats:
        known, samples = signals.scored, _samples(signals)
        scores = np.full(known.shape, np.nan)
        if known.any():
            with blaming(f"detector '{self.plugin.name}'"):
                if getattr(own, "per_patient", False):
                    found = [own.score(self.weights, sample) for sample in samples.T]
                else:
                    found = own.score(self.weights, samples)
                scores.T[known.T] = _checked(found, np.ones(samples.shape[1], dtype=bool))
        return scores


def _samples(signals: Signals) -> Floats:
    """The scored readings, lane after lane, shaped (4, samples)."""
    return np.ascontiguousarray(signals.features.T[signals.scored.T].T)


def _as_seen_by(detector: Any, signals: Signals) -> Signals:
    if getattr(detector, "reads_cgm", False):
        return signals
    return replace(signals, cgm_mgdl=np.full_like(signals.cgm_mgdl, np.nan))


def _checked(found: Any, needed: Bools) -> Floats:
    scores = np.asarray(found, dtype=float)
    if scores.shape != needed.shape:
        raise PluginError(
            f"must return one score per sample; got shape {scores.shape} for {len(needed)}"
        )
    if wrong := np.count_nonzero(needed & ~np.isfinite(scores)):
        raise PluginError(f"must return finite scores; {wrong} of {len(needed)} are not")
    return scores
