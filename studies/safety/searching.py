"""Finding the lowest of a function of a point and a patient, in few runs.

A few points show which patients are worth more. A spread of points on those shows where to look,
and CMA-ES looks there. The others get another chance at the best point.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from base.errors import InputError
from base.estimation.strategy import cma_es
from base.kernels.arrays import Floats

Measure = Callable[[Floats, Sequence[int]], Floats]
"""For points of the unit cube and some patients, the lowest of each one's runs: shaped (points,
patients), and infinite for an impossible point."""

_BEYOND = 0.08  # of a range, on each side: the worst is often at an end, which so gets its share
_GENERATION, _FINALISTS = 6, 3
_WIDE, _NARROW = 0.15, 0.05


class Plan(NamedTuple):
    """How many points each stage has."""

    screening: int
    spread: int
    wide: int
    narrow: int
    check: int = 1

    @classmethod
    def within(cls, keys: int, patients: int, replicates: int, runs: int | None) -> "Plan":
        usual = cls(min(2**keys, 2 * keys) + 1, 12 * keys, 18 * keys, 24 * keys)
        if runs is None or not keys:
            return usual if keys else cls(1, 0, 0, 0, 0)
        if runs < (least := patients * replicates):
            raise InputError(f"the search needs at least {least} runs, one for each of the cohort")
        share, screening = 2 * runs / usual.runs(patients, replicates), runs // least
        while (found := usual._scaled(share, screening)).runs(patients, replicates) > runs:
            share *= 0.97
        return found

    def runs(self, patients: int, replicates: int) -> int:
        return replicates * sum(k * n for k, n in zip(self, _widths(patients), strict=True))

    def _scaled(self, share: float, most_screening: int) -> "Plan":
        """The ends of the ranges are the last to be spared."""
        screening = min(int(max(share, 1) * self.screening), most_screening)
        wide, narrow = (int(share * k / _GENERATION) * _GENERATION for k in self[2:4])
        return Plan(screening, int(share * self.spread), wide, narrow, int(share >= 0.5))


def _widths(patients: int) -> tuple[int, ...]:
    """The patients of each stage."""
    promising = min(max(math.ceil(patients / 5), 4), patients)
    return patients, promising, min(_FINALISTS, patients), 1, patients


class Search:
    def __init__(self, measure: Measure, keys: int, patients: int, seed: int) -> None:
        self._measure, self._keys, self._rng = measure, keys, np.random.default_rng(seed)
        self._lowest, self._where = np.full(patients, np.inf), np.full((patients, keys), 0.5)

    def run(self, plan: Plan) -> None:
        everybody, promising, finalists, *_ = _widths(len(self._lowest))
        self._try(self._first_points(plan.screening), self._best(everybody))
        self._try(self._spread(plan.spread), self._best(promising))
        self._descend(plan.wide, _WIDE, self._best(finalists))
        self._try(self._where[self._best(plan.check)], self._best(everybody))
        self._descend(plan.narrow, _NARROW, self._best(1))

    def _best(self, count: int) -> list[int]:
        return np.argsort(self._lowest, kind="stable")[:count].tolist()

    def _try(self, points: Floats, patients: list[int]) -> Floats:
        patients = sorted(patients)
        found = self._measure(points.clip(0, 1), patients) if len(points) else np.empty((0, 1))
        for point, own in zip(points.clip(0, 1), found, strict=True):
            lower = np.array(patients)[own < self._lowest[patients]]
            self._lowest[patients] = np.minimum(self._lowest[patients], own)
            self._where[lower] = point
        return found.min(axis=1)

    def _first_points(self, count: int) -> Floats:
        """The middle, and then corners, each followed by its opposite."""

        def corners() -> Iterator[Any]:
            for rest in product((1.0, 0.0), repeat=self._keys - 1):
                yield from ((1.0, *rest), (0.0, *(1 - each for each in rest)))

        if count == 1:
            return np.full((1, self._keys), 0.5)
        if count > 2**self._keys + 1:
            return np.vstack([self._first_points(2**self._keys + 1), self._spread(count)])[:count]
        listed = [each for each, _ in zip(corners(), range(count - 1), strict=False)]
        return np.array([np.full(self._keys, 0.5), *listed])

    def _spread(self, count: int) -> Floats:
        if not count:
            return np.empty((0, self._keys))
        even = qmc.Halton(self._keys, seed=self._rng).random(count)
        return (1 + 2 * _BEYOND) * even - _BEYOND

    def _descend(self, count: int, step: float, patients: list[int]) -> None:
        if not count:
            return
        # CMA-ES wants two dimensions; a second one that nothing reads does no harm.
        start = np.resize(self._where[patients[0]], max(self._keys, 2))
        strategy = cma_es(start.tolist(), step, [-_BEYOND, 1 + _BEYOND], _GENERATION, self._rng)
        for _ in range(count // _GENERATION):
            found = self._try(np.array(points := strategy.ask())[:, : self._keys], patients)
            strategy.tell(points, np.minimum(found, 1e9).tolist())
