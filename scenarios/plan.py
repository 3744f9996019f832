"""What a scenario means to do with its patients, which some cohorts must know to be made."""

from collections.abc import Mapping
from typing import NamedTuple

from base.settings.model import Settings
from scenarios.arms import Arm
from sim.conditions import Conditions


class Plan(NamedTuple):
    shared: Conditions
    arms: Mapping[str, Arm]
    warm_up_min: int
    learning_min: int

    @property
    def some_arm_learns(self) -> bool:
        """Somebody else's controller may learn, unless it says otherwise."""
        kinds = (arm.controller.factory for arm in self.arms.values())
        return any(getattr(kind, "learns", not issubclass(kind, Settings)) for kind in kinds)
