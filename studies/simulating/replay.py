"""Running one lane of a study again, to ask its controller for its reasons."""

import numpy as np

from base.kernels.arrays import Floats, one_thread
from controllers.mpc.explanation import Explanation
from scenarios.schema import Scenario
from studies.simulating.batch import Batch


def alone(scenario: Scenario, patient: str, replicate: int) -> Batch:
    own = scenario.patients.take([scenario.patients.names.index(patient)])
    return Batch(scenario, own, [replicate])


def explain_again(lane: Batch, arm: str, minute: int, plasma_mgdl: Floats) -> Explanation | None:
    """The last decision up to `minute`; None if the run no longer follows `plasma_mgdl`."""
    loop = lane.loop(arm)
    with one_thread():
        while (seen := loop.simulation.advance()) is not None:
            dose = loop.controller.decide(seen, loop.state)
            if seen.minute + loop.controller.period_min > minute:
                break
            loop.simulation.order(dose)
    assert seen
    trace = loop.simulation.trace
    so_far = trace.minutes <= seen.minute
    if not np.allclose(
        trace["plasma_mgdl"][so_far, 0], plasma_mgdl[so_far], atol=0.01, equal_nan=True
    ):
        return None
    return loop.controller.explain(seen, loop.state, dose)
