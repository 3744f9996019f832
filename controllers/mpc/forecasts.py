"""Where the MPC's advice comes from: each lane's own predictor, a briefed one, or the truth.

Each forecasts at the first of the MPC's `points`, with NaN where it has no forecast.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from base.errors import PluginError, blaming
from base.kernels.arrays import Bools, Floats
from controllers.mpc.planning import AHEAD_MIN, POINTS
from controllers.mpc.teaching import Teacher
from predictors.briefing import Briefing, Forecast
from predictors.fitted import Fitted
from predictors.inputs.features import lagged_glucose, weigh
from predictors.panel import Panel
from predictors.protocol import has_recent_reading
from sim.history import STEP_MIN, History, RollingHistory
from sim.protocol import Observation, Setup

Brief = Callable[[], Briefing]

_POINTS_MIN = np.array(AHEAD_MIN)
_LOW_SDS = 1.28  # of a normal error, under which a tenth lies


class Predictors:
    """Each lane's predictor, with the history that it reads."""

    is_of_plasma = False

    def __init__(self, teacher: Teacher, setup: Setup) -> None:
        self._teacher, self._pasts = teacher, setup.pasts
        self._first = [teacher.fitted(past) for past in setup.pasts]
        self._panel = Panel(self._first)
        own = self._first[0].predictor
        self._refit_min = teacher.use.refit_min or getattr(own, "refit_min", None)
        # A refit may add a correction, which looks further back than the predictor does.
        steps = (teacher.gap_min if self._refit_min else self._first[0].history_min) // STEP_MIN
        self._recent = RollingHistory(steps, setup.profile.basal_u_h)
        self._rows: list[list[Floats]] = []
        self._learned_at_min = 0
        covered_min = _POINTS_MIN[teacher.horizons_min[-1] >= _POINTS_MIN]
        self.points = len(covered_min)
        """How many of the MPC's points the predictor's horizons reach."""
        known_min = (0, *teacher.horizons_min)
        self._to_points = np.transpose(
            [np.interp(covered_min, known_min, unit) for unit in np.eye(len(known_min))]
        ).copy()

    def forecast(self, seen: Observation, _: Brief) -> tuple[Forecast, Bools]:
        """Also the lanes where the predictor failed."""
        row = seen.as_row()
        self._recent.append(row)
        if self._refit_min:
            self._rows.append(row.columns())
            if seen.minute - self._learned_at_min >= self._refit_min:
                self._refit(seen.minute)
        recent = self._recent.window()
        with blaming(f"its predictor '{self._teacher.plugin.name}'"):
            found = self._panel.predict(recent)
        asked, sound = has_recent_reading(recent), _is_sound(found)
        newest_mgdl = lagged_glucose(recent, (0,))
        at_points = (
            None if each is None else weigh(self._to_points, np.vstack([now, each]))
            for each, now in zip(found, (newest_mgdl, newest_mgdl, 0 * newest_mgdl), strict=True)
        )
        return _only_where(asked & sound, Forecast._make(at_points)), asked & ~sound

    def _refit(self, minute: int) -> None:
        so_far = History(*map(np.array, zip(*self._rows, strict=True)))
        lanes = enumerate(zip(self._first, self._pasts, strict=True))
        self._panel = Panel([self._teacher.refitted(*own, so_far.lane(k)) for k, own in lanes])
        self._learned_at_min = minute


class BriefedPredictor:
    is_of_plasma, points = True, POINTS

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted.with_own_object()

    def forecast(self, _: Observation, brief: Brief) -> tuple[Forecast, Bools]:
        briefing = brief()
        with blaming(f"its predictor '{self._fitted.plugin.name}'"):
            found = self._fitted.predict_briefed(briefing)
        return _only_where(sound := _is_sound(found), found), ~sound


class Truth:
    is_of_plasma = True

    def __init__(self, oracle: Any, horizon_min: int, setup: Setup) -> None:
        self._oracle, self._requests = oracle, setup._requests
        self._lanes = setup._own_lanes
        self._ahead_min = [each for each in AHEAD_MIN if each <= horizon_min]
        self.points = len(self._ahead_min)

    def forecast(self, seen: Observation, _: Brief) -> tuple[Forecast, Bools]:
        if (future := self._requests.future) is None:
            raise PluginError("the oracle serves only an arm whose own controller is the MPC")
        mean_mgdl = future.on_basal(
            self._ahead_min, with_meals=self._oracle.knows_meals
        ).plasma_mgdl
        sd_mgdl = self._oracle.noise_mgdl * np.sqrt(np.array(self._ahead_min)[:, None] / 60)
        if self._oracle.noise_mgdl:
            hour, angle = seen.minute // 60, np.pi / 2 * (seen.minute % 60) / 60
            last, following = future.world.streams.normal("oracle", [hour, hour + 1])
            mean_mgdl += sd_mgdl * (np.cos(angle) * last + np.sin(angle) * following)
        mean_mgdl = mean_mgdl[:, self._lanes]
        return Forecast(mean_mgdl, mean_mgdl - _LOW_SDS * sd_mgdl), np.zeros_like(seen.alarm)


def _is_sound(found: Forecast) -> Bools:
    """All are numbers, the low forecast is not the higher throughout, and insulin lowers."""
    given = np.vstack([each for each in found if each is not None])
    sound = np.count_nonzero(~np.isfinite(given), axis=0) == 0
    if found.low_mgdl is not None:
        sound &= (found.low_mgdl <= found.mean_mgdl).any(axis=0)
    return sound if found.fall_mgdl_u is None else sound & (found.fall_mgdl_u > 0).any(axis=0)


def _only_where(given: Bools, found: Forecast) -> Forecast:
    return Forecast._make(None if each is None else np.where(given, each, np.nan) for each in found)
