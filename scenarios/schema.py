"""What a scenario file may hold."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from base.errors import (
    FAILURES,
    InputError,
    PluginError,
    SettingError,
    blaming,
    describe_exception,
)
from base.settings.model import Settings, Span, refuse_impossible_events
from base.settings.sources import Sources
from base.settings.units import DURATION, MINUTES_PER_DAY, Whole
from base.settings.validation import KeyPath
from scenarios.arms import MOST_ARMS, Arm, ArmField, Overrides
from scenarios.baseline import MATCHED_FILE, Matched
from scenarios.cohorts import (
    CohortChoice,
    FromFile,
    Generated,
    build_cohort,
    parameters_in,
    with_overrides,
)
from scenarios.contradictions import contradictions
from scenarios.document import Document
from scenarios.idle import idle_habits, idle_keys
from scenarios.plan import Plan
from scenarios.replacements import replacements
from scenarios.scoring import Scoring
from scenarios.sweeping import LONGEST_NAME, Sweeping
from sim.conditions import Conditions
from sim.heart.response import Ecg
from sim.life.meals import Meal
from sim.patients.cohort import Cohort
from sim.patients.origin import SIMULATED, Origin
from sim.patients.overrides import Override, read_overrides
from sim.patients.tables import own_patients

MOST_RUNS = 10_000_000
MOST_ROWS_PER_PATIENT = 10_000_000  # they are held in memory together
_SURROGATE = re.compile("[\ud800-\udfff]")


def _check_name(name: str) -> str:
    if (
        not name.strip()
        or len(name) > LONGEST_NAME
        or any(unicodedata.category(c) == "Cc" for c in name)
    ):
        raise ValueError(f"expected a name of 1 to 100 printable characters, got {name!r}")
    return name


def _require_characters(value: object, *path: str | int) -> None:
    """Half of a surrogate pair can be typed as an escape, but no file can hold it."""
    if isinstance(value, str) and not value.isascii() and _SURROGATE.search(value):
        raise SettingError(
            f"{value!a} holds half of a surrogate pair, which is no character", *path
        )
    if isinstance(value, Mapping):
        for key, item in value.items():
            _require_characters(key, *path)
            _require_characters(item, *path, key)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            _require_characters(item, *path, index)


Name = Annotated[str, AfterValidator(_check_name)]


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


class Scenario(Conditions):
    """A study: patients, their lives and devices, and the therapies to compare."""

    name: Name = "study"
    """The study's title. A file's own name is the default."""
    description: str = ""
    """Free text, kept with the study."""
    like: str | None = Field(None, exclude=True)
    """A built-in scenario, from which every key that is not given here is taken. Mappings merge key
    by key, but `arms`, `cohort` and `sweep` are replaced whole."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """Fixes every random draw."""
    cohort: CohortChoice = ("all",)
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
    files: tuple[str, ...] = ()
    """Further files, folders or patterns that plug-ins read, to be sent along and kept."""
    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(
        default_factory=dict, exclude=True
    )
    """Lists of values for controller options or scenario keys, such as `target`, `sensor.period`,
    `meals.0.carbs` or `overrides.all.Vmx`.
    Each arm that has the setting becomes one arm per combination."""
    arms: Annotated[dict[Name, ArmField], Field(min_length=1, max_length=MOST_ARMS)]
    """The therapies by name, each a controller with its options. The first is the reference."""

    _sources: Sources = PrivateAttr()
    _document: Document = PrivateAttr(default_factory=lambda: Document("scenario"))

    _unswept: dict[str, Arm] = PrivateAttr(default_factory=dict)
    _cautions: list[tuple[KeyPath, str]] = PrivateAttr(default_factory=list)
    _repeats: Path | None = PrivateAttr(None)

    @property
    def repeats(self) -> Path | None:
        """The stored study that it was taken from."""
        return self._repeats

    def repeating(self, folder: Path | None) -> Self:
        self._repeats = folder
        return self

    def read_from(self, document: Document) -> Self:
        self._document = document.outline()
        return self

    def caution(self, path: KeyPath, problem: str) -> str:
        """With its place in the file."""
        return str(self._document.error(path, problem))

    @cached_property
    def warnings(self) -> list[str]:
        """What runs, but can hardly be meant."""
        worlds = {name: self.lived(arm) for name, arm in self.arms.items()}
        file = self.cohort.file if isinstance(self.cohort, FromFile) else None
        file = None if file and file.endswith(MATCHED_FILE) else file  # no user wrote that one
        inherits = self._document.inherits
        unused = chain(replacements(self, file), idle_keys(self, inherits))
        found = chain(
            self.origin.cautions,
            contradictions(self.lived(), self.arms, worlds, self.outcomes),
            self._cautions,
            (each for each in unused if not inherits(each[0])),
            idle_habits(self.patients, worlds.values()) if file else (),
        )
        return list(dict.fromkeys(self.caution(*each) for each in found))

    @property
    def sources(self) -> Sources:
        return self._sources

    @cached_property
    def patients(self) -> Cohort:
        plan = Plan(self, self.arms, self.outcomes.from_min, self.run_in.duration_min)
        cohort = build_cohort(self.cohort, plan, self.seed, self._sources)
        with blaming(f"model '{self.model.name}'"):
            return with_overrides(cohort, self.cohort, self.body, self.overrides_in(None))

    @property
    def awaits_matching(self) -> bool:
        """Matching runs the first arm. Until then, `patients` are generated ones, as they come."""
        choice = self.cohort
        if not (isinstance(choice, Generated) and choice.match):
            return False
        return not (choice.matched and choice.matched.file in self._sources.files)

    def with_match(self, found: Matched) -> Self:
        assert isinstance(self.cohort, Generated)
        own = self.model_copy(update={"cohort": self.cohort.model_copy(update={"matched": found})})
        vars(own).pop("patients", None)
        try:
            own.require_possible_patients()
        except SettingError as error:
            raise self._document.error(error.path, str(error)) from None
        return own

    def overrides_in(self, arm: Arm | None) -> tuple[Override, ...]:
        given = arm.overrides(self.overrides) if arm else self.overrides
        return tuple(read_overrides(given, parameters_in(self.cohort, self.body))) if given else ()

    def require_possible_patients(self) -> None:
        """With the scenario's overrides, and with each arm's."""
        own = {name: arm for name, arm in self.arms.items() if "overrides" in arm.keys.changes}
        patients = self.patients.as_it_came() if self.overrides or own else None
        for name, arm in own.items():
            assert patients
            try:
                with_overrides(patients, self.cohort, self.body, self.overrides_in(arm))
            except SettingError as error:
                swept = getattr(arm.keys.swept_from, "values", ())
                paths = (("sweep", each) for each in swept if each.startswith("overrides"))
                path = next(paths, ("arms", name, "with", *error.path))
                raise SettingError(str(error), *path) from None

    @property
    def stated_arms(self) -> Mapping[str, Arm]:
        """Before any sweep."""
        return self._unswept or self.arms

    @property
    def origin(self) -> Origin:
        """Known without generating anybody."""
        return SIMULATED if isinstance(self.cohort, Generated) else self.patients.origin

    def lived(self, arm: Arm | None = None) -> Conditions:
        """The conditions as these patients meet them."""
        return self.origin.lived(arm.conditions(self) if arm else self)

    @property
    def patient_count(self) -> int:
        """Known without generating anybody."""
        return self.cohort.generate if isinstance(self.cohort, Generated) else len(self.patients)

    @property
    def runs(self) -> int:
        return self.patient_count * self.replicates * len(self.arms)

    def describe_work(self) -> str:
        days = self.duration_min / MINUTES_PER_DAY
        return (
            f"{len(self.arms)} arm(s) x {self.patient_count:,} patient(s) x {self.replicates} "
            f"replicate(s) = {self.runs:,} runs of {days:.4g} d, or "
            f"{round(self.runs * days, 2):,.10g} "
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

    @model_validator(mode="before")
    @classmethod
    def _explain_a_warm_up(cls, data: Any) -> Any:
        for key in ("warm_up", "warmup", "warm-up"):
            if isinstance(data, Mapping) and key in data:
                raise SettingError("a warm-up is written `outcomes: {from: 4 h}`", key)
        return data

    @model_validator(mode="before")
    @classmethod
    def _refuse_broken_text(cls, data: Any) -> Any:
        _require_characters(data)
        return data

    @model_validator(mode="after")
    def _check_the_whole(self, info: ValidationInfo) -> Self:
        self._sources = Sources.of(info)
        for index, pattern in enumerate(self.files):
            try:
                self._sources.keep_listed(pattern)
            except InputError as error:
                raise SettingError(str(error), "files", index) from None
        self._check_the_body()
        refuse_impossible_events(self.run_in, Span(self.run_in.duration_min), "run_in")
        for name in ("meals", "illness", "exercise", "faults", "mistakes"):
            refuse_impossible_events(getattr(self, name), self.span, name)
        for name, arm in self.arms.items():
            try:
                refuse_impossible_events(arm.controller.options, self.span)
                if (own := arm.conditions(self)) is not self:
                    refuse_impossible_events(own, self.span, "with")
            except SettingError as error:
                raise SettingError(str(error), "arms", name, *error.path) from None
        if self.sweep:
            sweeping, self._unswept = Sweeping(self.sweep, self, self.overrides), dict(self.arms)
            self.arms.clear()
            self.arms.update(sweeping.expand(self._unswept))
            self._cautions = sweeping.cautions
        for name, arm in self.arms.items():
            period_min = arm.conditions(self).sensor.period_min
            if self.outcomes.from_min > (self.duration_min - 1) // period_min * period_min:
                raise SettingError(
                    "this leaves nothing to score: `duration` includes it", "outcomes", "from"
                )
            try:
                arm.stack.built_in.require_sense()
                if arm.stack.traits.doses_glucagon:
                    arm.conditions(self).require("glucagon", "this controller", "glucagon")
            except SettingError as error:
                raise SettingError(str(error), "arms", name, *error.path) from None
        for name, arm in self.arms.items():
            arm.stack.built_in.require_body(partial(self._body_in, arm), "arms", name)
        if self.runs > MOST_RUNS:
            raise SettingError(
                f"this makes {self.runs:,} runs; the limit is {MOST_RUNS:,}", "replicates"
            )
        rows = self.replicates * sum(
            self.duration_min / arm.conditions(self).sensor.period_min for arm in self.arms.values()
        )
        if rows > MOST_ROWS_PER_PATIENT:
            raise SettingError(
                f"one patient's runs would have {rows:,.0f} readings; "
                f"the limit is {MOST_ROWS_PER_PATIENT:,}",
                "replicates",
            )
        return self

    def _body_in(self, arm: Arm) -> object:
        return self.lived(arm).body

    def _check_the_body(self) -> None:
        try:
            own_patients(self.body)
        except PluginError as error:
            raise SettingError(str(error), "model") from error
        except FAILURES as error:
            cause = error if isinstance(error, InputError) else describe_exception(error)
            raise SettingError(f"'{self.model.name}': {cause}", "model") from error
        self.require_abilities()
        try:
            self.run_in_conditions(self).require_abilities()
        except SettingError as error:
            raise SettingError(str(error), "run_in", *error.path) from None
        if isinstance(self.cohort, Generated):
            self.require("generate", "`generate`", "cohort", "generate")

    def run_in_conditions(self, scored: Conditions) -> Conditions:
        """The same body, devices and habits, on ordinary days with the run-in's own meals."""
        own = scored.kept_in_the_run_in() | dict(self.run_in)
        return Conditions.model_construct(**own, ecg=Ecg(model="none"))
