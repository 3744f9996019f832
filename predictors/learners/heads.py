"""The linear output layer of a network that learns from lessons: a mean, a doubt and a response.

The mean is learned for the bolus that is likely to be given. A person in whom food and insulin both
act more than the model expects then needs little correction, where on basal alone two large ones
would have to cancel.
"""

from collections.abc import Callable

import numpy as np

from base.kernels.arrays import Floats
from predictors.briefing import LOW_SHARE, Briefing, Forecast, Lessons
from predictors.inputs.features import weigh
from predictors.learners.ridge import with_ones
from sim.history import Weights

MOST_LESSONS = 400_000
_PENALTIES = np.logspace(-7, -1, 13)
_AT_ONCE = 5000  # so few that sums in single precision keep five digits
_ORDINARY_MGDL = 25.0  # a sample that is further off than this counts less
_LEAST_DOUBT_SHARE = 0.3
_LOW_SHARE_AS_TAUGHT = 0.85 * LOW_SHARE  # it is more in new worlds, under its own dosing
_FOLLOWED_SHARE = 0.75  # of the correction: the whole of it causes lows in unfamiliar people
_SHAPES = 20  # the outputs are smooth in time, so a few shapes hold them all at a third of the cost


def after_a_likely_dose(lessons: Lessons) -> Lessons:
    """Their `rise_mgdl` is what the model's forecast lacks once that bolus is given."""
    own = lessons.briefing
    further_mgdl = own.likely_u * (lessons.true_fall_mgdl_u - own.fall_mgdl_u)
    return lessons._replace(true_mgdl=lessons.true_mgdl - further_mgdl)


def fit_heads(hidden: Callable[[Floats], Floats], lessons: Lessons) -> Weights:
    """By least squares on the activity that `hidden` makes of the inputs. The lessons are those
    `after_a_likely_dose`."""
    inputs, rise_mgdl = lessons.briefing.inputs, lessons.rise_mgdl
    activity = np.hstack(
        [with_ones(hidden(inputs[:, part])).astype(np.float32) for part in _parts(inputs)]
    )
    alike = _ridge(activity, np.ones(len(lessons.person)), lessons.validation)
    off_mgdl = np.abs(rise_mgdl - alike(rise_mgdl) @ activity).mean(axis=0)
    mean = _ridge(activity, np.minimum(_ORDINARY_MGDL / off_mgdl, 1), lessons.validation)(rise_mgdl)
    under_mgdl = np.maximum(mean @ activity - rise_mgdl, 0)
    doubt, response = alike(under_mgdl), alike(lessons.briefing.log_ratio(lessons.true_fall_mgdl_u))
    # The mean shortfall is stretched until the low forecast has its share of the truth under it.
    least_mgdl = _LEAST_DOUBT_SHARE * under_mgdl.mean(axis=1, keepdims=True)
    shares = under_mgdl / np.maximum(doubt @ activity, least_mgdl)
    stretch = np.quantile(shares, 1 - _LOW_SHARE_AS_TAUGHT, axis=1, keepdims=True)
    return _in_few_shapes(np.vstack([mean, stretch * doubt, response]), activity) | {
        "least_doubt": (stretch * least_mgdl).astype(float),
        "seen_rises": np.quantile(rise_mgdl, [0.001, 0.999], axis=1, keepdims=True),
    }


def apply_heads(weights: Weights, activity: Floats, briefing: Briefing) -> Forecast:
    outputs = weigh(weights["shapes"], weigh(weights["amounts"], activity))
    rise_mgdl, doubt_mgdl, log_ratio = np.split(outputs, 3)
    rise_mgdl = _FOLLOWED_SHARE * rise_mgdl.clip(*weights["seen_rises"])
    dosed = briefing.corrected(rise_mgdl, np.maximum(doubt_mgdl, weights["least_doubt"]), log_ratio)
    mean_mgdl, low_mgdl, fall_mgdl_u = np.array(dosed)
    further_mgdl = briefing.likely_u * (fall_mgdl_u - briefing.fall_mgdl_u)
    return Forecast(mean_mgdl + further_mgdl, low_mgdl + further_mgdl, fall_mgdl_u)


def _parts(samples: np.ndarray) -> list[slice]:
    return [slice(first, first + _AT_ONCE) for first in range(0, samples.shape[-1], _AT_ONCE)]


def _ridge(
    activity: np.ndarray, shares: Floats, held_out: np.ndarray
) -> Callable[[Floats], np.ndarray]:
    """A solver for any targets. The penalty is that which does best on the held-out samples."""
    halves = [(shares * own).astype(np.float32) for own in (~held_out, held_out)]
    gram, held_gram = np.zeros((2, len(activity), len(activity)))
    for total, half in zip((gram, held_gram), halves, strict=True):
        for part in _parts(activity):
            used = np.flatnonzero(half[part])
            own = activity[:, part][:, used] * np.sqrt(half[part][used])
            total += own @ own.T
    ones = len(shares) * np.diag(np.append(np.ones(len(activity) - 1), 0))

    def solved(targets: Floats) -> np.ndarray:
        moments, held = (activity @ (targets * half).astype(np.float32).T for half in halves)
        fits = [np.linalg.solve(gram + penalty * ones, moments) for penalty in _PENALTIES]
        penalty = _PENALTIES[np.argmin([(k * (held_gram @ k - 2 * held)).sum() for k in fits])]
        return np.linalg.solve(gram + held_gram + penalty * ones, moments + held).T.astype("f4")

    return solved


def _in_few_shapes(heads: np.ndarray, activity: np.ndarray) -> Weights:
    """The principal components of the outputs, each of the three kinds in a unit of its own."""
    outputs = (heads.astype(np.float32) @ activity).astype(float)
    spreads = [each.std(axis=1).max() or 1.0 for each in np.split(outputs, 3)]
    units, centres = np.repeat(spreads, len(heads) // 3)[:, None], outputs.mean(axis=1)[:, None]
    axes = np.linalg.eigh(np.cov(outputs / units))[1][:, -_SHAPES:]
    centred = np.hstack([heads[:, :-1], heads[:, -1:] - centres])
    return {"amounts": axes.T @ (centred / units), "shapes": np.hstack([units * axes, centres])}
