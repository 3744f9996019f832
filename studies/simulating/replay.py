"""Running one lane of a study again, to ask its controller for its reasons."""

import numpy as np

from controllers.mpc.explanation import Explanation
from base.kernels.arrays import one_thread
from base.errors import InputError, unknown
from studies.simulating.batch import Batch
from studies.results.store import stored_scenario
from studies.results.study import Study


def explain(
    study: Study, patient: str, minute: int, arm: str | None, replicate: int, *, with_code: bool
) -> Explanation:
    """Without `with_code`, a study that names plug-in files is refused."""
    mpcs = [name for name, own in study.scenario["arms"].items() if own["controller"] == "mpc"]
    if not mpcs:
        raise InputError("only the MPC explains its doses, and this study has no arm with it")
    if (arm := arm or mpcs[0]) not in mpcs:
        raise InputError(unknown("arm with an MPC", arm, mpcs))
    if not 0 <= minute < study.duration_min:
        raise InputError(
            f"minute {minute} is outside the run, which lasts {study.duration_min} minutes"
        )
    stored = study.trace(patient, replicate).query("arm == @arm and minute <= @minute")
    scenario = (
        stored_scenario(study.folder, with_code=with_code) if study.folder else study._scenario
    )
    assert scenario
    alone = scenario.patients.take([scenario.patients.names.index(patient)])
    loop = Batch(scenario, alone, [replicate]).loop(arm)
    with one_thread():
        while (seen := loop.simulation.advance()) is not None:
            dose = loop.controller.decide(seen, loop.state)
            if seen.minute + loop.controller.period_min > minute:
                break
            loop.simulation.order(dose)
    assert seen
    so_far_mgdl = stored.loc[stored["minute"] <= seen.minute, "plasma_mgdl"]
    if not np.allclose(
        loop.simulation.trace["plasma_mgdl"][: len(so_far_mgdl), 0], so_far_mgdl, atol=0.01
    ):
        raise InputError(
            "this run no longer comes out as it was stored, so its decisions cannot be explained; "
            f"it was made with glycoloop {study.manifest['versions']['glycoloop']}"
        )
    return loop.controller.explain(seen, loop.state, dose)
