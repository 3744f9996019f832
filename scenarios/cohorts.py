"""From a scenario's `cohort` and `overrides` to a table of patients."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from sim.cohort import Cohort, builtin_cohort
from sim.errors import InputError, SettingError, unknown
from sim.parameters import GROUPS, PARAMETERS
from sim.units import split_quantity

CohortChoice = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str) else value, str | list[str]),
    Field(min_length=1),
]
Overrides = dict[str, dict[str, Annotated[str, BeforeValidator(str, str | float)]]]


def build_cohort(selectors: Sequence[str], overrides: Mapping[str, Mapping[str, str]]) -> Cohort:
    everybody = builtin_cohort()
    rows: list[int] = []
    for index, selector in enumerate(selectors):
        for row in _select(everybody, selector, "cohort", index):
            if row in rows:
                message = f"'{everybody.names[row]}' is listed twice; use `replicates` to repeat"
                raise SettingError(message, "cohort", index)
            rows.append(row)
    cohort = everybody.take(rows)
    for selector, changes in overrides.items():
        _override(cohort, selector, changes)
    try:
        cohort.check()
    except InputError as error:
        raise SettingError(str(error), "overrides") from error
    return cohort


def _select(cohort: Cohort, selector: str, *path: str | int) -> list[int]:
    rows = np.flatnonzero(cohort.matching(selector)).tolist()
    if not rows:
        groups = [plural for plural, group in GROUPS.items() if group in cohort.groups]
        choices = ["all", *groups, *cohort.names]
        raise SettingError(unknown("patient or group", selector, choices), *path)
    return rows


def _override(cohort: Cohort, selector: str, changes: Mapping[str, str]) -> None:
    rows = _select(cohort, selector, "overrides", selector)
    for name, text in changes.items():
        if name not in PARAMETERS:
            raise SettingError(unknown("parameter", name, PARAMETERS), "overrides", selector, name)
        number, unit = split_quantity(text) or (0.0, "")
        column = cohort.values[name]
        try:
            column[rows] = (
                column[rows] * number / 100 if unit == "%" else PARAMETERS[name].parse(text)
            )
        except ValueError as error:
            raise SettingError(str(error), "overrides", selector, name) from error
