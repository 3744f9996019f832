"""The linear output layer of a network that learns from lessons: a mean, a doubt and a response."""

from collections.abc import Callable, Iterator

import numpy as np

from base.kernels.arrays import Floats
from predictors.briefing import LOW_SHARE, Briefing, Forecast, Lessons
from predictors.inputs.features import weigh
from predictors.learners.ridge import with_ones
from sim.history import Weights

MOST_LESSONS = 400_000
_PENALTIES = np.logspace(-8, -2, 7)
_AT_ONCE = 20_000
_ORDINARY_MGDL = 25.0  # a sample that is further off than this counts less
_LEAST_DOUBT_SHARE = 0.3
_LOW_SHARE_AS_TAUGHT = 0.85 * LOW_SHARE  # it is more in new worlds, under its own dosing


def fit_heads(hidden: Callable[[Floats], Floats], lessons: Lessons) -> Weights:
    """By least squares on the activity that `hidden` makes of the inputs."""
    count = len(lessons.person)
    parts = [slice(first, first + _AT_ONCE) for first in range(0, count, _AT_ONCE)]
    activity = np.hstack(
        [with_ones(hidden(lessons.briefing.inputs[:, part])).astype(np.float32) for part in parts]
    )

    def solved(targets: Floats, shares: Floats) -> Floats:
        halves = [
            tuple(map(sum, zip(*_products(activity, targets, shares * own, parts), strict=True)))
            for own in (~lessons.validation, lessons.validation)
        ]
        (gram, moments), (held_gram, held_moments) = halves
        ones = count * np.diag(np.append(np.ones(len(activity) - 1), 0))
        fits = [np.linalg.solve(gram + penalty * ones, moments) for penalty in _PENALTIES]
        errors = [(fit * (held_gram @ fit - 2 * held_moments)).sum() for fit in fits]
        penalty = _PENALTIES[np.argmin(errors)]
        return np.linalg.solve(gram + held_gram + penalty * ones, moments + held_moments).T

    rise_mgdl, alike = lessons.rise_mgdl, np.ones(count)
    off_mgdl = np.abs(rise_mgdl - solved(rise_mgdl, alike).astype(np.float32) @ activity)
    mean = solved(rise_mgdl, np.minimum(_ORDINARY_MGDL / off_mgdl.mean(axis=0), 1))
    under_mgdl = np.maximum(mean.astype(np.float32) @ activity - rise_mgdl, 0)
    log_ratio = lessons.briefing.log_ratio(lessons.true_fall_mgdl_u)
    doubt, response = np.split(solved(np.vstack([under_mgdl, log_ratio]), alike), 2)
    # The mean shortfall is stretched until the low forecast has its share of the truth under it.
    least_mgdl = _LEAST_DOUBT_SHARE * under_mgdl.mean(axis=1, keepdims=True)
    expected_mgdl = np.maximum(doubt.astype(np.float32) @ activity, least_mgdl)
    stretch = np.quantile(
        under_mgdl / expected_mgdl, 1 - _LOW_SHARE_AS_TAUGHT, axis=1, keepdims=True
    )
    return {
        "heads": np.vstack([mean, stretch * doubt, response]),
        "least_doubt": stretch * least_mgdl,
        "seen_rises": np.quantile(rise_mgdl, [0.001, 0.999], axis=1, keepdims=True),
    }


def _products(
    activity: np.ndarray, targets: Floats, shares: Floats, parts: list[slice]
) -> Iterator[tuple[Floats, Floats]]:
    for part in parts:
        used = np.flatnonzero(shares[part])
        roots = np.sqrt(shares[part][used])
        own = activity[:, part][:, used] * roots
        yield own @ own.T, own @ (targets[:, part][:, used] * roots).T


def apply_heads(weights: Weights, activity: Floats, briefing: Briefing) -> Forecast:
    rise_mgdl, doubt_mgdl, log_ratio = np.split(weigh(weights["heads"], activity), 3)
    doubt_mgdl = np.maximum(doubt_mgdl, weights["least_doubt"])
    return briefing.corrected(rise_mgdl.clip(*weights["seen_rises"]), doubt_mgdl, log_ratio)
