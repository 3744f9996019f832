"""Outcomes in either unit of glucose."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from base.errors import InputError, unknown
from base.settings.units import MGDL_PER_MMOLL
from scenarios.outcomes import OUTCOMES, Outcome

NAMES = ("mg/dL", "mmol/L")
_PER_DAY = {"all": "/day", "day": "/daytime", "night": "/night"}


@dataclass(frozen=True)
class Units:
    name: str = "mg/dL"
    window: str = "all"
    """A window's amounts are what fell within it, over the days of the run."""
    outcomes: Mapping[str, Outcome] = field(default_factory=lambda: OUTCOMES, compare=False)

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

    def unit(self, outcome: str) -> str:
        per = _PER_DAY.get(self.window, " in the window/day")
        return self.outcomes[outcome].unit.replace("mg/dL", self.name).replace("/day", per)

    def decimals(self, outcome: str) -> int:
        """Small differences matter in time below range, and in mmol/L."""
        return 2 if outcome.startswith("below_") or self.factor(outcome) != 1 else 1

    def written(self, outcome: str, value: float, sign: str = "") -> str:
        """The one way in which an outcome is shown. `value` is in the engine's own unit."""
        if value != value:
            return "n/a"
        return f"{value * self.factor(outcome):{sign}z.{self.decimals(outcome)}f}"

    def titled(self, outcome: str) -> str:
        return self.label(outcome) + (f" ({unit})" if (unit := self.unit(outcome)) else "")
