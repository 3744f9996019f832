"""Which arms a sweep has made, with what values, and so which arms belong side by side."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from sim.conditions import Conditions

CONDITION_KEYS = [
    key.alias or ""
    for key in Conditions.model_fields.values()
    if key.alias not in ("duration", "start")
]
WORLD_KEYS = [*CONDITION_KEYS, "overrides"]
"""The scenario's keys in which an arm can differ."""
SWEPT = "swept_from"
_LABEL = re.compile(r"(.*?) \(([\w.]+=.*)\)", re.DOTALL)
_IN_A_LIST = re.compile(r"\.\d+(\.|$)")
_NEXT_SETTING = re.compile(r", (?=[\w.]+=)")


class Swept(NamedTuple):
    base: str
    values: Mapping[str, str]
    """By each swept key's path, a short label of its value."""

    @property
    def world(self) -> dict[str, str]:
        """The swept values that belong to the world, and not to the controller."""
        return {k: v for k, v in self.values.items() if k.split(".")[0] in WORLD_KEYS}

    @property
    def condition(self) -> str:
        return _written(self.world)

    @property
    def name(self) -> str:
        return f"{self.base} ({_written(self.values)})" if self.values else self.base

    @property
    def name_in_its_world(self) -> str:
        """Among the arms that share its condition, which need not repeat that."""
        own = {k: v for k, v in self.values.items() if k not in self.world}
        return self._replace(values=own).name


def _written(values: Mapping[str, str]) -> str:
    return ", ".join(f"{path}={value}" for path, value in values.items())


class Sweeps(dict[str, Swept]):
    """Every arm, in order. One that no sweep made is its own base."""

    @classmethod
    def of(cls, arms: Mapping[str, Mapping[str, Any]]) -> "Sweeps":
        """From the arms of a resolved scenario."""
        own = ((name, arm.get(SWEPT, {"arm": name, "values": {}})) for name, arm in arms.items())
        return cls({name: Swept(each["arm"], each["values"]) for name, each in own})

    @property
    def paths(self) -> list[str]:
        return list(dict.fromkeys(path for each in self.values() for path in each.values))

    @property
    def bases(self) -> list[str]:
        return list(dict.fromkeys(each.base for each in self.values()))

    def by_condition(self) -> dict[str, list[str]]:
        """The arms that share a world. If none does, the worlds themselves are compared."""
        groups: dict[str, list[str]] = {}
        for arm, each in self.items():
            groups.setdefault(each.condition, []).append(arm)
        # An arm that lacks the swept entry of a list stands beside each of its values.
        worlds = {condition: self[arms[0]].world for condition, arms in groups.items()}
        for condition, own in sorted(worlds.items(), key=lambda each: len(each[1])):
            wider = [
                other
                for other, world in worlds.items()
                if own.items() < world.items() and all(map(_IN_A_LIST.search, world.keys() - own))
            ]
            joining = groups.pop(condition) if wider else []
            for other in wider:
                groups[other] = [arm for arm in self if arm in (*groups[other], *joining)]
        return groups if all(len(each) > 1 for each in groups.values()) else {"": list(self)}

    def references(self, reference: str | None = None) -> dict[str, str]:
        """For each arm but the references, its own. `reference` is an arm; or a base, by default
        the first, of which each arm gets the variant with the same swept values. The variants of
        that base are set against their first in each world."""
        if reference and reference in self:
            return {arm: reference for arm in self if arm != reference}
        base, found = reference or self.bases[0], dict[str, str]()
        for group in self.by_condition().values():
            variants = [arm for arm in group if self[arm].base == base] or group[:1]
            for arm in group:
                own = self[arm].values
                alike = (
                    other
                    for other in variants
                    if arm not in variants
                    and all(own.get(k, v) == v for k, v in self[other].values.items())
                )
                if (against := next(alike, variants[0])) != arm:
                    found.setdefault(arm, against)
        return {arm: found[arm] for arm in self if arm in found}

    def reference_name(self, reference: str | None = None) -> str:
        found = set(self.references(reference).values())
        if len(found) > 1:
            return f"the matching variant of {reference or self.bases[0]}"
        return next(iter(found), next(iter(self)))


def looks_swept(arm: str) -> bool:
    return bool(_LABEL.fullmatch(arm))


def with_sweeps_from_names(scenario: dict[str, Any]) -> dict[str, Any]:
    """Up to format 2, the names of a study's arms were all that told of its sweep."""
    arms = dict(scenario["arms"])
    for name, arm in arms.items():
        if match := _LABEL.fullmatch(name):
            settings = (each.partition("=") for each in _NEXT_SETTING.split(match[2]))
            values = {path: value for path, _, value in settings}
            arms[name] = arm | {SWEPT: {"arm": match[1], "values": values}}
    return scenario | {"arms": arms}
