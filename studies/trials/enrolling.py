"""Trials that are drawn from a cohort's runs. No two periods of a person share their days."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints
from studies.trials import analysis
from studies.trials.analysis import Findings

DESIGNS = ("parallel", "crossover")
_MOST_AT_ONCE = 1_000_000  # people, over all trials


class Periods(NamedTuple):
    """An outcome, shaped (patients, replicates). NaN is a period with too few readings."""

    treated: Floats
    control: Floats


class Protocol(NamedTuple):
    design: str
    people: int
    """Who are randomised, half to each arm or order."""
    dropout_pct: float = 0.0
    drift: float = 0.0
    """The SD of a further change in a person's outcome from period to period."""


def simulated(periods: Periods, plan: Protocol, trials: int, rng: np.random.Generator) -> Findings:
    """The cohort stands for the population, so a patient can be enrolled again."""
    step = max(_MOST_AT_ONCE // plan.people, 1)
    parts = [_some(periods, plan, min(step, trials - k), rng) for k in range(0, trials, step)]
    return Findings(*np.hstack(parts))


def _some(periods: Periods, plan: Protocol, trials: int, rng: np.random.Generator) -> Findings:
    (patients, replicates), shape = periods.control.shape, (trials, plan.people)
    who, earlier = rng.integers(patients, size=shape), rng.integers(replicates, size=shape)
    later = (earlier + rng.integers(1, replicates, shape)) % replicates
    is_treated, table = (
        np.arange(plan.people) % 2 == 0,
        np.array([periods.control, periods.treated]),
    )

    def lived(treated: Ints, days: Ints) -> Floats:
        found = table[treated, who, days]
        return found + plan.drift * rng.normal(size=shape) if plan.drift else found

    arms, leaves = 1 * is_treated, rng.random(shape) < plan.dropout_pct / 100
    if plan.design == "parallel":
        outcome = np.where(leaves, np.nan, lived(arms, later))
        return analysis.parallel(outcome, lived(0 * arms, earlier), is_treated)
    second = np.where(leaves, np.nan, lived(1 - arms, later))
    return analysis.crossover(lived(arms, earlier), second, is_treated)


def in_other_cohorts(
    periods: Periods, measure: Callable[[Periods], float], count: int, rng: np.random.Generator
) -> list[float]:
    """Each is resampled from this one."""
    patients = len(periods.control)
    return [
        measure(Periods(*(each[rows] for each in periods)))
        for rows in rng.integers(patients, size=(count, patients))
    ]
