"""New values for some patients' parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from base.errors import SettingError, unknown
from base.settings.units import split_quantity
from sim.bodies.parameters import Parameter
from sim.patients.cohort import PRESCRIBED_BASAL, RULE_SHARE, Cohort


class Override(NamedTuple):
    who: str
    parameter: str
    amount: float
    is_percent: bool


def read_overrides(
    given: Mapping[str, Mapping[str, str]], parameters: Mapping[str, Parameter]
) -> Iterator[Override]:
    for who, changes in given.items():
        for name, text in changes.items():
            if name not in parameters:
                raise SettingError(unknown("parameter", name, parameters), "overrides", who, name)
            number, unit = split_quantity(text) or (0.0, "")
            try:
                amount = number if unit == "%" else parameters[name].parse(text)
            except ValueError as error:
                raise SettingError(str(error), "overrides", who, name) from error
            yield Override(who, name, amount, unit == "%")


def overridden(patients: Cohort, overrides: tuple[Override, ...]) -> Cohort:
    """In their order. One for somebody who is not among these patients does nothing."""
    if not overrides:
        return patients
    values = dict(patients.values)
    for who, name, amount, is_percent in overrides:
        rows, column = patients.matching(who), name if name in values else PRESCRIBED_BASAL
        old = values[column]
        values[column] = np.where(rows, old * amount / 100 if is_percent else amount, old)
        if name == "CF":
            share = values.get(RULE_SHARE, np.ones(len(patients)))
            values[RULE_SHARE] = np.where(rows, share * amount / 100 * is_percent, share)
    before = patients.before_overrides or patients.values
    return replace(patients, values=values, before_overrides=before)
