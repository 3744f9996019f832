"""A list of hazards: days, and for each hazard how its day goes wrong."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from base.errors import SettingError, unknown
from base.files.text import decode, read_bytes
from base.settings.brief import brief
from base.settings.model import Settings, refuse_impossible_events
from base.settings.units import DURATION
from base.settings.validation import KeyPath, explain
from scenarios.arms import Arm, merged
from scenarios.contradictions import in_the_world
from scenarios.document import Document, parse_yaml
from scenarios.schema import Name, Scenario
from scenarios.sweeps import CONDITION_KEYS
from sim.conditions import Conditions
from sim.devices.therapy_error import TherapyError
from sim.life.occasions import AS_LISTED

BUILT_IN = Path(__file__).with_name("hazards.yaml")
_MOST_BYTES, _MOST_HAZARDS = 2**20, 1000
_OF_THE_BODY = ("model", "substeps", "therapy")
OF_THE_THERAPY = (*_OF_THE_BODY, "insulin", "sensor", "pump", "profile", "therapy_error", "ecg")
_OF_A_HAZARD = [key for key in CONDITION_KEYS if key not in _OF_THE_BODY]
_WARM_UP = "warm_up"


class Hazard(Settings):
    kind: str = "other"
    title: str = ""
    source: str = ""
    day: str
    changes: Annotated[dict[str, Any], Field(min_length=1)] = Field(alias="with")


class _Listed(Settings):
    days: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    hazards: Annotated[dict[Name, Hazard], Field(min_length=1, max_length=_MOST_HAZARDS)]


@dataclass(frozen=True)
class HazardList:
    """A user's own may name the built-in days too."""

    source: str
    text: str

    @classmethod
    def read(cls, path: Path | None = None) -> "HazardList":
        text = decode(read_bytes(path or BUILT_IN, _MOST_BYTES), str(path or BUILT_IN))
        return cls(str(path or "the built-in hazards"), text)

    @cached_property
    def hazards(self) -> dict[str, Hazard]:
        for name, each in self._listed.hazards.items():
            if each.day not in self._days:
                problem = unknown("day", each.day, self._days)
                raise self._document.error(("hazards", name, "day"), problem)
            self._require_keys(each.changes, _OF_A_HAZARD, "hazards", name, "with")
        return self._listed.hazards

    def warm_up_min(self, day: str) -> int:
        return int(DURATION.parse(self._days[day].get(_WARM_UP, 0)))

    def world(
        self, scenario: Scenario, arm: Arm, day: str, hazard: str | None = None
    ) -> Conditions:
        """The arm's body, devices and settings, on that day. Nothing else of the scenario."""
        own, needed = arm.conditions(scenario), arm.stack.traits.conditions
        kept = own.model_dump(mode="json", include=_fields(*OF_THE_THERAPY, *needed))
        kept |= {"model": own.model.describe("model")}
        kept |= {"announced": False} if own.announced is None else {}
        changes = [{key: each for key, each in self._days[day].items() if key != _WARM_UP}]
        changes += [self.hazards[hazard].changes] if hazard else []
        try:
            data = reduce(merged, filter(None, changes), kept)
            found = Conditions.model_validate(data, context=scenario.sources)
            refuse_impossible_events(found, found.span)
            if self.warm_up_min(day) > found.duration_min - found.sensor.period_min:
                raise SettingError("this leaves nothing to score", _WARM_UP)
            return _with_both_errors(found, own.therapy_error, changes)
        except ValidationError as failure:
            path, problem = explain(failure)[0]
        except SettingError as error:
            path, problem = error.path, str(error)
        raise self._document.error((*self._place(day, hazard), *path), problem)

    def cautions(self, world: Conditions, hazard: str) -> Iterator[str]:
        own = self.hazards[hazard]
        for path, problem in in_the_world(world.model_copy(update={"announced": AS_LISTED})):
            place = self._place(own.day, hazard if path[0] in own.changes else None)
            yield str(self._document.error((*place, *path), problem))

    @staticmethod
    def _place(day: str, hazard: str | None) -> KeyPath:
        return ("hazards", hazard, "with") if hazard else ("days", day)

    @cached_property
    def _document(self) -> Document:
        return parse_yaml(self.text, self.source, "`hazards`")

    @cached_property
    def _listed(self) -> _Listed:
        try:
            return _Listed.model_validate(self._document.data)
        except ValidationError as failure:
            raise self._document.error(*explain(failure)[0]) from None

    @cached_property
    def _days(self) -> dict[str, dict[str, Any]]:
        for name, day in self._listed.days.items():
            self._require_keys(day, ["duration", "start", _WARM_UP, *_OF_A_HAZARD], "days", name)
            try:
                DURATION.parse(day.get(_WARM_UP, 0))
            except ValueError as error:
                raise self._document.error(("days", name, _WARM_UP), str(error)) from None
        return HazardList.read()._listed.days | self._listed.days

    def _require_keys(self, given: Mapping[str, Any], allowed: list[str], *place: str) -> None:
        for key in (each for each in given if each not in allowed):
            if key in (*_OF_THE_BODY, "overrides", "cohort", "arms"):
                problem = "the patients and the arms are the scenario's; set this key there"
            elif key in ("duration", "start", _WARM_UP):
                problem = "a hazard has the hours of its day; add a day of your own"
            else:
                problem = unknown("key", key, allowed)
            raise self._document.error((*place, key), problem)


def _with_both_errors(world: Conditions, own: TherapyError, changes: list[Any]) -> Conditions:
    """A rate that is 30% too high, and is then doubled, is 160% too high."""
    factors = {}
    for key in ("basal", "carb_ratio", "correction_factor"):
        if any(key in each.get("therapy_error", ()) for each in changes):
            new_pct, old_pct = (getattr(each, f"{key}_pct") for each in (world.therapy_error, own))
            factors[f"{key}_pct"] = new_pct + old_pct + new_pct * old_pct / 100
    both = world.therapy_error.model_copy(update=factors)
    return world.model_copy(update={"therapy_error": both})


def left_out(scenario: Scenario, arm: Arm) -> list[str]:
    """The keys in which the arm differs from the scenario, and which no hazard's day has."""
    own = arm.conditions(scenario)
    kept = {*OF_THE_THERAPY, *arm.stack.traits.conditions}
    kept |= {"announced"} if own.announced is None else set()
    stated = brief(own, Conditions.model_fields)
    return [key for key in arm.keys.changes if key in stated and key not in kept]


def _fields(*keys: str) -> set[str]:
    return {name for name, field in Conditions.model_fields.items() if field.alias in keys}
