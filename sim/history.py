"""What a device has recorded so far, on the five-minute grid that predictors work on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from base.errors import PluginError
from base.kernels.arrays import Floats

STEP_MIN = 5
STEPS_PER_DAY = 288

Weights = dict[str, Floats]
"""Whatever was learned about a patient, as named arrays."""


@dataclass(frozen=True)
class History:
    """Arrays shaped (steps,) for one person or (steps, lanes) for a batch; the last row is now.

    A row holds only what was known at its own time: the newest reading of the five minutes that
    end there (NaN if there was none), and the amounts of those five minutes.
    """

    cgm_mgdl: Floats
    carbs_g: Floats
    bolus_u: Floats
    basal_u: Floats
    minute_of_day: Floats

    def __len__(self) -> int:
        return len(self.cgm_mgdl)

    def columns(self) -> list[Floats]:
        return list(vars(self).values())

    def map(self, change: Callable[[Floats], Floats]) -> "History":
        return History(*map(change, self.columns()))

    def lane(self, index: int) -> "History":
        return self.map(lambda column: np.ascontiguousarray(column[:, index]))


class RollingHistory:
    """The last `steps` rows of a batch. Before the start: basal insulin, and no readings."""

    def __init__(self, steps: int, basal_u_h: Floats) -> None:
        # Every row is stored twice, so that the window is always one contiguous slice.
        self._rows = np.zeros((5, 2 * steps, len(basal_u_h)))
        past = History(*self._rows)
        past.cgm_mgdl[:] = np.nan
        past.basal_u[:] = basal_u_h * STEP_MIN / 60
        self._steps = steps
        self._oldest = 0

    def append(self, row: History) -> None:
        self._rows[:, self._oldest] = self._rows[:, self._oldest + self._steps] = row.columns()
        self._oldest = (self._oldest + 1) % self._steps

    def window(self) -> History:
        return History(*self._rows[:, self._oldest : self._oldest + self._steps])


def stack_weights(each: Sequence[Mapping[str, Floats | float]]) -> Weights:
    """Join patients' weights along a new last axis."""
    shapes = [{name: np.shape(values) for name, values in weights.items()} for weights in each]
    if other := next((own for own in shapes if own != shapes[0]), None):
        raise PluginError(
            f"learned arrays must have one shape for all patients; got {shapes[0]} and {other}"
        )
    return {name: np.stack([weights[name] for weights in each], axis=-1) for name in each[0]}
