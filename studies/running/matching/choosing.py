"""Choosing among candidates so that their statistics are a table's.

`measured` has a row for each candidate, and a column for each target.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from base.kernels.arrays import Floats, Ints
from scenarios.baseline import Target

_STIFFNESS = np.geomspace(0.003, 30, 13)
_LEAST_IN_PLAY = 0.2  # the weights' effective share of the candidates
_MOST_EXCHANGES, _CLOSE_ENOUGH = 20_000, 0.15  # of each tolerance


def statistics(measured: Floats, targets: Sequence[Target]) -> Floats:
    def of(column: Floats, statistic: str) -> float:
        if statistic == "sd":
            return float(column.std(ddof=1))
        return float(column.mean() if statistic == "mean" else np.median(column))

    return np.array([of(own, k.statistic) for own, k in zip(measured.T, targets, strict=True)])


def tilted(measured: Floats, targets: Sequence[Target]) -> Floats:
    """The most even weights under which the targets hold (exponential tilting). If those would rest
    on few candidates, they go only part of the way."""
    misses = np.transpose(
        [_miss(k, own, targets) for own, k in zip(measured.T, targets, strict=True)]
    )
    misses = misses / np.maximum(misses.std(axis=0), 1e-9)

    def cost(tilt: Floats, stiffness: float) -> tuple[float, Floats]:
        logs = misses @ tilt
        slope = softmax(logs) @ misses + stiffness * tilt
        return logsumexp(logs) + stiffness * tilt @ tilt / 2, slope

    for stiffness in _STIFFNESS:
        tilt = minimize(cost, np.zeros(len(targets)), (stiffness,), "L-BFGS-B", jac=True).x
        weights = softmax(misses @ tilt)
        if 1 / (weights @ weights) >= _LEAST_IN_PLAY * len(weights):
            break
    return weights


def _miss(target: Target, column: Floats, targets: Sequence[Target]) -> Floats:
    """Its weighted mean is 0 where the target is met."""
    if target.statistic == "mean":
        return column - target.value
    if target.statistic == "median":
        return np.where(column < target.value, 0.5, -0.5)
    means = (k.value for k in targets if (k.measure, k.statistic) == (target.measure, "mean"))
    return (column - next(means, column.mean())) ** 2 - target.value**2


def chosen(
    measured: Floats, body_of: Ints, targets: Sequence[Target], count: int, rng: np.random.Generator
) -> Ints:
    """So many candidates, no body twice. They are drawn by their weights, and then exchanged one at
    a time while that helps, which leaves most of them as chance gave them."""
    weights = tilted(measured, targets) + 1e-12
    order = np.argsort(rng.exponential(size=len(weights)) / weights)
    rows = order[np.sort(np.unique(body_of[order], return_index=True)[1])[:count]]
    wanted, tolerances = np.transpose([(each.value, each.tolerance) for each in targets])
    off = (statistics(measured[rows], targets) - wanted) / tolerances
    for new in rng.choice(len(weights), _MOST_EXCHANGES, p=weights / weights.sum()):
        if np.abs(off).max() < _CLOSE_ENOUGH:
            break
        other, same = rows.copy(), np.flatnonzero(body_of[rows] == body_of[new])
        other[same[0] if len(same) else rng.integers(count)] = new
        now = (statistics(measured[other], targets) - wanted) / tolerances
        if now @ now < off @ off:
            rows, off = other, now
    return rows[np.argsort(body_of[rows])]
