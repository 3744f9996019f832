"""Where the model that is scored on a subject comes from: that person, other people, or a file."""

import time
from collections.abc import Sequence
from pathlib import Path

from base.errors import InputError, unknown
from base.files.text import read_bytes
from base.settings.plugins import Plugin
from predictors import model_file
from predictors.fitted import Fitted
from predictors.protocol import Training
from studies.evaluations.trials import Trial

FOLDS = 5


def saved_model(trained_on: str, own_class: type | None = None) -> Fitted | None:
    stored = saved_bytes(trained_on)
    return None if stored is None else model_file.from_bytes(stored, trained_on, own_class)


def saved_bytes(trained_on: str) -> bytes | None:
    if trained_on.endswith(".npz"):
        return read_bytes(Path(trained_on), model_file.MOST_BYTES)
    if trained_on not in ("person", "population"):
        choices = unknown("value of --trained-on", trained_on, ("person", "population"))
        raise InputError(f"{choices}, or a file NAME.npz")
    return None


class Schooling:
    """With a `population`, the subjects form folds, and each is scored by the others' model."""

    def __init__(
        self,
        plugin: Plugin,
        trained_on: str,
        stored: bytes | None,
        adapt: bool,
        trials: Sequence[Trial],
    ) -> None:
        self._plugin, self._adapt, self._trials = plugin, adapt, trials
        self._saved = (
            None if stored is None else model_file.from_bytes(stored, trained_on, plugin.factory)
        )
        self._by_others = trained_on == "population"
        subjects = dict.fromkeys(trial.subject for trial in trials)
        self._fold = {name: index % FOLDS for index, name in enumerate(subjects)}
        self._populations: dict[tuple[int, ...], tuple[Fitted, float]] = {}
        if self._by_others and len(subjects) < 2:
            raise InputError("training on a population needs at least two subjects")
        if adapt and trained_on == "person" and hasattr(plugin.factory, "fit"):
            raise InputError(
                f"'{plugin.name}' is trained on the person already; --adapt needs --trained-on"
            )

    def classes(self) -> list[tuple[list[int], Sequence[Trial]]]:
        """The trials that share a model, by their places, each with the trials that it needs."""
        if not self._by_others:
            return [([index], [trial]) for index, trial in enumerate(self._trials)]
        sharing: dict[tuple[int, int], list[int]] = {}
        for index, trial in enumerate(self._trials):
            sharing.setdefault((self._fold[trial.subject], trial.horizon_min), []).append(index)
        return [(places, self._trials) for places in sharing.values()]

    def __call__(self, trial: Trial, test_third: int) -> tuple[Fitted, float]:
        if self._saved:
            fitted, taken_s = self._saved.with_own_object(), 0.0
        elif self._by_others:
            fitted, taken_s = self._population(trial, test_third)
            fitted = fitted.with_own_object()
        else:
            fitted, taken_s = self._timed([trial.training(test_third)])
        if self._adapt:
            started_s = time.perf_counter()
            fitted = fitted.adapted(trial.training(test_third, fitted.horizons_min))
            taken_s += time.perf_counter() - started_s
        return fitted, taken_s

    def _population(self, trial: Trial, test_third: int) -> tuple[Fitted, float]:
        """The others' test thirds are left out too: in a scenario they hold the same meals."""
        fold = self._fold[trial.subject]
        if (key := (fold, trial.horizon_min, test_third)) not in self._populations:
            self._populations[key] = self._timed(
                [
                    other.training(test_third)
                    for other in self._trials
                    if other.horizon_min == trial.horizon_min and self._fold[other.subject] != fold
                ]
            )
        return self._populations[key]

    def _timed(self, people: Sequence[Training]) -> tuple[Fitted, float]:
        started_s = time.perf_counter()
        return Fitted.train(self._plugin, *people), time.perf_counter() - started_s
