"""New patients: drawn from a body's population, given a therapy, and screened."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Bools, Floats
from sim.bodies.parameters import THERAPY
from sim.bodies.protocol import Population
from sim.patients.cohort import Cohort
from sim.patients.meal_test import therapy_by_meal_test
from sim.patients.rules import parameters_of, physical_rules

_AT_ONCE = 4096


def generated_names(count: int, groups: Sequence[str]) -> list[str]:
    """Groups take turns, so a larger cohort begins with the smaller one."""
    return [f"{groups[k % len(groups)]}#g{k // len(groups) + 1:04}" for k in range(count)]


def generate(body: Any, count: int, groups: Sequence[str], seed: int) -> Cohort:
    """A patient depends on the seed and on their own name alone."""
    population: Population = body.population
    names = generated_names(count, groups)
    own_groups = np.array([name.partition("#")[0] for name in names])
    values = {name: np.full(count, p.default or np.nan) for name, p in parameters_of(body).items()}
    keys = Streams.named(seed, names, ["generated"] * count).keys
    for start in range(0, count, _AT_ONCE):
        waiting, attempt = np.arange(start, min(start + _AT_ONCE, count)), 0
        while len(waiting):
            normal = Streams(keys[waiting]).normal(f"attempt {attempt}", range(population.draws))
            drawn = {name: column[waiting] for name, column in values.items()}
            drawn |= population.draw(normal, own_groups[waiting].tolist())
            kept = _screen(body, drawn, normal, own_groups[waiting])
            for name, column in values.items():
                column[waiting[kept]] = drawn[name][kept]
            waiting, attempt = waiting[~kept], attempt + 1
    return Cohort(tuple(names), tuple(own_groups.tolist()), values)


def _screen(body: Any, drawn: dict[str, Floats], normal: Floats, groups: np.ndarray) -> Bools:
    """Fills in the therapy of those who reach the meal test."""
    from scipy.special import chdtri

    drawn |= {name: np.full(len(groups), 10.0) for name in THERAPY}
    kept = np.logical_and.reduce(list(physical_rules(body, drawn).values()))
    kept &= sum(normal**2) < chdtri(len(normal), 0.05)
    with np.errstate(invalid="ignore"):
        kept &= body.population.is_diabetic(drawn)
    if kept.any():
        chosen = {name: column[kept] for name, column in drawn.items()}
        for name, found in therapy_by_meal_test(body, chosen, groups[kept].tolist()).items():
            drawn[name][kept] = found
    with np.errstate(invalid="ignore", divide="ignore"):
        return kept & body.population.has_plausible_therapy(drawn, groups.tolist())
