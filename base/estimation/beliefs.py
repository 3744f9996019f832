"""What is believed of a parameter before any data."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from base.kernels.arrays import Floats


class Belief(NamedTuple):
    """What is typical, and the SD on the scale `log`, `logit` or `plain`."""

    typical: float
    spread: float
    scale: str = "log"

    def at(self, deviations: float) -> float:
        shift = self.spread * deviations
        if self.scale == "plain":
            return self.typical + shift
        grown = self.typical * math.exp(shift)
        return grown / (1 - self.typical + grown) if self.scale == "logit" else grown


def from_deviations(
    beliefs: Mapping[str, Belief], deviations: Floats, most_sds: float = 8.0
) -> list[float]:
    bounded = deviations.clip(-most_sds, most_sds).tolist()
    return [each.at(z) for each, z in zip(beliefs.values(), bounded, strict=True)]
