"""What a scenario file may hold."""

import unicodedata
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from scenarios.cohorts import CohortChoice, Overrides, build_cohort
from sim.cohort import Cohort
from sim.conditions import Conditions
from sim.errors import SettingError
from sim.meals import CountingError, Meal
from sim.plugins import Plugin, read_plugin
from sim.settings import Settings, refuse_events_after_the_end
from sim.sources import Sources
from sim.units import DURATION, MINUTES_PER_DAY, Whole


def _check_name(name: str) -> str:
    if not name.strip() or len(name) > 100 or any(unicodedata.category(c) == "Cc" for c in name):
        raise ValueError(f"expected a name of 1 to 100 printable characters, got {name!r}")
    return name


def _read_arm(value: object, info: ValidationInfo) -> Plugin:
    return read_plugin("controller", value, "controller", Sources.of(info))


Name = Annotated[str, AfterValidator(_check_name)]
Arm = Annotated[
    Plugin,
    PlainValidator(_read_arm, str | dict),
    PlainSerializer(lambda arm: arm.describe("controller")),
]


def _usual_meals() -> tuple[Meal, ...]:
    varied = {"at_sd": "40 min", "carbs_sd": "30%"}
    meals: list[dict[str, Any]] = [
        {"at": "07:30", "carbs": "40 g"},
        {"at": "12:30", "carbs": "55 g"},
        {"at": "16:00", "carbs": "15 g", "chance": "50%"},
        {"at": "19:00", "carbs": "55 g"},
    ]
    return tuple(Meal.model_validate(meal | varied) for meal in meals)


class RunIn(Settings):
    """Basal-bolus care before the scored period, from which controllers and predictors learn."""

    duration_min: Annotated[int, DURATION.between(MINUTES_PER_DAY, 90 * MINUTES_PER_DAY)] = (
        7 * MINUTES_PER_DAY
    )
    """How long it lasts."""
    meals: tuple[Meal, ...] = Field(default_factory=_usual_meals)
    """Without this: three meals and a snack of varying time and size, about 160 g a day."""
    counting_error: CountingError = CountingError.model_validate({"sd": "10%"})
    """The error in its announced carbohydrate."""


class Scoring(Settings):
    signal: Literal["plasma", "cgm"] = "plasma"
    """The glucose on which `outcomes.csv` and `comparison.csv` are computed."""


class Scenario(Conditions):
    """A study: patients, their lives and devices, and the therapies to compare."""

    name: Name = "study"
    """The study's title. A file's own name is the default."""
    description: str = ""
    """Free text, kept with the study."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """Fixes every random draw."""
    cohort: CohortChoice = ("all",)
    """`all`, a group (`adults`, `adolescents`, `children`), or a list of names and groups."""
    overrides: Overrides = Field(default_factory=dict)
    """New parameter values, under `all`, a group or a patient's name. Applied in order."""
    replicates: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    """Runs per patient and arm, each with its own random draws."""
    run_in: RunIn = Field(default_factory=RunIn)
    """Simulated only if an arm learns from it."""
    outcomes: Scoring = Scoring()
    """How runs are scored."""
    traces: bool = True
    """Whether to keep the traces, or the outcomes alone."""
    arms: Annotated[dict[Name, Arm], Field(min_length=1)]
    """The therapies by name, each a controller with its options. The first is the reference."""

    _sources: Sources = PrivateAttr()

    @property
    def sources(self) -> Sources:
        return self._sources

    @cached_property
    def patients(self) -> Cohort:
        return build_cohort(self.cohort, self.overrides)

    @property
    def runs(self) -> int:
        return len(self.patients) * self.replicates * len(self.arms)

    def describe_work(self) -> str:
        days = self.duration_min / MINUTES_PER_DAY
        return (
            f"{len(self.arms)} arm(s) x {len(self.patients):,} patient(s) x {self.replicates} "
            f"replicate(s) = {self.runs:,} runs of {days:.4g} d, or {self.runs * days:,.0f} "
            "patient-days"
        )

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default filled in, which reads back as the same scenario."""
        return self.model_dump(mode="json")

    @model_validator(mode="before")
    @classmethod
    def _explain_listed_arms(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and not isinstance(data.get("arms", {}), Mapping):
            raise SettingError("expected named arms, such as `usual: {controller: pid}`", "arms")
        return data

    @model_validator(mode="after")
    def _check_the_whole(self, info: ValidationInfo) -> Self:
        self._sources = Sources.of(info)
        refuse_events_after_the_end(self.meals, self.duration_min, "meals")
        refuse_events_after_the_end(self.run_in, self.run_in.duration_min, "run_in")
        for name, arm in self.arms.items():
            refuse_events_after_the_end(arm.options, self.duration_min, "arms", name)
        _ = self.patients
        return self

    def run_in_conditions(self) -> Conditions:
        """The same devices and physiology, on the run-in's own days."""
        return self.model_copy(update={**dict(self.run_in), "initial_glucose_mgdl": None})
