"""The MPC's four parts, as a user can replace them.

Each is given the built-in part's result, `usual`, and returns the one that is to stand: that,
amended, or wholly its own. The lane axis is last, and one number stands for a whole array.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from base.kernels.arrays import Floats
from sim.protocol import Observation, Setup


@dataclass(frozen=True)
class Estimate:
    """What is believed of each lane now."""

    glucose_mgdl: Floats
    """In plasma."""
    hidden_food_mgdl: Floats
    """Shaped (3, lanes): unannounced food in the stomach, in the gut and in its slow tail, each as
    the rise that it will cause."""
    insulin_surplus: Floats
    """How much stronger insulin is than in the model, as a fraction."""
    insulin_surplus_sd: Floats
    meal_surplus: Floats
    """How much larger the announced food is than announced, as a fraction."""
    meal_surplus_sd: Floats
    insulin_on_board_u: Floats
    """Above the schedule. This and the next two are for the limits."""
    carbs_on_board_g: Floats
    blind_min: Floats
    """Since the last reading that was believed."""


@dataclass(frozen=True)
class Outlook:
    """Plasma glucose at each of `AHEAD_MIN`. A move is insulin above the schedule, in units, spread
    over its span of `MOVES_MIN`."""

    on_basal_mgdl: Floats
    """Shaped (points, lanes): if the schedule simply continues."""
    doubt_mgdl: Floats
    """Likewise: how much lower the cautious forecast is."""
    falls_mgdl_u: Floats
    """Shaped (points, moves, lanes): the fall from a unit in each move."""
    insulin_doubt: Floats
    """By this fraction the moves are stronger in the cautious forecast."""


@dataclass(frozen=True)
class Terms:
    """The moves minimise the sum of

    weight (planned - target)^2 + floor_weight max(floor - cautious, 0)^2 + effort move^2.
    """

    target_mgdl: Floats
    """Shaped (points, lanes), like the next two."""
    weight: Floats
    floor_mgdl: Floats
    floor_weight: Floats
    effort_per_u2: Floats
    """Shaped (moves, lanes), and above 0."""


class _Part(Protocol):
    def start(self, setup: Setup, model: Mapping[str, Floats]) -> Any:
        """Return the state for a new batch. `model` is as from `fitted_model`."""


class Estimator(_Part, Protocol):
    def estimate(self, seen: Observation, usual: Estimate, state: Any) -> Estimate:
        """The built-in filter goes on from its own beliefs, not from these."""


class Forecast(_Part, Protocol):
    def forecast(
        self, seen: Observation, estimate: Estimate, usual: Outlook, state: Any
    ) -> Outlook:
        """`usual` holds any predictor's advice."""


class Cost(_Part, Protocol):
    def cost(self, seen: Observation, outlook: Outlook, usual: Terms, state: Any) -> Terms:
        """It is made anew at each decision, so it may depend on the outlook."""


class Limits(_Part, Protocol):
    def limits(
        self, seen: Observation, estimate: Estimate, usual: dict[str, Floats], state: Any
    ) -> Mapping[str, Floats | float]:
        """By name, the most units that a move may add to the schedule. The least of them binds.
        One below 0 cuts the first move's basal."""
