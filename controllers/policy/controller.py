"""A trained policy as an arm."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controllers.policy.absolute import Absolute
from controllers.policy.relative import HISTORY_STEPS, Relative
from sim.protocol import Dose, Observation, Setup

Interface = Absolute | Relative
VERSIONS: tuple[type[Interface], ...] = (Absolute, Relative)


@dataclass(frozen=True, kw_only=True)
class _Running(Setup):
    interface: Interface


class Policy(ABC):
    """Subclass this to run a policy from a Gymnasium environment as an arm of a study."""

    environment_version: ClassVar[int] = 0
    """1 for a policy that was trained on `Glucose-v1`."""
    history_steps: ClassVar[int] = HISTORY_STEPS

    @abstractmethod
    def act(self, observations: NDArray[np.float32]) -> ArrayLike:
        """From observations shaped (lanes, entries) to actions shaped (lanes, 2)."""

    def start(self, setup: Setup) -> Setup:
        return _Running(**vars(setup), interface=self._interface(setup))

    def decide(self, seen: Observation, setup: Setup) -> Dose:
        # A subclass may have a `start` of its own, which returns the plain setup.
        interface = getattr(setup, "interface", None) or self._interface(setup)
        return interface.dose(self.act(interface.observe(seen, setup.profile_at(seen.minute))))

    def _interface(self, setup: Setup) -> Interface:
        return VERSIONS[self.environment_version](setup.lanes, setup.pump, self.history_steps)
