"""Running one lane of a study again, to ask its controller for its reasons."""

from dataclasses import replace

import numpy as np

from base.errors import PluginError
from base.kernels.arrays import Floats
from controllers.mpc.explanation import Explanation
from scenarios.schema import Scenario
from studies.simulating.batch import Batch


def alone(scenario: Scenario, patient: str, replicate: int) -> Batch:
    own = scenario.patients.take([scenario.patients.names.index(patient)])
    return Batch(scenario, own, [replicate])


def explain_again(lane: Batch, arm: str, minute: int, plasma_mgdl: Floats) -> Explanation | None:
    """The last decision up to `minute`; None if the run no longer follows `plasma_mgdl`."""
    loop = lane.loop(arm)
    trace = loop.simulation.trace
    with loop.running() as decisions:
        seen, dose = next(each for each in decisions if each[0].minute + loop.period_min > minute)
        so_far = trace.minutes <= seen.minute
        if not np.allclose(
            trace["plasma_mgdl"][so_far, 0], plasma_mgdl[so_far], atol=0.01, equal_nan=True
        ):
            return None
        why = loop.controller.explain(seen, loop.state, dose)
        if not isinstance(why, Explanation):
            raise PluginError(f"explained with {type(why).__name__}; expected an Explanation")
    if loop.simulation.manual and loop.simulation.manual.is_on[0]:
        return replace(why, limit="manual")
    return why
