"""From one run of a search to the shortest scenario that shows the same."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from base.errors import InputError
from base.files.writing import to_csv
from base.settings.brief import brief
from base.settings.sources import Sources, stored_name
from base.settings.validation import KeyPath
from scenarios.arms import Arm
from scenarios.cohort_file import as_table
from scenarios.document import Document
from scenarios.loader import validate
from scenarios.schema import Scenario
from scenarios.sweeps import SWEPT
from scenarios.twins import Twins
from sim.bodies.parameters import THERAPY
from sim.conditions import Conditions
from sim.trace import Trace
from studies.safety.probing import extremes
from studies.simulating.batch import Batch

SAME_WITHIN_MGDL = 0.5
_AFTERWARDS_H = 1
_STAY = ("name", "duration", "cohort", "seed", "model", "files", "arms")


def on_its_own(scenario: Scenario, name: str, arm: Arm) -> dict[str, Any]:
    """The data of a scenario with that one arm, whose conditions become the scenario's."""
    written, overrides = arm.brief(), arm.overrides(scenario.overrides)
    needed = {k: v for k, v in written.pop("with", {}).items() if k in arm.stack.traits.conditions}
    written.pop(SWEPT, None)
    data = {"name": f"worst of {scenario.name}"[:100], "cohort": scenario.resolved()["cohort"]}
    data |= brief(scenario, ["seed"]) | brief(arm.conditions(scenario), Conditions.model_fields)
    data |= brief(scenario, ["run_in", "files"]) | ({"overrides": overrides} if overrides else {})
    data |= {"outcomes": warm_up} if (warm_up := brief(scenario.outcomes, ["from_min"])) else {}
    return data | {"arms": {name: written | ({"with": needed} if needed else {})}}


def for_one(data: dict[str, Any], scenario: Scenario, patient: str, replicate: int) -> Any:
    """With that patient alone, unless a twin. Only a body's own patients can be listed by name."""
    data = data | ({"replicates": replicate + 1} if replicate else {})
    if isinstance(scenario.cohort, Twins):
        return data
    own = scenario.patients.as_it_came().take([scenario.patients.names.index(patient)])
    overrides = {k: each for k, each in data.pop("overrides", {}).items() if own.matching(k).any()}
    cohort: Any = [patient]
    if not isinstance(scenario.cohort, tuple):
        table = as_table(own).drop(columns=list(THERAPY) * (data.get("therapy") == "titrated"))
        cohort = {"file": stored_name("patient.csv", content := to_csv(table))}
        scenario.sources.files[cohort["file"]] = content
    arms = data.pop("arms")
    return (
        data | {"cohort": cohort} | ({"overrides": overrides} if overrides else {}) | {"arms": arms}
    )


class Shown(NamedTuple):
    """A scenario, and the most extreme of its runs."""

    data: dict[str, Any]
    scenario: Scenario
    trace: Trace
    lane: int
    level_mgdl: float
    minute: int

    @classmethod
    def of(cls, data: dict[str, Any], sources: Sources, sign: int) -> "Shown":
        scenario = validate(Document(data["name"], data), sources)
        batch = Batch(scenario, scenario.patients, range(scenario.replicates))
        trace = batch.loop(next(iter(scenario.arms))).run()
        levels_mgdl, minutes = extremes(trace, scenario.outcomes.from_min, sign)
        lane = int(np.argmin(sign * levels_mgdl))
        return cls(data, scenario, trace, lane, float(levels_mgdl[lane]), int(minutes[lane]))


@dataclass
class Shortening:
    """A part goes if the extreme stays where it was, in either direction: a scenario that has lost
    its rescue may go lower, but is no longer the one that was asked about."""

    shown: Shown
    sign: int
    _removed: list[tuple[str, ...]] = field(default_factory=list)

    @property
    def removed(self) -> list[str]:
        """Without the parts of what went as a whole."""
        gone = dict.fromkeys(reversed(self._removed))
        wholes = (k for k in gone if not any(k[:length] in gone for length in range(len(k))))
        return [" ".join(each) for each in wholes]

    def run(self) -> None:
        level_mgdl, before = self.shown.level_mgdl, None
        while self.shown is not before:
            before = self.shown
            hours = math.ceil(before.minute / 60) + _AFTERWARDS_H
            if 60 * hours < before.scenario.duration_min:
                self._try(before.data | {"duration": f"{hours} h"}, level_mgdl)
            for key in reversed(before.data):
                self._prune((key,), level_mgdl)

    def _prune(self, path: KeyPath, level_mgdl: float) -> None:
        """The whole, or else its parts. A list goes from its end, so that places stay true."""
        if path[0] in _STAY:
            return
        data = deepcopy(self.shown.data)
        name = tuple(_named(_at(data, path[: k + 1]), key) for k, key in enumerate(path))
        part = _at(data, path[:-1]).pop(path[-1])
        if path[-1] not in ("day", "model") and self._try(data, level_mgdl):
            self._removed.append(name)
            return
        for key in _keys(part):
            self._prune((*path, key), level_mgdl)

    def _try(self, data: dict[str, Any], level_mgdl: float) -> bool:
        try:
            other = Shown.of(data, self.shown.scenario.sources, self.sign)
        except InputError:
            return False
        if is_same := abs(other.level_mgdl - level_mgdl) <= SAME_WITHIN_MGDL:
            self.shown = other
        return is_same


def _at(data: Any, path: KeyPath) -> Any:
    for key in path:
        data = data[key]
    return data


def _keys(part: Any) -> Iterator[Any]:
    if isinstance(part, dict | list):
        yield from reversed(part if isinstance(part, dict) else range(len(part)))


def _named(part: Any, key: str | int) -> str:
    """An entry is told by what it is, since its place may change."""
    if isinstance(key, str):
        return key
    if isinstance(part, dict) and "at" in part:
        return f"({part['kind']} at {part['at']})" if "kind" in part else f"(at {part['at']})"
    return f"({part.get('model', key) if isinstance(part, dict) else part})"
