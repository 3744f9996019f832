"""A body and its patients, outside a study."""

import pandas as pd

from base.errors import blaming
from scenarios.cohort_file import as_table
from scenarios.loader import Source, load_scenario
from scenarios.schema import Scenario
from sim.battery import run_battery
from studies.running.matching.search import matched
from studies.running.runner import read_scenario


def with_model(model: object, substeps: int = 1) -> Scenario:
    """The least scenario that has this body."""
    return load_scenario(
        {"duration": "1 d", "model": model, "substeps": substeps, "arms": {"any": "scripted"}}
    )


def check_model(model: object, substeps: int = 1) -> pd.DataFrame:
    """Run the physical checks on a body: a name, `file.py:Class` or a class.

    A row per check: whether it `passed` (None if it could not be made), and its `worst` patient.
    """
    scenario = with_model(model, substeps)
    with blaming(f"model '{scenario.model.name}'"):
        return pd.DataFrame(run_battery(scenario.body, scenario.patients, substeps))


def cohort(scenario: Source) -> pd.DataFrame:
    """The patients of a scenario or a stored study, with all their parameters and overrides.

    As a CSV file it is a cohort file, and gives the same results.
    """
    return as_table(matched(read_scenario(scenario)).patients)
