"""The upper bound on what a forecast can be worth."""

from typing import Annotated, ClassVar

from base.settings.model import Settings
from base.settings.units import GLUCOSE
from predictors.protocol import OnlyInTheMpc


class Oracle(OnlyInTheMpc, Settings):
    """The true plasma glucose if basal continued, as far as the arm's `horizon`. No device can have
    it. It tells whether a better forecast would help at all."""

    sees_the_future: ClassVar[bool] = True

    noise_mgdl: Annotated[float, GLUCOSE.between(0, 200)] = 0.0
    """The SD of an error at an hour ahead. It grows with the root of the time ahead, and changes
    over about an hour."""
    knows_meals: bool = False
    """The future holds the scenario's meals that are still to come, too."""
