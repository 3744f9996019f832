"""The tests that real trials use. Arrays are shaped (trials, people), and NaN is a dropout."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from base.kernels.arrays import Bools, Floats
from studies.outcomes.inference import ALPHA


class Findings(NamedTuple):
    """For each trial, the treatment's effect and its 95% interval. NaN if too few completed it."""

    estimate: Floats
    low: Floats
    high: Floats

    @property
    def is_significant(self) -> Bools:
        return (self.low > 0) | (self.high < 0)


def parallel(outcome: Floats, baseline: Floats, is_treated: Bools) -> Findings:
    """Analysis of covariance: the arms' difference, adjusted for each person's baseline."""
    known = ~np.isnan(outcome + baseline)
    y, x = (_ByArm.of(each, known, is_treated) for each in (outcome, baseline))
    xx, xy, yy = ((a.within * b.within).sum(axis=1) for a, b in ((x, x), (x, y), (y, y)))
    varies = xx > 1e-12  # a baseline that is the same for all adjusts nothing
    xx = np.where(varies, xx, np.inf)
    squares, leverage = yy - xy**2 / xx, y.leverage + x.difference**2 / xx
    return _interval(y.difference - xy / xx * x.difference, squares, leverage, y.freedom - varies)


def crossover(first: Floats, second: Floats, is_treated_first: Bools) -> Findings:
    """The two-period analysis, which is adjusted for period (Hills and Armitage 1979)."""
    halves = (first - second) / 2
    y = _ByArm.of(halves, ~np.isnan(halves), is_treated_first)
    return _interval(y.difference, (y.within**2).sum(axis=1), y.leverage, y.freedom)


class _ByArm(NamedTuple):
    difference: Floats
    within: Floats  # about each arm's mean
    leverage: Floats
    freedom: Floats

    @classmethod
    def of(cls, values: Floats, known: Bools, is_treated: Bools) -> "_ByArm":
        arms = known & is_treated, known & ~is_treated
        counts = [np.where(each.any(axis=1), each.sum(axis=1), np.nan) for each in arms]
        ours, theirs = (
            np.where(k, values, 0).sum(axis=1) / n for k, n in zip(arms, counts, strict=True)
        )
        within = np.where(known, values - np.where(is_treated, ours[:, None], theirs[:, None]), 0)
        return cls(ours - theirs, within, 1 / counts[0] + 1 / counts[1], counts[0] + counts[1] - 2)


def _interval(estimate: Floats, squares: Floats, leverage: Floats, freedom: Floats) -> Findings:
    freedom = np.where(freedom >= 1, freedom, np.nan)
    kinds, places = np.unique(freedom, return_inverse=True)
    error = np.sqrt(np.maximum(squares, 0) / freedom * leverage)
    reach = stdtrit(kinds, 1 - ALPHA / 2)[places] * error + 1e-9  # so that rounding finds nothing
    return Findings(estimate, estimate - reach, estimate + reach)
