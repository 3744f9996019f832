"""Asking each lane's predictor, and teaching it again as the run goes on."""

import numpy as np

from base.errors import blaming
from base.kernels.arrays import Bools, Floats
from controllers.mpc.planning import POINT_STEPS
from controllers.mpc.teaching import Teacher
from predictors.inputs.features import lagged_glucose, weigh
from predictors.panel import Panel
from predictors.protocol import has_recent_reading
from sim.history import STEP_MIN, History, RollingHistory
from sim.protocol import Observation, Setup

_POINTS_MIN = STEP_MIN * np.array(POINT_STEPS)


class Predictors:
    """Each lane's predictor, with the history that it reads."""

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

    def forecast(self, seen: Observation) -> tuple[Floats, Bools]:
        """At each point, NaN where there is none; and the lanes where the predictor failed."""
        row = seen.as_row()
        self._recent.append(row)
        if self._refit_min:
            self._rows.append(row.columns())
            if seen.minute - self._learned_at_min >= self._refit_min:
                self._refit(seen.minute)
        recent = self._recent.window()
        with blaming(f"its predictor '{self._teacher.plugin.name}'"):
            forecast_mgdl = self._panel.predict(recent)
        asked, sound = has_recent_reading(recent), np.isfinite(forecast_mgdl).all(axis=0)
        from_now_mgdl = np.vstack([lagged_glucose(recent, (0,)), forecast_mgdl])
        return np.where(
            asked & sound, weigh(self._to_points, from_now_mgdl), np.nan
        ), asked & ~sound

    def _refit(self, minute: int) -> None:
        so_far = History(*map(np.array, zip(*self._rows, strict=True)))
        lanes = enumerate(zip(self._first, self._pasts, strict=True))
        self._panel = Panel([self._teacher.refitted(*own, so_far.lane(k)) for k, own in lanes])
        self._learned_at_min = minute
