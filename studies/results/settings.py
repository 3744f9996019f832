"""A simulated person's therapy settings and body, which a study does not store."""

import pandas as pd

from base.settings.units import CLOCK
from scenarios.schema import Scenario
from sim.bodies.parameters import THERAPY
from sim.patients.rules import parameters_of
from studies.simulating.batch import Batch


def settings_of(scenario: Scenario, lane: Batch, arm: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What the device holds from each time of day, and the parameters of the body."""
    conditions = scenario.arms[arm].conditions(scenario)
    lanes = lane.lanes_in(arm)
    therapy = {
        CLOCK.format(each.from_min): each.profile._asdict() | {"target_mgdl": each.target_mgdl}
        for each in conditions.schedule(lanes).lane(0)
    }
    body = [
        (name, lanes.values[name][0], parameter.unit, parameter.meaning)
        for name, parameter in parameters_of(scenario.body).items()
        if name in lanes.values and name not in THERAPY
    ]
    return (
        pd.DataFrame.from_dict(therapy, "index", float),
        pd.DataFrame(body, columns=["name", "value", "unit", "meaning"]),
    )
