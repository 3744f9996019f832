"""Compiling the largest kernels side by side, where each worker would else compile them all."""

from functools import partial

import numpy as np

from base.kernels.compiling import is_on_disk
from controllers.mpc import planning, tracking
from controllers.mpc.controller import Mpc
from controllers.mpc.tuning import Tuning
from predictors.compartmental.identification import prior
from predictors.compartmental.responses import response_errors_mgdl
from predictors.forecasters.wavelets.hdfwnn import Hdfwnn
from predictors.forecasters.wavelets.hdwnn import Hdwnn
from predictors.protocol import Training, later_readings, windows
from scenarios.loader import load_scenario
from scenarios.schema import Scenario
from sim.devices.pump import pulse_basal
from sim.history import STEP_MIN, STEPS_PER_DAY, History, Weights, stack_weights
from studies.running.chunks import run_chunk
from studies.running.workers import Jobs
from studies.storage.sinks import to_table


def must_compile(scenario: Scenario) -> bool:
    largest = planning.plan_moves if _has_an_mpc(scenario) else pulse_basal
    return not is_on_disk(largest)


def compiling_jobs(scenario: Scenario) -> Jobs:
    """Each takes about as long as the others."""
    if not (_has_an_mpc(scenario) and must_compile(scenario)):
        return {}
    model = scenario.model.name if scenario.model.name == "cambridge" else "uva-padova-2008"
    learn = partial(_learn, wavelets=_has_wavelets(scenario))
    return {0: _plan, 1: _track, 2: partial(_simulate, model), 3: learn}


def _has_wavelets(scenario: Scenario) -> bool:
    options = (arm.controller.options for arm in scenario.arms.values())
    predictors = [each.predictor for each in options if isinstance(each, Mpc) and each.predictor]
    return any(issubclass(each.factory, Hdwnn) for each in predictors)


def _has_an_mpc(scenario: Scenario) -> bool:
    return any(issubclass(arm.controller.factory, Mpc) for arm in scenario.arms.values())


def _typical() -> Weights:
    priors = prior(70, 10, 0.1, "neutral")
    return {name: np.array([each.typical]) for name, each in priors.items()}


def _anybody() -> tracking.Tracked:
    return tracking.start_tracking(_typical() | {"misfit_mgdl": np.ones(1)})[0]


def _plan() -> None:
    tracked, tuning = _anybody(), Tuning()
    plan = planning.empty_plan(tracked.models, 1)
    planning.plan_moves(tracked, plan, tuning, tuning.noise(), planning.empty_desk())


def _track() -> None:
    none = np.zeros(1)
    step = tracking.Step(none, none, none, none, none > 0, none)
    tracking.track(_anybody(), step, 0, Tuning(), Tuning().noise())


def _simulate(model: str) -> None:
    meal = {"at": "00:10", "carbs": "30 g"}
    least = load_scenario(
        {
            "duration": "1 h",
            "model": model,
            "sensor": "dexcom-g6",
            "meals": [meal],
            "arms": {"a": "pid"},
        }
    )
    run_chunk(least, least.patients.take([0, 1]), to_table)


def _learn(*, wavelets: bool) -> None:
    rows = np.arange(float(STEPS_PER_DAY))
    none = np.zeros(len(rows))
    day = History(140 + 30 * np.sin(rows / 9), none, none, none + 0.1, STEP_MIN * rows)
    response_errors_mgdl(day, _typical(), np.array([6]))
    if wavelets:
        network = Hdfwnn(committee=1, decades=1, generations=1)
        weights = network.fit(Training(day, (30,), later_readings(day, (30,)), rows > 200))
        network.predict(stack_weights([weights] * 2), windows(day, network.history_min, slice(2)))
