"""From a table with gaps to a cohort: a body's own patients, or a user's."""

from collections.abc import Sequence

import numpy as np

from base.errors import InputError
from sim.bodies.parameters import GROUPS, THERAPY
from sim.bodies.protocol import Body, Values, abilities
from sim.patients.cohort import Cohort
from sim.patients.meal_test import therapy_by_meal_test
from sim.patients.rules import parameters_of, require_possible

_METHODS = {"needs": "feel", "exercise": "exert", "glucagon": "inject", "gut": "pace_gut"}


def own_patients(body: Body) -> Cohort:
    table = body.patients()
    for needed in ("name", "age", "BW"):
        if needed not in table:
            raise InputError(f"its patients need the column '{needed}'")
    names, values = [str(name) for name in table["name"]], {}
    if not names or len(set(names)) < len(names):
        raise InputError("it needs patients, each with a name of their own")
    for name, parameter in parameters_of(body).items():
        values[name] = np.empty(len(names))
        try:
            values[name][:] = table.get(
                name, np.nan if parameter.default is None else parameter.default
            )
            is_whole = name in THERAPY or not np.isnan(values[name]).any()
        except (TypeError, ValueError):
            is_whole = False
        if not is_whole:
            raise InputError(
                f"its column '{name}' needs a number for each of {len(names)} patients"
            )
    groups = list(table.get("group", map(group_by_age, values["age"])))
    if len(groups) != len(names) or set(groups) - set(GROUPS.values()):
        raise InputError(f"its column 'group' must say one of: {', '.join(GROUPS.values())}")
    cohort = with_therapy(body, names, groups, values)
    _require_methods(body, cohort)
    return cohort


def _require_methods(body: Body, cohort: Cohort) -> None:
    lanes = body.start(cohort.take([0]).values, None, 1)
    for ability in abilities(body) & _METHODS.keys():
        if not hasattr(lanes, _METHODS[ability]):
            raise InputError(
                f"it claims the ability '{ability}', but its lanes have no `{_METHODS[ability]}`"
            )


def with_therapy(body: Body, names: Sequence[str], groups: Sequence[str], values: Values) -> Cohort:
    """Refuses a patient who cannot exist, and finds the therapy that is NaN."""
    checkable = {**values, **{name: np.nan_to_num(values[name], nan=10.0) for name in THERAPY}}
    require_possible(body, Cohort(tuple(names), tuple(groups), checkable))
    if any(np.isnan(values[name]).any() for name in THERAPY):
        found = therapy_by_meal_test(body, values, groups).items()
        values = {
            **values,
            **{name: np.where(np.isnan(values[name]), x, values[name]) for name, x in found},
        }
        try:
            require_possible(body, Cohort(tuple(names), tuple(groups), values))
        except InputError as error:
            raise InputError(
                f"the meal test gave no plausible therapy ({error}); check the units"
            ) from None
    return Cohort(tuple(names), tuple(groups), values)


def group_by_age(age_years: float) -> str:
    return "child" if age_years < 13 else "adolescent" if age_years < 20 else "adult"
