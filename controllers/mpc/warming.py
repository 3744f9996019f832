"""Least uses of the MPC's largest kernels, which workers can compile side by side."""

from collections.abc import Callable

import numpy as np

from base.kernels.compiling import is_on_disk
from controllers.mpc import planning, tracking
from controllers.mpc.constants import Constants
from controllers.mpc.solver import allocate
from predictors.compartmental.identification import identify, prior
from sim.history import STEP_MIN, STEPS_PER_DAY, History, Weights


def compiling_jobs() -> list[Callable[[], None]]:
    return [] if is_on_disk(planning.plan_moves) else [_plan, _track, _identify]


def _typical() -> Weights:
    priors = prior(70, 10, 0.1, "neutral")
    return {name: np.array([each.typical]) for name, each in priors.items()}


def _anybody() -> tracking.Tracked:
    return tracking.start_tracking(_typical() | {"misfit_mgdl": np.ones(1)})[0]


def _plan() -> None:
    tracked, constants = _anybody(), Constants()
    foreseen, aims = planning.empty_foreseen(tracked.models, 1), planning.empty_aims(1)
    planning.foresee(tracked, foreseen, aims, constants.tuning(110, 90), constants.noise())
    solver = allocate(planning.MOVES, planning.POINTS)
    planning.plan_moves(foreseen, aims, planning.empty_plan(1), *solver)


def _track() -> None:
    none, constants = np.zeros(1), Constants()
    step = tracking.Step(none, none, none, none, none, none)
    tracking.track(_anybody(), step, 0, constants.tuning(110, 90), constants.noise())


def _identify() -> None:
    rows = np.arange(float(STEPS_PER_DAY))
    day = History(140 + 30 * np.sin(rows / 9), 0 * rows, 0 * rows, 0 * rows + 0.1, STEP_MIN * rows)
    identify(day, prior(70, 10, 0.1, "neutral"))
