"""Controllers and layers that are written for one patient, run over a batch."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from base.errors import FAILURES, PatientError, blaming
from controllers.composing.lanes import NOTHING, dose_of_each, joined, seen_by_each, spread
from sim.devices.device import require_dose
from sim.history import Weights
from sim.protocol import Dose, Observation, Past, Setup


class EachLane:
    """One instance a lane, which gets plain numbers. At an extra decision it is asked only if the
    announcement is its own."""

    def __init__(self, instances: Sequence[Any], patients: Sequence[str]) -> None:
        self._instances, self._patients = instances, patients

    def start(self, setup: Setup) -> list[Any]:
        def start_one(lane: int) -> Any:
            pasts = setup.pasts[lane : lane + 1]
            own = setup.of_lanes(lane, lanes=1, learn=partial(_learn_one, pasts), pasts=pasts)
            return self._instances[lane].start(own)

        return self._for_each(start_one)

    def decide(self, seen: Observation, states: list[Any]) -> Dose:
        each = seen_by_each(seen)

        def decide_one(lane: int) -> Dose:
            if each[lane].due is False:
                return NOTHING
            return require_dose(self._instances[lane].decide(each[lane], states[lane]))

        return joined(self._for_each(decide_one))

    def adjust(self, seen: Observation, dose: Dose, states: list[Any]) -> Dose:
        each, doses = seen_by_each(seen), dose_of_each(dose)

        def adjust_one(lane: int) -> Dose:
            if each[lane].due is False:
                return doses[lane]
            own = self._instances[lane].adjust(each[lane], doses[lane], states[lane])
            return amended(doses[lane], own)

        return joined(self._for_each(adjust_one))

    def explain(self, seen: Observation, states: list[Any], dose: Dose) -> Any:
        own = dose_of_each(spread(dose, len(states)))[0]
        return self._instances[0].explain(seen_by_each(seen)[0], states[0], own)

    def _for_each(self, work: Callable[[int], Any]) -> list[Any]:
        found: list[Any] = []
        try:
            found.extend(map(work, range(len(self._instances))))
        except FAILURES:
            with blaming(f"patient {self._patients[len(found)]}", PatientError):
                raise
        return found


def amended(before: Dose, after: Dose) -> Dose:
    """What a layer leaves at None stays, so that one which knows only of insulin drops nothing."""
    own = {name: value for name, value in vars(require_dose(after)).items() if value is not None}
    if before.log and isinstance(after.log, dict):
        own["log"] = {**before.log, **after.log}
    return Dose(**vars(before) | own)


def _learn_one(pasts: Sequence[Past], key: Hashable, fit: Callable[..., Weights]) -> Weights:
    weights = pasts[0].learn(key, lambda past: fit(past.history(), past.profile))
    return {name: np.array(values) for name, values in weights.items()}
