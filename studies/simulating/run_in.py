"""The run-in: usual care before the scored period, and what is learned from it."""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from base.chance.streams import Streams
from base.errors import InputError, blaming
from base.kernels.arrays import Ints
from base.settings.plugins import Plugin
from controllers.basal_bolus import BasalBolus
from sim.conditions import Conditions
from sim.history import History, Weights, stack_weights
from sim.patients.cohort import Cohort
from sim.protocol import Profile
from studies.simulating.loop import ClosedLoop

USUAL_CARE = Plugin("controller", "basal-bolus", BasalBolus(), BasalBolus)


class RunIn:
    """Simulated when first needed, once per patient. So is each thing learned from it."""

    def __init__(self, conditions: Conditions, patients: Cohort, seed: int) -> None:
        self._conditions = conditions
        self._seed = seed
        self._patients = patients
        self._learned: dict[Hashable, Weights] = {}

    @cached_property
    def history(self) -> History:
        patients, conditions = self._patients, self._conditions
        streams = Streams.named(self._seed, patients.names, ["run-in"] * len(patients))
        loop = ClosedLoop(USUAL_CARE, conditions, patients, streams, _learn_nothing)
        history = loop.simulation.record()
        loop.run()
        return history

    def learn(
        self, rows: Ints, key: Hashable, fit: Callable[[History, Profile], Weights]
    ) -> Weights:
        """What `fit` learns, for the patient in each of `rows`."""
        if key not in self._learned:
            profile, each = self._conditions.profile(self._patients), []
            for row, name in enumerate(self._patients.names):
                try:
                    with blaming(f"learning from the run-in of {name}"):
                        each.append(fit(self.history.lane(row), profile.lane(row)))
                except InputError as error:
                    raise InputError(f"the run-in of {name}: {error}") from error
            self._learned[key] = stack_weights(each)
        return {name: np.take(values, rows, axis=-1) for name, values in self._learned[key].items()}


def _learn_nothing(key: Hashable, fit: Callable[[History, Profile], Weights]) -> Weights:
    raise RuntimeError("usual care has no run-in of its own")
