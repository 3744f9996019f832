"""How the learned controller is trained."""

from typing import Annotated

import numpy as np
from pydantic import Field

from base.settings.model import Settings
from base.settings.units import Number, Whole
from controllers.learned.circumstances import FIXED, GIVEN
from controllers.learned.memory import REMEMBERED
from controllers.learned.network import Network, Policy, Scaling


class Recipe(Settings):
    """The options of `glycoloop train learned`."""

    first: Annotated[Whole, Field(ge=1, le=1000)] = 96
    """The units of the first layer."""
    second: Annotated[Whole, Field(ge=1, le=1000)] = 64
    """Those of the second."""
    visits: Annotated[Whole, Field(ge=1, le=1000)] = 5
    """So many worlds are lived in each round."""
    steps: Annotated[Whole, Field(ge=1, le=10_000)] = 100
    """Of descent, in each round."""
    days: Annotated[Whole, Field(ge=1, le=4096)] = 64
    """Of one person each, in each step."""
    rate: Annotated[Number, Field(gt=0, le=1)] = 0.012
    """Of the optimiser Muon, at its highest."""

    def untrained(self, rng: np.random.Generator) -> Policy:
        """It gives about the profile's basal and meal boluses, whatever it sees."""
        counts = len(REMEMBERED), len(GIVEN), len(FIXED)
        first = [rng.normal(0, sum(counts) ** -0.5, (self.first, each)) for each in counts]
        second = rng.normal(0, self.first**-0.5, (self.second, self.first))
        zeros = (self.second, 1), (3, self.second), (3, 1)
        network = Network._make([*first, np.zeros((self.first, 1)), second, *map(np.zeros, zeros)])
        return Policy(network, *(Scaling(*np.zeros((2, each, 1))) for each in counts))
