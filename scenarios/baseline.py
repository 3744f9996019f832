"""A trial's baseline table, which a generated cohort is to match."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, model_validator

from base.errors import SettingError
from base.settings.model import Settings, unless_usual
from base.settings.units import GLUCOSE, PERCENT, Quantity, split_quantity

# Nathan et al. 2008: mean glucose against HbA1c.
MGDL_PER_HBA1C_PCT, MGDL_AT_NO_HBA1C = 28.7, -46.7
MATCHED_FILE = "matched-cohort.csv"
_SPREAD_SHARE = 0.15


class Measure(NamedTuple):
    label: str
    quantity: Quantity
    tolerance: float
    """How far a cohort's mean or median may be from the table's, in the quantity's own unit."""

    @property
    def unit(self) -> str:
        return next(iter(self.quantity.factors))


MEASURES = {
    "tir_pct": Measure("In range", PERCENT, 1.5),
    "below_70_pct": Measure("Below 70", PERCENT, 0.3),
    "below_54_pct": Measure("Below 54", PERCENT, 0.15),
    "above_180_pct": Measure("Above 180", PERCENT, 1.5),
    "cv_pct": Measure("CV", PERCENT, 1.5),
    "mean_mgdl": Measure("Mean glucose", GLUCOSE.between(0, 600), 4),
    "hba1c_pct": Measure("HbA1c", Quantity("HbA1c", "7.5%", {"%": 1}, 0, 20), 0.15),
    "age": Measure("Age", Quantity("an age", "35 years", {"years": 1, "y": 1}, 0, 110), 1),
    "weight": Measure("Weight", Quantity("a weight", "75 kg", {"kg": 1, "lb": 0.4536}, 0, 300), 2),
    "daily_insulin": Measure(
        "Daily insulin", Quantity("daily insulin", "45 U", {"U": 1, "U/d": 1}, 0, 400), 3
    ),
    "daily_insulin_by_weight": Measure(
        "Daily insulin", Quantity("daily insulin", "0.6 U/kg", {"U/kg": 1, "U/kg/d": 1}, 0, 5), 0.04
    ),
}


class Target(NamedTuple):
    key: str
    measure: str
    statistic: str
    value: float

    @property
    def tolerance(self) -> float:
        own = MEASURES[self.measure].tolerance
        return max(own, _SPREAD_SHARE * self.value) if self.statistic == "sd" else own

    @property
    def label(self) -> str:
        return f"{MEASURES[self.measure].label}, {self.statistic.replace('sd', 'SD')}"

    def written(self, value: float) -> str:
        return f"{value:.3g} {MEASURES[self.measure].unit}".replace(" %", "%")


Text = Annotated[str | None, BeforeValidator(lambda v: v and str(v), str | float | None)]


class Figure(Settings):
    """A row of the table, over its people. A value alone is the mean."""

    mean: Text = unless_usual(None)
    """With its unit."""
    sd: Text = unless_usual(None)
    """The standard deviation."""
    median: Text = unless_usual(None)
    """The median."""


def _read_row(value: object) -> object:
    return value if isinstance(value, Mapping | None) else {"mean": str(value)}


Row = Annotated[Figure | None, BeforeValidator(_read_row, Figure | str | None)]


class Baseline(Settings):
    """Glucose is that of the scenario's `outcomes.signal`."""

    tir_pct: Row = unless_usual(None)
    """Time in range, in `%`."""
    below_70_pct: Row = unless_usual(None)
    """Time below 70 mg/dL."""
    below_54_pct: Row = unless_usual(None)
    """Time below 54 mg/dL."""
    above_180_pct: Row = unless_usual(None)
    """Time above 180 mg/dL."""
    cv_pct: Row = unless_usual(None)
    """The coefficient of variation."""
    mean_mgdl: Row = unless_usual(None)
    """Mean glucose."""
    hba1c_pct: Row = unless_usual(None)
    """In `%`. It stands for a mean glucose of 28.7 x HbA1c - 46.7 mg/dL (Nathan et al. 2008)."""
    age: Row = unless_usual(None)
    """In `years`, from 2. With `group: all` it decides the groups."""
    weight: Row = unless_usual(None)
    """In `kg` or `lb`."""
    daily_insulin: Row = unless_usual(None)
    """All that is delivered, in `U` or `U/kg`."""

    @property
    def targets(self) -> list[Target]:
        return list(self._targets())

    def _targets(self) -> Iterator[Target]:
        for name, field in type(self).model_fields.items():
            for statistic, text in getattr(self, name) or ():
                if text is None:
                    continue
                is_by_weight = (
                    name == "daily_insulin" and "/kg" in (split_quantity(text) or "__")[1]
                )
                measure = f"{name}_by_weight" if is_by_weight else name
                try:
                    value = MEASURES[measure].quantity.parse(text)
                except ValueError as error:
                    raise SettingError(str(error), field.alias or name, statistic) from None
                yield Target(field.alias or name, measure, statistic, value)

    @model_validator(mode="after")
    def _require_sense(self) -> Self:
        if not self.targets:
            raise SettingError("expected at least one figure, such as `tir: {mean: 59%, sd: 14%}`")
        if self.mean_mgdl and self.hba1c_pct:
            raise SettingError("this stands for a mean glucose, so give only one of them", "hba1c")
        means = {each.key: each.value for each in self.targets if each.statistic == "mean"}
        if sum(means.get(key, 0) for key in ("tir", "below_70", "above_180")) > 101:  # as rounded
            raise SettingError("the times in, below and above range add up to more than 100%")
        if means.get("below_54", 0) > means.get("below_70", math.inf):
            raise SettingError("this is part of the time below 70, so cannot be more", "below_54")
        return self


class Matched(Settings):
    """What matching has found. A stored study has this, so that it keeps its people."""

    file: str
    """The cohort file, among the study's own copies."""
    reached: tuple[float, ...]
    """Each figure of `match`, in the order of this page."""
