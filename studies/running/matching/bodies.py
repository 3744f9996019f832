"""The generated people to choose from, with about the table's ages and weights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from base.kernels.arrays import Floats
from scenarios.baseline import Target
from sim.bodies.parameters import THERAPY, WEIGHT_KG_AT_AGE
from sim.bodies.protocol import Body
from sim.patients.cohort import Cohort
from sim.patients.generation import generate
from sim.patients.rules import parameters_of
from sim.patients.tables import group_by_age, with_therapy

_AGES_YEARS = {"child": (2, 12.9), "adolescent": (13, 19.9), "adult": (20, 85)}
_USUAL_AGE_SPREAD = 0.3  # of the mean
_WEIGHT_KG_AT_AGE = {2: 12, 4: 16} | WEIGHT_KG_AT_AGE


def bodies_for(
    targets: Sequence[Target], body: Body, count: int, groups: Sequence[str], seed: int
) -> Cohort:
    """A body's values are per kilogram, so its therapy is found anew for another weight."""
    age, weight = ({k.statistic: k.value for k in targets if k.key == s} for s in ("age", "weight"))
    if _middle(age):
        people = _of_these_ages(_ages_years(age, count, groups), body, seed)
    else:
        people = generate(body, count, groups, seed)
    if not (_middle(age) or weight):
        return people
    limits = parameters_of(body)["BW"]
    weight_kg = _stretched(people.values["BW"], weight).clip(limits.low, limits.high)
    unknown = {name: np.full(count, np.nan) for name in THERAPY}
    values = {**people.values, "BW": weight_kg, **unknown}
    return with_therapy(body, people.names, people.groups, values)


def _middle(row: dict[str, float]) -> float:
    return row.get("mean", row.get("median", 0))


def _ages_years(row: dict[str, float], count: int, groups: Sequence[str]) -> Floats:
    """Log-normal, and rising."""
    spread = np.sqrt(
        np.log1p((row["sd"] / _middle(row) if "sd" in row else _USUAL_AGE_SPREAD) ** 2)
    )
    median_years = row.get("median") or row["mean"] * np.exp(-(spread**2) / 2)
    limits = [limit for group in groups for limit in _AGES_YEARS[group]]
    normal = ndtri((np.arange(count) + 0.5) / count)
    return (median_years * np.exp(spread * normal)).clip(min(limits), max(limits))


def _of_these_ages(ages_years: Floats, body: Body, seed: int) -> Cohort:
    """Within a group the oldest stay the oldest, and the young grow or shrink with their age."""
    groups, parts = np.array([group_by_age(each) for each in ages_years]), []
    for group in dict.fromkeys(groups.tolist()):
        own = generate(body, int((groups == group).sum()), [group], seed)
        was = own.values["age"]
        now = ages_years[groups == group][np.argsort(np.argsort(was, kind="stable"))]
        growth = 1.0 if group == "adult" else _usual_kg(now) / _usual_kg(was)
        parts.append(
            replace(own, values={**own.values, "age": now, "BW": growth * own.values["BW"]})
        )
    return joined(parts)


def _usual_kg(age_years: Floats) -> Floats:
    return np.interp(age_years, list(_WEIGHT_KG_AT_AGE), list(_WEIGHT_KG_AT_AGE.values()))


def _stretched(weight_kg: Floats, row: dict[str, float]) -> Floats:
    """Everybody keeps their rank."""
    wanted_kg = _middle(row) or weight_kg.mean()
    if "sd" in row:
        power = np.sqrt(np.log1p((row["sd"] / wanted_kg) ** 2)) / np.log(weight_kg).std()
        weight_kg = (weight_kg / weight_kg.mean()) ** min(power, 4)
    return weight_kg * wanted_kg / (np.median if row.keys() == {"median"} else np.mean)(weight_kg)


def joined(parts: Sequence[Cohort]) -> Cohort:
    return Cohort(
        tuple(name for each in parts for name in each.names),
        tuple(group for each in parts for group in each.groups),
        {name: np.concatenate([each.values[name] for each in parts]) for name in parts[0].values},
    )
