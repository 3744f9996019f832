"""From a scenario's `cohort` and `overrides` to a table of patients."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from base.errors import InputError, SettingError, blaming, unknown
from base.settings.model import Settings
from base.settings.sources import Sources
from base.settings.units import Whole, split_quantity
from scenarios.cohort_file import read_cohort
from scenarios.plan import Plan
from scenarios.twin_cautions import require_fit_for_twins
from scenarios.twins import TWIN_SETTINGS, Twins, read_twins, with_settings_checked
from sim.bodies.parameters import GROUPS, Parameter
from sim.bodies.protocol import Body
from sim.patients.cohort import Cohort
from sim.patients.generation import generate
from sim.patients.rules import parameters_of, require_possible
from sim.patients.tables import own_patients

MOST_PATIENTS = 1_000_000


class Generated(Settings):
    """New patients, named like `adult#g0001`."""

    generate: Annotated[Whole, Field(ge=1, le=MOST_PATIENTS)]
    """How many."""
    group: Literal["all", "adolescents", "adults", "children"] = "all"
    """`adolescents`, `adults` or `children`; with `all`, the groups take turns."""
    seed: Annotated[Whole, Field(ge=0)] | None = None
    """Fixes the patients. Without it, the scenario's seed does."""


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
Overrides = dict[str, dict[str, Annotated[str, BeforeValidator(str, str | float)]]]


def build_cohort(
    choice: _Choice, overrides: Overrides, plan: Plan, seed: int, sources: Sources
) -> Cohort:
    if isinstance(choice, Twins):
        return _of_twins(choice, overrides, plan, sources)
    with blaming(f"model '{plan.shared.model.name}'"):
        return _of_a_model(plan.shared.body, choice, overrides, seed, sources)


def _of_a_model(
    body: Body,
    choice: tuple[str, ...] | Generated | FromFile,
    overrides: Overrides,
    seed: int,
    sources: Sources,
) -> Cohort:
    if isinstance(choice, Generated):
        groups = list(GROUPS.values()) if choice.group == "all" else [GROUPS[choice.group]]
        cohort = generate(
            body, choice.generate, groups, seed if choice.seed is None else choice.seed
        )
    elif isinstance(choice, FromFile):
        try:
            cohort = read_cohort(body, sources.read(choice.file), choice.file)
        except InputError as error:
            raise SettingError(str(error), "cohort", "file") from error
    else:
        cohort = _pick(body, choice)
    for selector, changes in overrides.items():
        _override(body, parameters_of(body), cohort, selector, changes)
    try:
        require_possible(body, cohort)
    except InputError as error:
        raise SettingError(str(error), "overrides") from error
    return cohort


def _of_twins(choice: Twins, overrides: Overrides, plan: Plan, sources: Sources) -> Cohort:
    require_fit_for_twins(plan)
    try:
        cohort = read_twins(choice, plan, sources)
    except InputError as error:
        raise SettingError(str(error), "cohort", "twins") from error
    for selector, changes in overrides.items():
        _override(plan.shared.body, TWIN_SETTINGS, cohort, selector, changes)
    try:
        return with_settings_checked(cohort)
    except InputError as error:
        raise SettingError(str(error), "overrides") from error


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


def _override(
    body: Body,
    parameters: Mapping[str, Parameter],
    cohort: Cohort,
    selector: str,
    changes: Mapping[str, str],
) -> None:
    rows = _select(body, cohort, selector, "overrides", selector)
    for name, text in changes.items():
        if name not in parameters:
            raise SettingError(unknown("parameter", name, parameters), "overrides", selector, name)
        number, unit = split_quantity(text) or (0.0, "")
        column = cohort.values[name]
        try:
            column[rows] = (
                column[rows] * number / 100 if unit == "%" else parameters[name].parse(text)
            )
        except ValueError as error:
            raise SettingError(str(error), "overrides", selector, name) from error
