"""Running means of some signals, from minutes to a day."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, kernel
from sim.history import STEP_MIN

LAGS = (1, 2, 3, 4, 6, 9, 12)
"""The steps over which the rise of the readings is taken."""
RISES = tuple(f"rise_in_{STEP_MIN * lag}_min" for lag in LAGS)


class Averaging(NamedTuple):
    """For each mean, what it follows and how closely. The first ones follow signals. The later ones
    follow some of those, and so peak a time constant after their cause."""

    signal: Ints
    earlier: Ints
    passes: Floats

    @classmethod
    def of(
        cls, means_min: Mapping[str, Sequence[int]], twice: tuple[str, ...]
    ) -> tuple["Averaging", tuple[str, ...]]:
        """From each signal's time constants. Also the names of the means."""
        rows = [(name, minutes) for name, each in means_min.items() for minutes in each]
        signal = np.array([list(means_min).index(name) for name, _ in rows])
        earlier = np.flatnonzero([name in twice for name, _ in rows])
        passes = -np.expm1(-STEP_MIN / np.array([minutes for _, minutes in rows]))
        spans = [f"{name}_{minutes}_min" for name, minutes in rows]
        names = (*(f"mean_{k}" for k in spans), *(f"later_{spans[k]}" for k in earlier))
        return cls(signal, earlier, np.append(passes, passes[earlier])), names

    def at_rest(self, first_signal: Floats) -> Floats:
        """A row for each mean, if the other signals have been 0."""
        means = np.zeros((len(self.passes), len(first_signal)))
        means[np.flatnonzero(self.signal == 0)] = first_signal
        return means


@kernel
def averaged(before: Floats, signals: Floats, how: Averaging) -> Floats:
    """One step on."""
    means, first = np.empty_like(before), len(how.signal)
    for row in range(len(means)):
        source = signals[how.signal[row]] if row < first else means[how.earlier[row - first]]
        old, new, share = before[row], means[row], how.passes[row]
        for lane in range(len(source)):
            new[lane] = old[lane] + share * (source[lane] - old[lane])
    return means
