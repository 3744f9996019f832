"""What a scenario means to do with its patients, which some cohorts must know to be made."""

from collections.abc import Mapping
from typing import NamedTuple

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
        return any(arm.stack.traits.learns is not False for arm in self.arms.values())
