"""How many patients the reported test needs, and what it can find with those at hand.

Both start from the exact answer for Student's test, and rise until the reported one has its power
on samples drawn from the differences themselves. They are for another simulation, in which both
arms live the same days. People in a trial do not, so neither is the size of a trial.
"""

import math
from functools import cache

import numpy as np
from scipy.special import nctdtr, ndtri, stdtrit

from base.kernels.arrays import Floats
from studies.outcomes.inference import ALPHA, Sample

NO_TRIAL_SIZE = "for a simulation; no size for a trial"
_POWER, _SAMPLES, _STEP = 0.8, 1000, 1.04
_FEW, _CLOSE, _MORE_SAMPLES = 15, 0.03, 10_000  # among few, one patient is worth a closer look
_MOST_DRAWN = 400  # beyond this many patients, skewness hardly matters
_Z_SUM = ndtri(1 - ALPHA / 2) + ndtri(_POWER)
_SMALL_SAMPLE_TERM = ndtri(1 - ALPHA / 2) ** 2 / 2  # what estimating the SD costs, in patients


def needed_and_detectable(differences: Floats) -> tuple[float, float]:
    """The patients for a true difference of the size seen, and the difference for those at hand."""
    known = np.sort(differences[np.isfinite(differences)])
    count = len(known)
    if count < 2:
        return np.nan, np.nan
    mean, sd = float(known.mean()), float(known.std(ddof=1))
    if sd < 1e-12:
        return 2.0 if mean else np.nan, 0.0 if count > 2 else np.nan
    drawn = _Drawn(math.copysign(1, mean) * (known - mean) / known.std())
    needed = _needed(drawn, abs(mean) / sd) if abs(mean) > 1e-9 * sd else np.nan
    return needed, sd * _detectable(drawn, count) if count > 2 else np.nan


def _students_power(count: int, effect: float) -> float:
    beyond = stdtrit(count - 1, 1 - ALPHA / 2)
    return 1 - np.nan_to_num(nctdtr(count - 1, effect * math.sqrt(count), beyond))


def _needed(drawn: "_Drawn", effect: float) -> float:
    count = max(math.ceil((_Z_SUM / effect) ** 2 + _SMALL_SAMPLE_TERM) - 1, 2)
    while count < 1e7 and _students_power(count, effect) < _POWER:
        count += 1
    while count < _MOST_DRAWN and not drawn.suffice(count, effect):
        count = min(math.ceil(count * _STEP), _MOST_DRAWN)
    return float(count)


def _detectable(drawn: "_Drawn", count: int) -> float:
    effect = _Z_SUM / math.sqrt(count - _SMALL_SAMPLE_TERM)
    if count < _MOST_DRAWN:
        sample = drawn.sample(count)
        while effect < 1e3 and sample.share_above(-effect) < _POWER:
            effect *= _STEP
    return effect


@cache
def _chances(patients: int, samples: int) -> Floats:
    return np.random.default_rng(0).random((patients, samples))


class _Drawn:
    """Samples from values with a mean of 0 and an SD of 1. A larger one extends the last."""

    def __init__(self, values: Floats) -> None:
        self._powers = values ** np.arange(1, 5)[:, None]
        self._sums, self._count = np.zeros((4, _SAMPLES)), 0

    def suffice(self, count: int, effect: float) -> bool:
        power = self.sample(count).share_above(-effect)
        if count <= _FEW and abs(power - _POWER) < _CLOSE:
            places = _chances(_FEW, _MORE_SAMPLES)[:count] * self._powers.shape[1]
            power = Sample.of(self._powers[0, places.astype(np.intp)]).share_above(-effect)
        return power >= _POWER

    def sample(self, count: int) -> Sample:
        if count < self._count:
            self._sums, self._count = np.zeros((4, _SAMPLES)), 0
        chances = _chances(_MOST_DRAWN, _SAMPLES)[self._count : count]
        places = (chances * self._powers.shape[1]).astype(np.intp)
        self._sums += [each[places].sum(axis=0) for each in self._powers]
        self._count, (mean, squares, cubes, fourths) = count, self._sums / count
        variance = np.maximum(squares - mean**2, 1e-9)
        third = cubes - mean * (3 * squares - 2 * mean * mean)
        fourth = fourths - mean * (4 * cubes - mean * (6 * squares - 3 * mean * mean))
        n, sd = np.full(_SAMPLES, float(count)), np.sqrt(variance * count / (count - 1))
        return Sample.of_moments(n, n, mean, sd, count * third / sd**3, count * fourth / sd**4)
