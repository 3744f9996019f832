"""Outcomes in either unit of glucose."""

import re
from dataclasses import dataclass

from base.errors import InputError, unknown
from base.settings.units import MGDL_PER_MMOLL
from scenarios.outcomes import OUTCOMES

NAMES = ("mg/dL", "mmol/L")
_PER_DAY = {"all": "/day", "day": "/daytime", "night": "/night"}


@dataclass(frozen=True)
class Units:
    name: str = "mg/dL"
    window: str = "all"
    """A window's amounts are what fell within it, over the days of the run."""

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
        return re.sub(
            r"\d\d+", lambda number: self.level(float(number[0])), OUTCOMES[outcome].label
        )

    def unit(self, outcome: str) -> str:
        per = _PER_DAY.get(self.window, " in the window/day")
        return OUTCOMES[outcome].unit.replace("mg/dL", self.name).replace("/day", per)

    def titled(self, outcome: str) -> str:
        return self.label(outcome) + (f" ({unit})" if (unit := self.unit(outcome)) else "")
