"""The run-in: usual care before the scored period, and what is learned from it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from base.chance.streams import Streams
from base.copying import Fixed
from base.errors import InputError, PatientError, blaming
from base.settings.plugins import Plugin
from sim.bodies.parameters import GROUPS
from sim.conditions import Conditions
from sim.history import STEP_MIN, History
from sim.patients.cohort import Cohort
from sim.patients.generation import generate
from sim.patients.origin import KnownPast
from sim.protocol import Past, Profile, Schedule
from studies.simulating.clinic import clinic_week, titrated
from studies.simulating.loop import USUAL_CARE, recorded

_STRANGERS = 15
_STRANGERS_SEED = 2**40 + 2020  # so that no study is likely to generate the same people


class RunIn:
    """Simulated when first needed, once per patient. So is each thing learned from it."""

    def __init__(self, conditions: Conditions, patients: Cohort, seed: int) -> None:
        """The patients come with their therapy."""
        self.conditions, self.patients, self._seed = conditions, patients, seed
        self._histories: dict[Hashable, History] = {}
        self.learned: dict[Hashable, Any] = {}

    def pasts(self, rows: Sequence[int]) -> list[Past]:
        return [_PatientsPast(self, row) for row in rows]

    @cached_property
    def profile(self) -> Profile:
        return self.conditions.profile(self.patients)

    @cached_property
    def schedule(self) -> Schedule:
        return self.conditions.schedule(self.patients)

    def history(self, row: int, under: Plugin | None) -> History:
        therapy, patients = under or USUAL_CARE, self.patients
        if known := patients.origin.past(row):
            return self._again(row, known, under) if under else known.history
        if therapy.identity not in self._histories:
            purpose = "second run-in" if under else "run-in"
            streams = Streams.named(self._seed, patients.names, [purpose] * len(patients))
            pasts = self.pasts(range(len(patients)))
            self._histories[therapy.identity] = recorded(
                therapy, self.conditions, patients, streams, pasts
            )
        return self._histories[therapy.identity].lane(row)

    def _again(self, row: int, known: KnownPast, under: Plugin) -> History:
        """The known days, lived on another therapy."""
        if (key := (under.identity, row)) not in self._histories:
            alone, length_min = self.patients.take([row]), STEP_MIN * len(known.history)
            self._histories[key] = recorded(
                under,
                self.conditions.model_copy(update={"duration_min": length_min}),
                replace(alone, origin=known.origin),
                Streams.named(self._seed, alone.names, ["second run-in"]),
                self.pasts([row]),
            )
        return self._histories[key].lane(0)


@dataclass(frozen=True)
class _PatientsPast(Fixed):
    _run_in: RunIn
    _row: int

    @property
    def profile(self) -> Profile:
        return self._run_in.profile.lane(self._row)

    @property
    def schedule(self) -> Schedule:
        is_recorded = self._run_in.patients.origin.past(self._row)
        return Schedule() if is_recorded else self._run_in.schedule.lane(self._row)

    def history(self, under: Plugin | None = None) -> History:
        return self._run_in.history(self._row, under)

    def learn(self, key: Hashable, fit: Callable[[Past], Any]) -> Any:
        learned, name = self._run_in.learned, self._run_in.patients.names[self._row]
        if (key, self._row) not in learned:
            try:
                with blaming(f"learning from the run-in of {name}", PatientError):
                    learned[key, self._row] = fit(self)
            except InputError as error:
                raise InputError(f"the run-in of {name}: {error}") from error
        return learned[key, self._row]

    def learn_from_strangers(self, key: Hashable, fit: Callable[[Sequence[Past]], Any]) -> Any:
        strangers = _strangers(self._run_in.conditions)
        if key not in strangers.learned:
            strangers.learned[key] = fit(strangers.pasts(range(_STRANGERS)))
        return strangers.learned[key]


_latest_strangers: list[RunIn] = []


def _strangers(conditions: Conditions) -> RunIn:
    for known in _latest_strangers:
        if known.conditions == conditions:
            return known
    conditions.require("generate", "training on a population")
    people = generate(conditions.body, _STRANGERS, tuple(GROUPS.values()), _STRANGERS_SEED)
    people = titrated(clinic_week(conditions), _STRANGERS_SEED, people)
    _latest_strangers[:] = [*_latest_strangers[-1:], RunIn(conditions, people, _STRANGERS_SEED)]
    return _latest_strangers[-1]
