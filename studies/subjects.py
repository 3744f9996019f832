"""The people on whom predictors are scored."""

from typing import Any

from scenarios.schema import Scenario
from sim.history import History
from studies.batch import Batch
from studies.chunks import plan_chunks
from studies.runner import read_scenario


def read_subjects(source: Any) -> tuple[dict[str, History], dict[str, Any]]:
    """Each subject's history, and what a manifest should say of where it came from."""
    scenario = read_scenario(source[0] if isinstance(source, list) else source)
    return simulate_subjects(scenario), {"name": scenario.name, "scenario": scenario.resolved()}


def simulate_subjects(scenario: Scenario) -> dict[str, History]:
    """What each patient's device saw in the first arm and the first replicate."""
    subjects: dict[str, History] = {}
    for chunk in plan_chunks(scenario, workers=1):
        batch = Batch(scenario, scenario.patients.take(chunk), [0])
        loop = batch.loop(next(iter(scenario.arms)))
        history = loop.simulation.record()
        loop.run()
        subjects |= {name: history.lane(lane) for lane, name in enumerate(batch.lanes.names)}
    return subjects
