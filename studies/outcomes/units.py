"""Outcomes in either unit of glucose."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from base.errors import InputError, unknown
from base.settings.units import MGDL_PER_MMOLL
from scenarios.outcomes import OUTCOMES, Outcome

NAMES = ("mg/dL", "mmol/L")
_NUMBER = r"\d+(?:\.\d+)?"
_LEVELS = rf"{_NUMBER}(?:(?:-| to | and | or ){_NUMBER})?"
_PER_DAY = {"all": "/day", "day": "/daytime", "night": "/night"}


@dataclass(frozen=True)
class Units:
    name: str = "mg/dL"
    window: str = "all"
    """A window's amounts are what fell within it, over the days of the run."""
    outcomes: Mapping[str, Outcome] = field(default_factory=lambda: OUTCOMES, compare=False)
    finer: Mapping[str, int] = field(default_factory=dict, compare=False)
    """Further decimals, by outcome."""

    @classmethod
    def named(cls, name: str, window: str = "all") -> "Units":
        if found := next((each for each in NAMES if each.lower() == str(name).lower()), None):
            return cls(found, window)
        raise InputError(unknown("unit", name, NAMES))

    @property
    def per_mgdl(self) -> float:
        return 1.0 if self.name == "mg/dL" else 1 / MGDL_PER_MMOLL

    def level(self, mgdl: float) -> str:
        return f"{mgdl * self.per_mgdl:.{0 if self.name == 'mg/dL' else 1}f}"

    def factor(self, column: str) -> float:
        return self.per_mgdl if str(column).endswith("_mgdl") else 1.0

    def label(self, outcome: str) -> str:
        own = self.outcomes[outcome]
        if own.levels_mgdl:
            return own.label.format(*map(self.level, own.levels_mgdl))
        return re.sub(r"\d\d+", lambda number: self.level(float(number[0])), own.label)

    def meaning(self, outcome: str) -> str:
        return self.translated(self.outcomes[outcome].meaning)

    def unit(self, outcome: str) -> str:
        per = _PER_DAY.get(self.window, " in the window/day")
        return self.outcomes[outcome].unit.replace("mg/dL", self.name).replace("/day", per)

    def column(self, name: str) -> str:
        """A column's name, whose end says its unit."""
        if name.endswith("_day") and name in self.outcomes:
            name = name.removesuffix("_day") + _PER_DAY.get(self.window, "/in_window_day").replace(
                "/", "_"
            )
        return name if self.name == "mg/dL" else name.replace("_mgdl", "_mmoll")

    def decimals(self, outcome: str) -> int:
        """Small differences matter in time below range, and in mmol/L."""
        usual = 2 if outcome.startswith("below_") or self.factor(outcome) != 1 else 1
        return usual + self.finer.get(outcome, 0)

    def telling_apart(self, outcome: str, values: Iterable[float]) -> "Units":
        """With a decimal or two more, if most of these small values would else look the same."""
        distinct = {each for each in values if each == each}
        for more in range(3):
            finer = replace(self, finer={outcome: more})
            shown = {finer.written(outcome, each) for each in distinct}
            if 2 * len(shown) > len(distinct) or max(map(abs, distinct), default=1) >= 1:
                return finer
        return self

    def translated(self, text: str) -> str:
        """A sentence whose levels of glucose are in mg/dL."""
        if self.name == "mg/dL":
            return text

        def levels(found: re.Match[str]) -> str:
            return re.sub(_NUMBER, lambda n: self.level(float(n[0])), found[1]) + f" {self.name}"

        return re.sub(rf"({_LEVELS}) mg/dL(?: \({_LEVELS} mmol/L\))?", levels, text)

    def written(self, outcome: str, value: float, sign: str = "") -> str:
        """The one way in which an outcome is shown. `value` is in the engine's own unit."""
        if value != value:
            return "n/a"
        return f"{value * self.factor(outcome):{sign}z.{self.decimals(outcome)}f}"

    def titled(self, outcome: str) -> str:
        return self.label(outcome) + (f" ({unit})" if (unit := self.unit(outcome)) else "")
