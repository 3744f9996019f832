"""Bodies with forks beside them, which tell what a little more insulin would have done.

A fork gets all that its body gets, and now and then a tiny further dose. So the gradient comes from
the body's own equations, whatever they are.
"""

from functools import partial
from typing import Any

import numpy as np

from base.kernels.arrays import Floats

FORKS, SPACING_STEPS = 8, 18
RESPONSE_STEPS = FORKS * SPACING_STEPS
"""A response is followed until its fork's next dose."""
_LEFT_OVER = np.exp(-np.arange(1, RESPONSE_STEPS + 1) / 40)[:, None]  # of the dose before
_TOLD = ("serve", "feel", "exert", "inject", "pace_gut")


class Forked:
    """It stands in for a run's bodies. `wide` holds those, and then each fork of them."""

    def __init__(self, wide: Any, dose_u: Floats) -> None:
        self._wide, self._dose_u, self._lanes = wide, dose_u, len(dose_u)
        self._levels_mgdl: list[Floats] = []
        self._due: int | None = None
        for name in _TOLD:
            if hasattr(wide, name):
                setattr(self, name, partial(self._tell, getattr(wide, name)))

    @property
    def plasma_mgdl(self) -> Floats:
        return self._wide.plasma_mgdl[: self._lanes]

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self._wide.subcutaneous_mgdl[: self._lanes]

    def advance(self, insulin_u: Floats) -> None:
        each_u = np.concatenate([insulin_u] * (1 + FORKS), axis=1)
        if self._due is not None:
            each_u[0].reshape(-1, self._lanes)[1 + self._due] += self._dose_u
        self._due = None
        self._wide.advance(each_u)

    def note(self) -> None:
        """At each decision."""
        turn, since = divmod(len(self._levels_mgdl), SPACING_STEPS)
        self._due = None if since else turn % FORKS
        self._levels_mgdl.append(np.array(self._wide.plasma_mgdl))

    def found(self) -> tuple[Floats, Floats]:
        """Plasma glucose by decision and lane; and by dose, the change per unit at each decision
        after it, shaped (doses, `RESPONSE_STEPS`, lanes)."""
        levels_mgdl = np.reshape(self._levels_mgdl, (-1, 1 + FORKS, self._lanes))
        apart = (levels_mgdl[:, 1:] - levels_mgdl[:, :1]) / self._dose_u
        responses = []
        for turn, step in enumerate(range(0, len(apart) - RESPONSE_STEPS, SPACING_STEPS)):
            own = apart[step : step + RESPONSE_STEPS + 1, turn % FORKS]
            responses.append(own[1:] - _LEFT_OVER * own[0])
        return levels_mgdl[:, 0], np.array(responses)

    def _tell(self, method: Any, *amounts: Any, **how: Any) -> None:
        method(*(np.concatenate([k] * (1 + FORKS)) if np.ndim(k) else k for k in amounts), **how)
