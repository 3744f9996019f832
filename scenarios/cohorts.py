"""From a scenario's `cohort` and `overrides` to a table of patients."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from base.errors import InputError, SettingError, blaming, unknown
from base.settings.model import Settings, unless_usual
from base.settings.sources import Sources
from base.settings.units import Whole
from scenarios.baseline import Baseline, Matched
from scenarios.cohort_file import read_cohort
from scenarios.plan import Plan
from scenarios.twin_cautions import require_fit_for_twins
from scenarios.twins import TWIN_SETTINGS, Twins, grouped_by_age, read_twins, require_settings
from sim.bodies.parameters import GROUPS, Parameter
from sim.bodies.protocol import Body
from sim.patients.cohort import Cohort
from sim.patients.generation import generate
from sim.patients.overrides import Override, overridden
from sim.patients.rules import parameters_of, require_possible
from sim.patients.tables import own_patients

MOST_PATIENTS, _MOST_MATCHED = 1_000_000, 5000


class Generated(Settings):
    """New patients, named like `adult#g0001`."""

    generate: Annotated[Whole, Field(ge=1, le=MOST_PATIENTS)]
    """How many."""
    group: Literal["all", "adolescents", "adults", "children"] = "all"
    """`adolescents`, `adults` or `children`; with `all`, the groups take turns."""
    seed: Annotated[Whole, Field(ge=0)] | None = None
    """Fixes the patients. Without it, the scenario's seed does."""
    match: Baseline | None = unless_usual(None)
    """A table that their run on the first arm is to match."""
    matched: Matched | None = unless_usual(None)
    """Set by matching."""

    @property
    def groups(self) -> list[str]:
        return list(GROUPS.values()) if self.group == "all" else [GROUPS[self.group]]

    def seed_in(self, scenarios_seed: int) -> int:
        return scenarios_seed if self.seed is None else self.seed

    @model_validator(mode="after")
    def _require_a_size_that_can_be_matched(self) -> Self:
        if self.match and not 2 <= self.generate <= _MOST_MATCHED:
            raise SettingError(f"a matched cohort has 2 to {_MOST_MATCHED:,} people", "generate")
        return self


class FromFile(Settings):
    """Patients from a table of one's own."""

    file: str
    """A CSV or xlsx file, relative to the scenario."""


_Choice = tuple[str, ...] | Generated | FromFile | Twins


def _read_choice(value: object) -> _Choice:
    if isinstance(value, Mapping):
        kind = FromFile if "file" in value else Twins if "twins" in value else Generated
        return kind.model_validate(value)
    if type(value) is int:
        raise ValueError(f"for {value} new patients write `{{generate: {value}}}`")
    names = value if isinstance(value, list | tuple) else [value]
    if not names:
        raise ValueError("expected at least one entry")
    return tuple(map(str, names))


_MEANING = (
    "`all`, a group (`adults`, `adolescents`, `children`), a list of names and groups,\n"
    "`{generate: N}`, `{file: patients.csv}` or `{twins: DIR}`."
)
CohortChoice = Annotated[
    _Choice, BeforeValidator(_read_choice, _Choice | str), Field(description=_MEANING)
]


def build_cohort(choice: _Choice, plan: Plan, seed: int, sources: Sources) -> Cohort:
    """Before any overrides."""
    if isinstance(choice, Twins):
        require_fit_for_twins(plan)
        try:
            return read_twins(choice, plan, sources)
        except InputError as error:
            raise SettingError(str(error), "cohort", "twins") from error
    with blaming(f"model '{plan.shared.model.name}'"):
        return _of_a_model(plan.shared.body, choice, seed, sources)


def _of_a_model(
    body: Body, choice: tuple[str, ...] | Generated | FromFile, seed: int, sources: Sources
) -> Cohort:
    if isinstance(choice, Generated):
        if choice.matched and choice.matched.file in sources.files:
            return read_cohort(body, sources.files[choice.matched.file], choice.matched.file)
        return generate(body, choice.generate, choice.groups, choice.seed_in(seed))
    if isinstance(choice, FromFile):
        try:
            return read_cohort(body, sources.read(choice.file), choice.file)
        except InputError as error:
            raise SettingError(str(error), "cohort", "file") from error
    return _pick(body, choice)


def parameters_in(choice: _Choice, body: Body) -> Mapping[str, Parameter]:
    return TWIN_SETTINGS if isinstance(choice, Twins) else parameters_of(body)


def with_overrides(
    cohort: Cohort, choice: _Choice, body: Body, overrides: tuple[Override, ...]
) -> Cohort:
    """Checked against the whole cohort."""
    if isinstance(choice, Twins):
        cohort = grouped_by_age(cohort, overrides)
    for who in dict.fromkeys(each.who for each in overrides):
        if not (isinstance(choice, Twins) and who in GROUPS):  # that gets a warning
            _select(body, cohort, who, "overrides", who)
    changed = overridden(cohort, overrides)
    try:
        require_settings(changed) if isinstance(choice, Twins) else require_possible(body, changed)
    except InputError as error:
        raise SettingError(str(error), "overrides") from error
    return changed


def _pick(body: Body, selectors: Sequence[str]) -> Cohort:
    everybody = own_patients(body)
    rows: list[int] = []
    for index, selector in enumerate(selectors):
        for row in _select(body, everybody, selector, "cohort", index):
            if row in rows:
                message = f"'{everybody.names[row]}' is listed twice; use `replicates` to repeat"
                raise SettingError(message, "cohort", index)
            rows.append(row)
    return everybody.take(rows)


def _select(body: Body, cohort: Cohort, selector: str, *path: str | int) -> list[int]:
    rows = np.flatnonzero(cohort.matching(selector)).tolist()
    if not rows and (selector in GROUPS or selector in list(body.patients()["name"])):
        raise SettingError(f"'{selector}' is not in this cohort", *path)
    if not rows:
        groups = [plural for plural, group in GROUPS.items() if group in cohort.groups]
        choices = ["all", *groups, *cohort.names]
        raise SettingError(unknown("patient or group", selector, choices), *path)
    return rows
