"""Compiling kernels side by side, where each worker would else compile them all."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from base.errors import GlycoloopError
from base.kernels.compiling import is_on_disk
from scenarios.loader import load_scenario
from scenarios.schema import Scenario
from sim.devices.works import deliver
from studies.running.chunks import run_chunk
from studies.running.workers import Jobs
from studies.storage.sinks import to_table

_LEAST = {
    "duration": "1 h",
    "cohort": ["adult#001", "adult#002"],
    "meals": [{"at": "00:10", "carbs": "30 g"}],
    "arms": {"a": "basal-bolus"},
}
_WITH_KERNELS = ("model", "sensor", "variability", "rescue", "corrections", "sleep", "help", "wear")


def must_compile(scenario: Scenario) -> bool:
    return bool(_of_the_controllers(scenario)) or not is_on_disk(deliver)


def compiling_jobs(scenario: Scenario) -> Jobs:
    """The world and the largest kernels first, so that the arms find those on disk."""
    if not must_compile(scenario):
        return {}
    resolved, own = scenario.resolved(), scenario.sources.has_any
    world = {} if own else {key: resolved[key] for key in _WITH_KERNELS if key in resolved}
    kinds = {
        (repr(arm.get("predictor")), arm["controller"]): arm
        for name, arm in resolved["arms"].items()
        if not (own or scenario.arms[name].stack.built_in.runs_commands or arm.get("detector"))
    }
    arms = [partial(simulate_least, **world, arms={"a": arm}) for arm in kinds.values()]
    return dict(
        enumerate([partial(simulate_least, **world), *_of_the_controllers(scenario), *arms])
    )


def _of_the_controllers(scenario: Scenario) -> list[Callable[[], None]]:
    own = (arm.stack.built_in.compiling_jobs() for arm in scenario.arms.values())
    return list(dict.fromkeys(job for jobs in own for job in jobs))


def simulate_least(**changes: Any) -> None:
    """What goes wrong in it is for the study itself to report."""
    with suppress(GlycoloopError):
        least = load_scenario(_LEAST | changes)
        run_chunk(least, least.patients, to_table)
