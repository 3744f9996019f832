"""Compiling the largest kernels side by side, where each worker would else compile them all."""

from collections.abc import Callable
from functools import partial

from base.kernels.compiling import is_on_disk
from scenarios.loader import load_scenario
from scenarios.schema import Scenario
from sim.devices.works import deliver
from studies.running.chunks import run_chunk
from studies.running.workers import Jobs
from studies.storage.sinks import to_table


def must_compile(scenario: Scenario) -> bool:
    return bool(_of_the_controllers(scenario)) or not is_on_disk(deliver)


def compiling_jobs(scenario: Scenario) -> Jobs:
    if not (jobs := _of_the_controllers(scenario)):
        return {}
    model = scenario.model.name if scenario.model.name == "cambridge" else "uva-padova-2008"
    return dict(enumerate([*jobs[:2], partial(simulate_least, model), *jobs[2:]]))


def _of_the_controllers(scenario: Scenario) -> list[Callable[[], None]]:
    own = (arm.stack.built_in.compiling_jobs() for arm in scenario.arms.values())
    return list(dict.fromkeys(job for jobs in own for job in jobs))


def simulate_least(model: str) -> None:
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
