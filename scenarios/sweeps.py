"""What the names of swept arms say: their values, and so which arms belong side by side."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from scenarios.arms import CONDITION_KEYS

_LABEL = re.compile(r"(.*?) \(([\w.]+=.*)\)", re.DOTALL)
_NEXT_SETTING = re.compile(r", (?=[\w.]+=)")


class Swept(NamedTuple):
    base: str
    values: dict[str, str]

    @classmethod
    def named(cls, arm: str) -> "Swept":
        """From the name that a sweep gave it, so that stored and resolved scenarios keep it."""
        if match := _LABEL.fullmatch(arm):
            settings = (each.partition("=") for each in _NEXT_SETTING.split(match[2]))
            return cls(match[1], {path: value for path, _, value in settings})
        return cls(arm, {})

    @property
    def condition(self) -> str:
        """The swept values that belong to the world, and not to the controller."""
        return ", ".join(
            f"{path}={value}"
            for path, value in self.values.items()
            if path.split(".")[0] in CONDITION_KEYS
        )

    def within(self, condition: str) -> str:
        """Its name among the arms that share `condition`, which need not repeat that."""
        settings = [f"{path}={value}" for path, value in self.values.items()]
        own = ", ".join(each for each in settings if each not in _NEXT_SETTING.split(condition))
        return f"{self.base} ({own})" if own else self.base


def by_condition(arms: Sequence[str]) -> dict[str, list[str]]:
    """The arms that share a world. If none does, the worlds themselves are what is compared."""
    groups: dict[str, list[str]] = {}
    for arm in arms:
        groups.setdefault(Swept.named(arm).condition, []).append(arm)
    return groups if all(len(each) > 1 for each in groups.values()) else {"": list(arms)}


def references(arms: Sequence[str], base: str | None = None) -> dict[str, str]:
    """For each arm but the references: the variant of `base` (by default the first arm) that has
    the same swept values. The variants of `base` are set against their first in each world."""
    swept, found = {arm: Swept.named(arm) for arm in arms}, {}
    base = base or swept[arms[0]].base
    for group in by_condition(arms).values():
        variants = [arm for arm in group if swept[arm].base == base] or group[:1]
        for arm in group:
            own = swept[arm].values
            alike = (
                other
                for other in variants
                if arm not in variants
                and all(own.get(k, v) == v for k, v in swept[other].values.items())
            )
            if (reference := next(alike, variants[0])) != arm:
                found[arm] = reference
    return {arm: found[arm] for arm in arms if arm in found}
