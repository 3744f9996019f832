"""Compiling the largest kernels side by side, where each worker would else compile them all."""

from functools import partial

import numpy as np

from base.kernels.compiling import is_on_disk
from controllers.mpc import planning, tracking
from controllers.mpc.controller import Mpc
from controllers.mpc.tuning import Tuning
from predictors.minimal.identification import prior
from scenarios.loader import load_scenario
from scenarios.schema import Scenario
from sim.devices.pump import pulse_basal
from studies.running.chunks import run_chunk
from studies.running.workers import Jobs


def must_compile(scenario: Scenario) -> bool:
    largest = planning.plan_moves if _has_an_mpc(scenario) else pulse_basal
    return not is_on_disk(largest)


def compiling_jobs(scenario: Scenario) -> Jobs:
    if not (_has_an_mpc(scenario) and must_compile(scenario)):
        return {}
    model = scenario.model.name if scenario.model.name == "cambridge" else "uva-padova-2008"
    return {0: _plan, 1: partial(_simulate_and_track, model)}


def _has_an_mpc(scenario: Scenario) -> bool:
    return any(issubclass(arm.controller.factory, Mpc) for arm in scenario.arms.values())


def _anybody() -> tracking.Tracked:
    typical = {
        name: np.array([each.typical]) for name, each in prior(70, 10, 0.1, "neutral").items()
    }
    return tracking.start_tracking(typical | {"misfit_mgdl": np.ones(1)})[0]


def _plan() -> None:
    tracked, tuning = _anybody(), Tuning()
    plan = planning.empty_plan(tracked.models, 1)
    planning.plan_moves(tracked, plan, tuning, tuning.noise(), planning.empty_desk())


def _simulate_and_track(model: str) -> None:
    meal = {"at": "00:10", "carbs": "30 g"}
    least = load_scenario(
        {"duration": "1 h", "model": model, "meals": [meal], "traces": False, "arms": {"a": "pid"}}
    )
    run_chunk(least, least.patients.take([0]), next)
    none = np.zeros(1)
    step = tracking.Step(none, none, none, none, none > 0, none)
    tracking.track(_anybody(), step, 0, Tuning(), Tuning().noise())
