"""A controller as it would be written for simglucose. Its rates are in U/min."""

from collections import namedtuple
from typing import Any

Action = namedtuple("Action", ["basal", "bolus"])


class FixedRatio:
    def __init__(self, basal_u_min: float = 0.015, carb_ratio: float = 15) -> None:
        self.basal_u_min = basal_u_min
        self.carb_ratio = carb_ratio

    def policy(self, observation: Any, reward: float, done: bool, **info: Any) -> Action:
        basal = 0 if observation.CGM < 90 else self.basal_u_min
        return Action(basal, info["meal"] / self.carb_ratio)

    def reset(self) -> None:
        """This controller remembers nothing."""
