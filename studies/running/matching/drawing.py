"""The distribution from which habits are drawn, and how it moves towards a table."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from base.kernels.arrays import Floats


class _Habit(NamedTuple):
    sd: float  # at first; of the logarithm, for a factor
    low: float
    high: float


# The SDs say which habit is first blamed for a table's highs and lows. They were chosen on DCLP3
# and PROLOG. The limits say who counts as plausible.
_DRAWN = {
    "basal_factor": _Habit(0.07, 0.5, 1.8),
    "bolus_factor": _Habit(0.35, 0.25, 2.0),
    "lapses_factor": _Habit(0.5, 0.1, 5.0),
    "appetite_factor": _Habit(0.15, 0.5, 1.8),
    "rescue_shift": _Habit(13.0, -30.0, 25.0),
    "correction_shift": _Habit(30.0, -50.0, 150.0),
}
_KEPT_SHARE = 0.15  # of the first covariance, so that the draws never all become alike


@dataclass(frozen=True)
class Habits:
    """Normal, in units of the first SDs, about what the scenario says."""

    mean: Floats
    covariance: Floats

    @classmethod
    def at_first(cls) -> Self:
        return cls(np.zeros(len(_DRAWN)), np.eye(len(_DRAWN)))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Shaped (people, habits)."""
        return rng.multivariate_normal(self.mean, self.covariance, count, method="cholesky")

    @classmethod
    def like(cls, drawn: Floats, weights: Floats) -> Self:
        found = np.cov(drawn.T, aweights=weights, ddof=0)
        return cls(weights @ drawn, (1 - _KEPT_SHARE) * found + _KEPT_SHARE * np.eye(len(_DRAWN)))


def as_columns(drawn: Floats) -> dict[str, Floats]:
    """Rounded, so that a person can read them and no machine's last digit matters."""
    return {
        name: (np.exp(own.sd * k) if name.endswith("_factor") else own.sd * k)
        .clip(own.low, own.high)
        .round(2)
        for (name, own), k in zip(_DRAWN.items(), drawn.T, strict=True)
    }
