"""The most probable parameters of one record, by the errors of the filter's forecasts."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from base.estimation.beliefs import Belief, from_deviations
from base.kernels.arrays import Bools, Floats
from sim.bodies.twin.physiology import Physiology
from sim.history import STEPS_PER_DAY
from studies.twins.days import Days
from studies.twins.filtering import FOUND_SHARE, Data, Kept, Life, Smoothed, run_filter, smooth
from studies.twins.population import LIFE_BELIEFS, physiology_beliefs

_FITTED = len(Physiology._fields)
_ROWS_APART = 4  # closer readings tell of the sensor and of mixing, and little of insulin
_TRUSTED_MGDL = 40, 400  # a sensor's range
_FREEDOM = 5  # of Student's distribution for the errors
# The equations are never quite right, so the record counts less than it would. Not so for food.
_PRIOR_WEIGHTS = np.where(np.arange(_FITTED + len(LIFE_BELIEFS)) < _FITTED - 1, 2.5, 1.0)
_MEAL_SDS, _MEALS_APART_ROWS, _MOST_MEAL_G = 3.0, 12, 250.0
_ROUNDS, _MOST_STEPS, _LONGEST_STEP_SDS, _LEAST_GAIN, _NUDGE = 2, 25, 1.5, 0.1, 1e-4


class Fit(NamedTuple):
    population: dict[str, Belief]
    deviations: Floats  # of the physiology, then of the life
    covariance: Floats  # of the physiology
    data: Data

    def parameters(self, deviations: Floats | None = None) -> tuple[Physiology, Life]:
        own = self.deviations if deviations is None else deviations
        return (
            Physiology._make(from_deviations(self.population, own[:_FITTED])),
            Life._make(from_deviations(LIFE_BELIEFS, own[_FITTED:])),
        )

    def smoothed(self, readings_mgdl: Floats) -> Smoothed:
        return smooth(*self.parameters(), self.data._replace(readings_mgdl=readings_mgdl))

    def unaided_mgdl(self, readings_mgdl: Floats, hidden: Bools) -> Floats:
        """The readings of `hidden` rows, from the log and the unlogged food of an average day."""
        by_day = (-1, STEPS_PER_DAY)
        shown = ~np.isnan(readings_mgdl) & ~hidden
        seen_days = shown.reshape(by_day).any(axis=1)
        usual_mgdl = self.data.found_mgdl.reshape(by_day)[seen_days].mean(axis=0)
        usual_mgdl = gaussian_filter1d(usual_mgdl, _MEALS_APART_ROWS, mode="wrap") / FOUND_SHARE
        found_mgdl = np.where(hidden, np.resize(usual_mgdl, len(hidden)), self.data.found_mgdl)
        blind = self._replace(data=self.data._replace(found_mgdl=found_mgdl))
        return blind.smoothed(np.where(shown, readings_mgdl, np.nan)).expected_mgdl

    def with_found_meals(self, readings_mgdl: Floats) -> "Fit":
        """Unlogged meals are few and large. Once their times are known, they blur nothing else."""
        fit, most_mgdl = self, _MOST_MEAL_G * self.parameters()[0].carb_mgdl_g
        # Before a gap, or within one, a meal of any size would do.
        seen = (
            np.convolve(~np.isnan(readings_mgdl), np.ones(_MEALS_APART_ROWS))[
                _MEALS_APART_ROWS - 1 :
            ]
            >= 3
        )
        for _ in range(3):
            found = fit.smoothed(readings_mgdl)
            sds = found.missing_food_sds * (seen & (found.missing_food_mgdl < most_mgdl))
            peaks = (sds > _MEAL_SDS) & (sds == maximum_filter1d(sds, 2 * _MEALS_APART_ROWS + 1))
            found_mgdl = fit.data.found_mgdl + np.where(peaks, found.missing_food_mgdl, 0.0)
            fit = fit._replace(data=fit.data._replace(found_mgdl=found_mgdl))
        return fit


def fit_to(days: Days, fitted: Bools) -> Fit:
    """Only the readings of the `fitted` rows are seen."""
    within = (days.cgm_mgdl > _TRUSTED_MGDL[0]) & (days.cgm_mgdl < _TRUSTED_MGDL[1])
    chosen, last_row = np.zeros(len(fitted), dtype=bool), -_ROWS_APART
    rows = np.flatnonzero(fitted & within & days.basal_known).tolist()
    for row, following in zip(rows, [*rows[1:], len(fitted)], strict=True):
        if row + (following - row > 2) >= last_row + _ROWS_APART:  # all of a 15-minute sensor's
            chosen[row], last_row = True, row
    daily_u = days.daily_u
    data = Data(
        np.where(chosen, days.cgm_mgdl, np.nan),
        (days.basal_u + days.bolus_u) * (STEPS_PER_DAY / daily_u),
        days.carbs_g,
        _usual_g(days.carbs_g),
        np.zeros(len(fitted)),
        float(np.nanmean(days.cgm_mgdl[fitted])),
        float(days.carbs_g[fitted].mean()),
        0.0,
    )
    fit = _climb(Fit(physiology_beliefs(daily_u), np.zeros(len(_PRIOR_WEIGHTS)), np.eye(0), data))
    for _ in range(_ROUNDS):
        found = fit.with_found_meals(data.readings_mgdl).data
        mean_mgdl = float(found.found_mgdl[fitted].mean())
        fit = _climb(fit._replace(data=found._replace(mean_found_mgdl=mean_mgdl)))
    return fit


def _usual_g(carbs_g: Floats) -> Floats:
    """A meal counted as large is usually smaller, and its bolus too strong. A fit that took the
    count as true would put the fall that follows down to insulin."""
    meals = np.flatnonzero(carbs_g)
    if not len(meals):
        return np.ones(len(carbs_g))
    angles = 2 * np.pi * (np.arange(STEPS_PER_DAY)[:, None] - meals) / STEPS_PER_DAY
    nearness = np.exp(8 * (np.cos(angles) - 1)) + 1e-3  # an SD of 80 minutes
    return np.resize(nearness @ carbs_g[meals] / nearness.sum(axis=1), len(carbs_g))


def _climb(fit: Fit) -> Fit:
    """Fisher's scoring."""
    read = np.flatnonzero(~np.isnan(fit.data.readings_mgdl))
    # The filter settles within a day, so what lies further from any fitted reading is skipped.
    first = max(read[0] // STEPS_PER_DAY - 1, 0) * STEPS_PER_DAY
    data = Data._make(
        each[first : read[-1] + 1] if isinstance(each, np.ndarray) else each for each in fit.data
    )
    nothing, filled = Kept.empty(0), np.zeros((2, len(data.insulin)))

    def errors(z: Floats) -> Floats:
        run_filter(*fit.parameters(z), data, nothing, filled[0], filled[1])
        with np.errstate(all="ignore"):
            return np.array([filled[0, read - first], np.log(filled[1, read - first])])

    def cost(z: Floats, found: Floats) -> float:
        squares = found[0] ** 2 * np.exp(-found[1])
        fitting = (found[1] + (_FREEDOM + 1) * np.log1p(squares / _FREEDOM)).sum()
        return float(fitting + _PRIOR_WEIGHTS @ z**2) / 2

    z, found = fit.deviations, errors(fit.deviations)
    for _ in range(_MOST_STEPS):
        slopes = np.array([errors(z + _NUDGE * each) - found for each in np.eye(len(z))]) / _NUDGE
        by_surprise, by_variance = slopes[:, 0], slopes[:, 1]
        surprises, precisions = found[0], np.exp(-found[1])
        pulls = (_FREEDOM + 1) * surprises * precisions / (_FREEDOM + surprises**2 * precisions)
        gradient = (
            by_surprise @ pulls + by_variance @ (1 - pulls * surprises) / 2 + _PRIOR_WEIGHTS * z
        )
        information = np.diag(_PRIOR_WEIGHTS) + (
            (_FREEDOM + 1) * (by_surprise * precisions) @ by_surprise.T
            + _FREEDOM / 2 * by_variance @ by_variance.T
        ) / (_FREEDOM + 3)
        step, before = -np.linalg.solve(information, gradient), cost(z, found)
        step /= max(1, np.abs(step).max() / _LONGEST_STEP_SDS)
        for tried in (z + step / 3**shortened for shortened in range(6)):
            if cost(tried, there := errors(tried)) < before:
                z, found = tried, there
                break
        if before - cost(z, found) < _LEAST_GAIN:
            break
    return fit._replace(deviations=z, covariance=np.linalg.inv(information)[:_FITTED, :_FITTED])
